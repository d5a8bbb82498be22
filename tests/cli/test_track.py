import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from mottrack import Tracker, Tracks, open_sequence, read_tracks, write_tracks
from mottrack.cli.main import main
from mottrack.core.opencv import cv2
from mottrack.report.video.writer import write_video
from mottrack.trackers import TRACKERS

FRAMES = 30


class Echo(Tracker):
    """Numbers each frame's detections from a random id; Ctrl-C is pressed on the frame `interrupt_at`."""

    starts_from = ("detections", "boxes")

    class Params(Tracker.Params):
        shift: float = 0.0
        interrupt_at: int = 0

    def step(self, frame, detections):
        if frame.number == self.params.interrupt_at:
            signal.raise_signal(signal.SIGINT)
        boxes = detections.boxes if self.start_boxes is None else self.start_boxes.boxes
        return Tracks(
            frame.number, np.arange(len(boxes)) + self.rng.integers(1, 999), boxes + self.params.shift
        )


@pytest.fixture
def track(tmp_path, monkeypatch, capsys):
    """Runs `mottrack track` beside clip.mp4 and the MOT folder walk/, giving its status and its words."""
    monkeypatch.chdir(tmp_path)
    load = TRACKERS.load
    monkeypatch.setattr(TRACKERS, "load", lambda name: Echo if name == "echo" else load(name))
    monkeypatch.setitem(sys.modules, "mine", SimpleNamespace(corner=lambda image: [[0, 0, 10, 10, 1]]))
    images = np.tile(np.random.default_rng(0).integers(150, 190, (60, 120, 3), np.uint8), (FRAMES, 1, 1, 1))
    for k, image in enumerate(images[1:]):
        image[20:40, 3 * k : 3 * k + 12] = 200, 0, 0
    write_video(Path("clip.mp4"), images, 10)
    Path("walk/img1").mkdir(parents=True)
    for number in (1, 2, 3):
        cv2.imwrite(f"walk/img1/{number}.png", images[number])
    write_tracks("walk/det/det.txt", Tracks([1, 3], -1, [[5, 6, 7, 8]] * 2))
    write_tracks("walk/gt/gt.txt", Tracks([1, 2, 3], 4, [[1, 2, 3, 4]] * 3))

    def run(arguments):
        with pytest.raises(SystemExit) as stop:
            main(["track", *arguments.split(), *([] if "--tracker" in arguments else ["--tracker", "echo"])])
        return stop.value.code, "".join(capsys.readouterr())

    return run


def test_a_bare_video_is_tracked_with_the_background_detector_and_rendered(track):
    status, said = track("clip.mp4 --output out/tracks.txt --render out/seen.mp4")
    assert (status, "using the background detector" in said) == (0, True)
    late = np.concatenate([read_tracks("out/tracks.txt").at(number).boxes for number in range(16, 25)])
    # The codec smears the colour by a pixel or two, differently in each frame.
    np.testing.assert_allclose(late.mean(axis=0), [54, 20, 12, 20], atol=3)
    assert open_sequence("out/seen.mp4").length == FRAMES


@pytest.mark.parametrize(
    ("arguments", "frames", "box"),
    [
        ("", [1, 3], [5, 6, 7, 8]),
        ("--param shift=1e0 --max-frames 2", [1], [6, 7, 8, 9]),
        ("--detections gt/gt.txt", [1, 2, 3], [1, 2, 3, 4]),
        ("--detections walk/gt/gt.txt", [1, 2, 3], [1, 2, 3, 4]),
        ("--detector oracle --detector-param misses=0", [1, 2, 3], [1, 2, 3, 4]),
        ("--detector mine:corner", [1, 2, 3], [0, 0, 10, 10]),
        ("--box 9,8,7,6", [1, 2, 3], [9, 8, 7, 6]),
    ],
)
def test_where_the_boxes_come_from(track, arguments, frames, box):
    assert track(f"walk {arguments}")[0] == 0
    tracks = read_tracks("walk-echo.txt")
    assert (tracks.frames.tolist(), tracks.boxes[0].tolist()) == (frames, box)


def test_the_detector_runs_only_on_every_nth_frame(track, monkeypatch):
    seen = []
    monkeypatch.setattr(sys.modules["mine"], "corner", lambda image: seen.append(1) or [[0, 0, 10, 10, 1]])
    assert track("clip.mp4 --detector mine:corner --detect-every 12 -o out.txt")[0] == 0
    assert (read_tracks("out.txt").frames.tolist(), len(seen)) == ([1, 13, 25], 3)


@pytest.mark.parametrize(("classes", "expected"), [("all", {0, 16}), ("16", {16})])
def test_the_classes_of_a_file_are_chosen_and_written(track, classes, expected):
    rows = [
        f"{k},-1,{x + 3 * k},100,40,90,0.9,{kind},-1,-1"
        for k in range(1, 16)
        for x, kind in ((100, 0), (500, 16))
    ]
    Path("pets").mkdir()
    Path("pets/det.txt").write_text("\n".join(rows))
    assert track(f"pets --tracker pf --classes {classes} -o out.txt")[0] == 0
    last = read_tracks("out.txt").at(15)
    assert dict(zip(last.classes.tolist(), last.boxes[:, 0] > 300, strict=True)) == {
        kind: kind == 16 for kind in expected
    }


