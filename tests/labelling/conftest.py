"""A run without ground truth, on a clip whose draft is sure to be wrong in every way."""

import shutil

import numpy as np
import pytest

import mottrack
from mottrack.cli.main import main
from mottrack.experiment.storage.store import StoredRun
from mottrack.labelling.clips import Clip
from mottrack.report.video.writer import write_video

FRAMES = np.arange(1, 41)
NAMES = {0: "person", 2: "<b>car</b>"}
COLOURS = {1: (0, 0, 255), 2: (255, 0, 0), 3: (0, 200, 0)}


def path_of(target, left, top, speed):
    boxes = [[left + speed * frame, top, 40, 60] for frame in FRAMES]
    return mottrack.Tracks(FRAMES, target, boxes, classes=0, class_names=NAMES)


TRUTH = mottrack.Tracks.concatenate([path_of(1, 10, 10, 3), path_of(2, 260, 90, -3), path_of(3, 20, 170, 1)])


def result(shift):
    """Targets 1 and 2 trade ids after frame 20, target 3 is never found, and there is a ghost."""
    seen = TRUTH.select(TRUTH.ids < 3)
    seen = seen._with(ids=np.where(seen.frames > 20, 3 - seen.ids, seen.ids))
    tracks = mottrack.Tracks.concatenate([seen, path_of(9, 270, 170, 0)])
    return tracks._with(boxes=tracks.boxes + np.array([shift, 0, 0, 0]))


def picture(number):
    image = np.full((240, 320, 3), 4 * number, np.uint8)
    for target, (x, y, w, h) in zip(TRUTH.at(number).ids, TRUTH.at(number).boxes.astype(int), strict=True):
        image[y : y + h, x : x + w] = COLOURS[target]
    return image


def run_in(folder, **sequence):
    config = {
        "sequences": [
            {"path": str(folder / "clip.mp4"), "detections": str(folder / "tight.txt"), **sequence}
        ],
        "trackers": [{"label": name, "results": str(folder / f"{name}.txt")} for name in ("loose", "tight")],
    }
    return mottrack.run(config, output=folder / "run", jobs=1).path


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labelling")
    write_video(folder / "clip.mp4", map(picture, FRAMES), 25)
    for name, shift in (("tight", 0), ("loose", 8)):
        mottrack.write_tracks(folder / f"{name}.txt", result(shift))
    run_in(folder)
    return folder


@pytest.fixture
def run(original, tmp_path, monkeypatch):
    """A copy, which has moved together with its footage."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return shutil.copytree(original, tmp_path / "copy") / "run"


@pytest.fixture
def rerun(run):
    return lambda **sequence: run_in(run.parent, **sequence)


@pytest.fixture
def truth():
    return TRUTH


@pytest.fixture
def reopen(run):
    return lambda: Clip(StoredRun(run), "clip")


@pytest.fixture
def clip(reopen):
    """With four drafted frames."""
    clip = reopen()
    clip.extend(4)
    return clip


@pytest.fixture
def label(run, capsys):
    """Runs `mottrack label RUN ...`, and gives all that it printed."""

    def label(*arguments, status=0, run=run):
        with pytest.raises(SystemExit) as ended:
            main(["label", str(run), *map(str, arguments)])
        printed = "".join(capsys.readouterr())
        assert ended.value.code == status, printed
        return printed

    return label
