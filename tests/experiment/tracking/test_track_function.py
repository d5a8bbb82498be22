"""`mottrack.track`. What it shares with the command is tested in tests/cli/test_track.py."""

import signal

import pytest

import mottrack
from mottrack.trackers import TRACKERS


class Interrupted(mottrack.Tracker):
    def step(self, frame, detections):
        if frame.number == 3:
            signal.raise_signal(signal.SIGINT)
        return mottrack.Tracks(frame.number, [1, 2], detections.boxes)


def test_it_returns_the_tracks_and_writes_only_when_asked(mot_folder, tmp_path, monkeypatch, capsys):
    folder = mot_folder("walk")
    monkeypatch.chdir(tmp_path)
    before = sorted(tmp_path.rglob("*"))
    tracks = mottrack.track(folder, "cbiou")
    assert (tracks.ids.tolist(), sorted(tmp_path.rglob("*"))) == ([1, 2] * 12, before)
    assert mottrack.track(str(folder), "cbiou", output="out.txt") == tracks
    assert mottrack.read_tracks("out.txt").boxes.tolist() == tracks.boxes.tolist()
    assert capsys.readouterr() == ("", "")


def test_an_open_sequence_takes_parameters_a_detector_and_a_last_frame(mot_folder):
    sequence = mottrack.open_sequence(mot_folder("walk", offset=7))
    params = {"minimum_consecutive_frames": 4}
    tracks = mottrack.track(sequence, "sort", params=params, detector="oracle", max_frames=5)
    assert tracks.frames.tolist() == [4, 4, 5, 5]
    assert tracks.boxes[0, 0] == pytest.approx(sequence.ground_truth.at(4).boxes[0, 0])


def test_linking_fills_a_gap(mot_folder):
    sequence = mottrack.open_sequence(mot_folder("walk", frames=30))
    sequence.detections = {number: found for number, found in sequence.detections.items() if number != 15}
    assert [len(mottrack.track(sequence, "cbiou", link=link).at(15)) for link in (False, True)] == [0, 2]


def test_notes_are_warnings(mot_folder):
    params = {"track_activation_threshold": 0.95}
    with pytest.warns(UserWarning, match="in no track: they score below the 0.95"):
        assert len(mottrack.track(mot_folder("walk"), "bytetrack", params=params)) == 0


def test_ctrl_c_is_raised_once_the_tracks_are_written(mot_folder, tmp_path, monkeypatch):
    monkeypatch.setattr(TRACKERS, "load", lambda name: Interrupted)
    with pytest.raises(KeyboardInterrupt):
        mottrack.track(mot_folder("walk"), output=tmp_path / "out.txt")
    assert len(mottrack.read_tracks(tmp_path / "out.txt")) == 6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"max_frames": 0}, "'max_frames' must be"),
        ({"detect_every": 1.5}, "'detect_every' must be"),
        ({"boxes": [[1, 2, 3, 4]], "detector": "oracle"}, "'boxes' follows the given boxes alone"),
        ({"detections": "det/det.txt", "detector": "oracle"}, "either 'detections' or a detector"),
        ({"fps": 10}, "give 'fps' to open_sequence"),
    ],
)
def test_a_mistake_is_named_in_pythons_terms(arguments, cause, mot_folder):
    with pytest.raises(mottrack.InputError, match=cause):
        mottrack.track(mottrack.open_sequence(mot_folder("walk")), "sort", **arguments)