def test_reid_sets_the_trackers_parameter(track, monkeypatch):
    class Recalling(Echo):
        class Params(Echo.Params):
            reid: str | None = None

        def step(self, frame, detections):
            self.note(f"the model is {self.params.reid}")
            return Tracks()

    monkeypatch.setattr(TRACKERS, "load", lambda name: Recalling)
    Path("m.onnx").touch()
    assert "the model is m.onnx" in track("walk --reid m.onnx")[1]
    assert "one of the inputs" in track("walk --reid m.onnx -o m.onnx")[1]


def test_it_says_when_the_folders_detections_win_over_a_model(track):
    status, said = track("walk --model m.onnx")
    assert status == 0
    assert str(Path("walk/det/det.txt")) in said
    assert "model is not used" in said


def test_unused_detections_are_told(track):
    write_tracks("fast/det.txt", Tracks(range(1, 21), -1, [[30 * k, 5, 9, 9] for k in range(20)]))
    status, said = track("fast --tracker bytetrack")
    assert (status, "note: most confident detections are in no track" in said) == (0, True)


def test_the_seed_reaches_the_tracker(track):
    for name, seed in zip("abc", (0, 0, 1), strict=True):
        track(f"walk --seed {seed} -o {name}.txt")
    assert read_tracks("a.txt") == read_tracks("b.txt") != read_tracks("c.txt")


def test_a_truncated_video_keeps_its_tracks_and_says_where_it_stopped(track):
    Path("cut.mp4").write_bytes(Path("clip.mp4").read_bytes()[:-400])
    status, said = track("cut.mp4 --detector mine:corner -o out.txt")
    last = read_tracks("out.txt").frames[-1]
    assert (status, 1 < last < FRAMES, f"stops at frame {last} " in said) == (0, True, True)


def test_a_damaged_image_keeps_the_tracks_so_far(track):
    Path("walk/img1/3.png").write_text("spoilt")
    status, said = track("walk --detector mine:corner -o out.txt")
    assert (status, "3.png" in said, read_tracks("out.txt").frames.tolist()) == (2, True, [1, 2])


def test_ctrl_c_keeps_the_tracks_so_far(track):
    status, said = track("clip.mp4 --detector mine:corner -p interrupt_at=4 -o out.txt")
    assert (status, "stopped after frame 4" in said, len(read_tracks("out.txt"))) == (130, True, 4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("clip.mp4 -o ./walk/../clip.mp4", "one of the inputs"),
        ("clip.mp4 --render clip.mp4", "one of the inputs"),
        ("walk -o walk/gt/gt.txt", "one of the inputs"),
        ("walk -o walk/img1/2.png", "one of the inputs"),
        ("walk --detections gt/gt.txt -o walk/det/det.txt", "one of the inputs"),
        ("walk -o walk", "is a folder"),
        ("walk -o clip.mp4/out.txt", "is a file"),
        ("walk -o out.mp4", "use --render"),
        ("walk --render out.gif", "must end in"),
        ("walk --masks", "add --render"),
        ("clip.mp4 --model none.onnx", "none.onnx: the model file does not exist"),
        ("clip.mp4 --detector onnx", "needs a model"),
        ("clip.mp4 --detector background --model m.onnx", "belongs to the onnx"),
        ("clip.mp4 --detector oracle", "needs ground truth"),
        ("walk --detections det/det.txt --detector oracle", "not both"),
        ("walk/gt/gt.txt", "not a video"),
        ("walk --reid clip.mp4", "echo cannot use a re-identification model"),
        ("walk --classes car", "the detections have no classes"),
        ("clip.mp4 --classes car", "--classes belongs to the onnx"),
        ("clip.mp4 --box 1,2,3,4 --detect-every 2", "--detect-every does not apply"),
        ("clip.mp4 --box 1,2,3", "four numbers"),
        ("clip.mp4 --box 1,2,0,4", "is empty"),
        ("clip.mp4 --box 500,2,3,4", "off the 120×60 image"),
        ("clip.mp4 --box 1,2,3,4 --tracker dcem", "cannot start from boxes"),
        ("clip.mp4 --param shift", "KEY=VALUE"),
        ("clip.mp4 --param shfit=1", "did you mean 'shift'"),
        ("clip.mp4 --param seed=1", "unknown parameter 'seed'"),
        ("clip.mp4 --tracker bispf", "did you mean 'bis-pf'"),
    ],
)
def test_a_mistake_is_named_and_no_file_changes(track, arguments, cause):
    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = files()
    status, said = track(arguments)
    assert (status, files()) == (2, before)
    assert cause in said
