from pathlib import Path

import av
import numpy as np
import pytest

from mottrack import Frame, InputError, Sequence, Tracker, Tracks, open_sequence, render, write_tracks
from mottrack.cli.main import main
from mottrack.data.images import BoxSequence
from mottrack.experiment.runner import run_experiment
from mottrack.report.colours import id_colour_bgr

GREY = (128, 128, 128)
TRACKS = Tracks(np.arange(1, 7), 2, [[100 * k, 200, 80, 200] for k in range(1, 7)])


class Grey(Sequence):
    def __init__(self, size=(1000, 500)):
        super().__init__("grey", fps=30000 / 1001, size=size, length=6, detections={})

    def __iter__(self):
        for number in range(1, 7):
            yield Frame(np.full((*self.size[::-1], 3), GREY, np.uint8), number, self.fps)


class Late(Tracker):
    """Reads one frame ahead. Its mask and particles mark where its frame's box is."""

    done = 0

    def step(self, frame, detections):
        self.done = frame.number - 1
        return Tracks()

    def solve(self):
        self.done += 1
        return TRACKS

    def diagnostics(self):
        mask = np.zeros((500, 1000), int)
        mask[200:400, 100 * self.done : 100 * self.done + 80] = 2
        cloud = np.array([[100 * self.done + x, 450 + y, 0, 0] for x in range(-4, 5) for y in range(-4, 5)])
        return {"frame": self.done, "mask": mask, "particles": {2: cloud}}


def shows(image, x, y, colour):
    """Whether the pixel is nearer this colour than the ground, which allows for compression."""
    pixel = image[y, x].astype(float)
    return np.linalg.norm(pixel - colour) < np.linalg.norm(pixel - GREY)


def images(path):
    return [frame.image for frame in open_sequence(path)]


def test_the_video_is_one_that_browsers_play(tmp_path):
    path = render(Grey((101, 75)), TRACKS, tmp_path / "новое" / "out.mp4")
    with av.open(str(path)) as container:
        stream = container.streams.video[0]
        assert (stream.codec_context.name, stream.pix_fmt) == ("h264", "yuv420p")
        assert (stream.width, stream.height, stream.frames) == (102, 76, 6)
        assert float(stream.average_rate) == pytest.approx(29.97, abs=0.001)
    assert path.read_bytes().index(b"moov") < path.read_bytes().index(b"mdat")


@pytest.mark.parametrize("trail", [0, 2])
def test_boxes_keep_their_colour_and_leave_trails(tmp_path, trail):
    drawn = images(render(Grey(), TRACKS, tmp_path / "out.mp4", trail=trail))
    assert all(shows(image, 100 * k, 350, id_colour_bgr(2)) for k, image in enumerate(drawn, 1))
    assert shows(drawn[5], 290, 300, id_colour_bgr(2)) == bool(trail)
    assert not shows(drawn[0], 290, 300, id_colour_bgr(2))


def test_results_stand_side_by_side(tmp_path):
    write_tracks(tmp_path / "other.txt", Tracks(1, 3, [100, 100, 300, 300]))
    first = images(
        render(Grey((900, 500)), {"a": TRACKS, "b": tmp_path / "other.txt"}, tmp_path / "out.mp4")
    )[0]
    assert first.shape == (500, 1804, 3)
    assert [shows(first, left + 400, 350, id_colour_bgr(3)) for left in (0, 904)] == [False, True]


def test_masks_and_particles_land_on_their_own_frame(tmp_path):
    with pytest.warns(UserWarning, match="has no points"):
        path = render(Grey(), Late(), tmp_path / "out.mp4", masks=True, particles=True, points=True)
    tint = np.mean([GREY, id_colour_bgr(2)], axis=0)
    for number, image in enumerate(images(path), 1):
        assert [k for k in range(1, 7) if shows(image, 100 * k + 40, 250, tint)] == [number]
        assert [k for k in range(1, 7) if shows(image, 100 * k, 450, id_colour_bgr(2))] == [number]


def test_footage_without_images_and_boxes_far_outside(tmp_path):
    tracks = Tracks.concatenate([TRACKS, Tracks([1, 2], 9, [[-1e12, 5, 10, 10]] * 2)])
    assert [
        image.shape for image in images(render(BoxSequence("b", length=6), tracks, tmp_path / "o.mkv"))
    ] == [(400, 680, 3)] * 6


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    class Breaking(Grey):
        def __iter__(self):
            yield from super().__iter__()
            raise InputError("bad frame")

    (tmp_path / "out.mp4").write_text("old")
    with pytest.raises(InputError, match="bad frame"):
        render(Breaking((64, 48)), TRACKS, tmp_path / "out.mp4")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def command(arguments):
    with pytest.raises(SystemExit) as stop:
        main(["render", *arguments.split()])
    return stop.value.code


def test_the_command_on_a_video_and_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    render(Grey((64, 48)), Tracks(), "clip.mp4")
    write_tracks("a.txt", TRACKS)
    assert command("clip.mp4 a.txt a.txt") == 0
    assert open_sequence("clip-tracks.mp4").size == (132, 48)
    for arguments, cause in (
        ("a.txt -o clip.mp4", "inputs"),
        ("", "nothing to draw"),
        ("--truth", "no ground"),
    ):
        assert command(f"clip.mp4 {arguments}") == 2
        assert cause in capsys.readouterr().err


def test_the_command_on_a_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scene = {"synthetic": "balls", "targets": 2, "frames": 4, "start": "boxes", "name": "two"}
    run = run_experiment({"sequences": [scene], "trackers": ["pf"]}, output=tmp_path / "run", jobs=1)
    width, height = run.open_sequence("two").size
    assert command("run --truth") == command("run --particles -o dots.mp4") == 0
    assert open_sequence(Path("run/videos/two-tracks.mp4")).size == (2 * width + 4, height)
    assert (open_sequence("dots.mp4").length, capsys.readouterr().err) == (4, "")
    assert command("run --tracker fp") == 2
