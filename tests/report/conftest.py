"""Small runs made from result files and toy trackers, so that no kernel has to compile."""

import shutil

import numpy as np
import pytest

import mottrack
from mottrack.core.opencv import cv2

FRAMES = 30
AWKWARD = '=<b id="injected">[/x] $\\frac$ _追跡'
TOYS = """
import numpy as np
import mottrack

class Jitter(mottrack.Tracker):
    starts_from = ("detections", "boxes")

    def step(self, frame, detections):
        boxes = (self.start_boxes or detections).boxes
        shaken = boxes + self.rng.normal(0, 0.5 + boxes[0, 0] / 200, boxes.shape)
        return mottrack.Tracks(frame.number, np.arange(1, len(boxes) + 1), shaken)

class Fragile(Jitter):
    def step(self, frame, detections):
        if frame.size == (200, 120):
            raise RuntimeError("too <wide>")
        return super().step(frame, detections)
"""


def walkers(speed):
    """Target 1 walks right along the top, and target 2 left along the bottom."""
    frames = np.arange(1, FRAMES + 1)
    upper = [[10 + speed * frame, 10, 20, 40] for frame in frames]
    lower = [[130 - speed * frame, 70, 20, 40] for frame in frames]
    return mottrack.Tracks(np.tile(frames, 2), np.repeat([1, 2], FRAMES), upper + lower)


def flawed(truth):
    """Target 1 goes from id 1 to id 7 at frame 16, and target 2 is lost in frames 11 to 20."""
    seen = truth.select((truth.ids == 1) | (truth.frames <= 10) | (truth.frames > 20))
    ids = np.where((seen.ids == 1) & (seen.frames > 15), 7, seen.ids)
    return mottrack.Tracks(seen.frames, ids, seen.boxes)


def write_sequence(folder, truth, width):
    """Target 1 is red and target 2 blue."""
    (folder / "img1").mkdir(parents=True)
    for number in range(1, FRAMES + 1):
        image = np.full((120, width, 3), 100 + truth.boxes[0, 0], np.uint8)
        for (x, y, w, h), colour in zip(
            truth.at(number).boxes.astype(int), [(0, 0, 255), (255, 0, 0)], strict=True
        ):
            image[y : y + h, x : x + w] = colour
        cv2.imwrite(str(folder / "img1" / f"{number:06d}.png"), image)
    mottrack.write_tracks(folder / "gt" / "gt.txt", truth)
    mottrack.write_tracks(folder / "det" / "det.txt", truth)


@pytest.fixture(scope="session")
def footage(tmp_path_factory):
    """Sequences a, b and c with the results 'perfect' and 'flawed', and the module of toy trackers."""
    folder = tmp_path_factory.mktemp("footage")
    for name, speed, width in (("a", 1, 160), ("b", 2, 160), ("c", 3, 200)):
        truth = walkers(speed)
        write_sequence(folder / name, truth, width)
        mottrack.write_tracks(folder / "perfect" / f"{name}.txt", truth)
        mottrack.write_tracks(folder / "flawed" / f"{name}.txt", flawed(truth))
    (folder / "report_toys.py").write_text(TOYS)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield folder


@pytest.fixture(scope="session")
def awkward_label():
    return AWKWARD


@pytest.fixture(scope="session")
def finished(footage, tmp_path_factory):
    """A run with its report: three trackers on three sequences."""
    config = {
        "sequences": [str(footage / name) for name in "abc"],
        "trackers": [
            {"label": AWKWARD, "results": str(footage / "flawed"), "mode": "read-ahead"},
            {"label": "jitter", "name": "report_toys:Jitter"},
            {"label": "perfect", "results": str(footage / "perfect")},
        ],
        "seeds": 3,
    }
    return mottrack.run(config, output=tmp_path_factory.mktemp("finished"), jobs=1)


@pytest.fixture(scope="session")
def mixed(footage, tmp_path_factory):
    """A run with both start modes, a sequence without truth, one without frames, and failed jobs."""
    folder = tmp_path_factory.mktemp("mixed")
    shutil.copytree(footage / "a", folder / "unlabelled", ignore=shutil.ignore_patterns("gt"))
    shutil.copytree(footage / "a", folder / "frameless", ignore=shutil.ignore_patterns("img1"))
    config = {
        "sequences": [
            str(folder / "unlabelled"),
            str(folder / "frameless"),
            str(footage / "c"),
            {"path": str(footage / "b"), "start": "boxes"},
        ],
        "trackers": [
            {"label": "jitter", "name": "report_toys:Jitter"},
            {"label": AWKWARD, "name": "report_toys:Fragile"},
        ],
        "seeds": 2,
    }
    return mottrack.run(config, output=folder / "run", jobs=1)
