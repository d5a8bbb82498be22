import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import mottrack
from mottrack.cli.main import main
from mottrack.experiment import comparing
from mottrack.experiment.comparing import CompareRequest, prepare
from mottrack.experiment.config import load_config
from mottrack.report.video.writer import write_video

FRAMES = 24
TRUTH = mottrack.Tracks(np.arange(2, FRAMES + 1), 1, [[4 * k, 20, 12, 20] for k in range(FRAMES - 1)])
GROUND = np.random.default_rng(0).integers(150, 190, (60, 120, 3), np.uint8)


def film(path, colour=(200, 0, 0)):
    images = np.tile(GROUND, (FRAMES, 1, 1, 1))
    for image, (x, y, w, h) in zip(images[1:], TRUTH.boxes.astype(int), strict=True):
        image[y : y + h, x : x + w] = colour
    Path(path).parent.mkdir(exist_ok=True)
    write_video(Path(path), images, 10)


@pytest.fixture
def clip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    film("my clip.mp4")
    mottrack.write_tracks("truth.txt", TRUTH)
    return Path("my clip.mp4")


@pytest.fixture
def typed(clip, monkeypatch, capsys):
    """Runs a command with two cheap trackers in place of the ten, giving its status and its words."""
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "plugins")
    monkeypatch.setattr(comparing, "OURS", ("cheap_trackers:Echo", "cheap_trackers:Shaky"))
    monkeypatch.setattr(comparing, "find_spec", lambda name: None)

    def run(line):
        words = shlex.split(line)
        with pytest.raises(SystemExit) as ended:
            main([*words, *(["--jobs", "1"] if words[0] in ("compare", "run") else [])])
        out, err = capsys.readouterr()
        return ended.value.code, err + out

    return run


def test_a_bare_video_is_compared_labelled_and_ranked(typed):
    status, text = typed("compare 'my clip.mp4'")
    assert status == 0
    assert "using the background detector" in text
    assert 'pip install ".[peers]"' in text
    assert text.endswith("Report: runs/my clip/report.html\nNext: mottrack label 'runs/my clip'\n")
    resumed = typed("run --config 'runs/my clip/my clip.yaml'")[1]
    assert "Keeping 2 of 2 jobs" in resumed
    assert "detecting" not in resumed
    assert typed("label 'runs/my clip' --import truth.txt")[0] == 0
    labels = Path("runs/my clip/labels/my clip.xml").read_bytes()
    shutil.move("my clip.mp4", "renamed.mp4")
    assert "HOTA" in typed("compare renamed.mp4 --output 'runs/my clip' --detect-every 2")[1]
    assert Path("runs/my clip/labels/my clip.xml").read_bytes() == labels
    assert "past --max-frames" in typed("compare renamed.mp4 --output 'runs/my clip' --max-frames 5")[1]


def test_with_truth_it_ranks_the_frames_that_were_asked_for(typed):
    text = typed("compare 'my clip.mp4' --truth truth.txt --detections truth.txt --max-frames 10")[1]
    assert text.endswith("--truth truth.txt --detections truth.txt --max-frames 10 --seeds 3\n")
    best = mottrack.load_run("runs/my clip-first-10").metrics.iloc[0]
    assert (best["frames"], best["boxes"], best["HOTA"]) == (10, 9, 100)


def test_two_clips_never_share_a_folder(typed):
    film("other/my clip.mp4", (0, 0, 200))
    for source, folder in [("", ""), ("other/", "-2"), ("", ""), ("other/", "-2")]:
        text = typed(f"compare '{source}my clip.mp4' --detections truth.txt")[1]
        assert text.endswith(f"label 'runs/my clip{folder}'\n")
    assert "other footage" in typed("compare 'other/my clip.mp4' --output 'runs/my clip'")[1]


def test_an_edited_config_is_not_lost(typed, clip):
    file = prepare(CompareRequest(clip)).file
    assert not any("edited" in note for note in prepare(CompareRequest(clip, seeds=2)).notes)
    file.write_text(edited := file.read_text().replace("seeds: 2", "seeds: 5"))
    assert "edited-1.yaml" in prepare(CompareRequest(clip)).notes[-1]
    assert file.with_suffix(".edited-1.yaml").read_text() == edited


@pytest.mark.parametrize("name", ["no", "007", "a: b #c, [d]", "it's 追跡"])
def test_the_written_config_is_the_one_that_runs(typed, clip, name):
    prepared = prepare(CompareRequest(clip.rename(f"{name}.mp4"), detect_every=2, fps=12.5, max_frames=9))
    written = load_config(prepared.file)
    assert written.to_json()["sequences"] == prepared.config.to_json()["sequences"]
    assert written.output == prepared.config.output.absolute()


def test_our_five_and_the_peers_come_in_no_telling_order(clip):
    labels = [one.label for one in prepare(CompareRequest(clip)).config.specs]
    assert " ".join(labels) == "bis-pf botsort bytetrack cbiou dcem npf ocsort rbpf sort spa"


@pytest.mark.parametrize(("pan", "words"), [(0, "no detections"), (5, "camera seems to move")])
def test_footage_that_defeats_the_background_detector_points_to_a_model(typed, pan, words):
    scene = np.random.default_rng(0).integers(0, 255, (15, 30, 3), np.uint8).repeat(4, 0).repeat(4, 1)
    write_video(Path("hard.mp4"), [np.roll(scene, pan * k, axis=1) for k in range(10)], 10)
    text = typed("compare hard.mp4")[1]
    assert words in text
    assert "  mottrack compare hard.mp4 --model yolox-nano\n" in text
    assert "--model yolox-nano" in mottrack.load_run("runs/hard").verdict().sentence


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--model yolox-nano", "save it as"),
        ("--model yolox", "yolox-nano or yolox-s"),
        ("--classes car", "add --model"),
        ("--truth none.txt", "does not exist"),
        ("--model yolox-s --detections truth.txt", "not both"),
        ("--output .", "other files"),
    ],
)
def test_a_mistake_leaves_no_folder(typed, flags, cause):
    status, text = typed(f"compare 'my clip.mp4' {flags}")
    assert (status, Path("runs").exists()) == (2, False)
    assert cause in text


def test_a_bare_video_in_a_config_gets_a_detector_if_a_tracker_needs_one(clip):
    def footage(tracker):
        return load_config({"sequences": [str(clip)], "trackers": [tracker]}).footage[0]

    bare = footage("bis-pf")
    assert bare.source.detector["name"] == "background"
    assert "using the background detector" in bare.sequence.notes[-1]
    assert footage({"label": "theirs", "results": "truth.txt"}).source.detector is None
