import signal
import threading
from functools import partial

import numpy as np
import pytest

import mottrack
from mottrack.core.opencv import cv2
from mottrack.data.decoding_ahead import FRAMES_AHEAD, decoded_ahead
from mottrack.trackers import TRACKERS


def is_decoding():
    return any(thread.name.startswith("mottrack-decoding") for thread in threading.enumerate())


def look_at(wanted):
    """Goes through 40 frames. Gives, for each that was decoded, whether another thread did it."""
    decoded = {}

    def decode(number):
        assert number not in decoded
        decoded[number] = threading.current_thread() is not threading.main_thread()
        return np.full((2, 2, 3), number, np.uint8)

    frames = (mottrack.Frame(partial(decode, number), number) for number in range(1, 41))
    for number, frame in enumerate(decoded_ahead(frames), 1):
        assert frame.number == number
        assert number not in wanted or frame.image[0, 0, 0] == number
        assert len(decoded) <= number + FRAMES_AHEAD
    assert (number, is_decoding()) == (40, False)
    return decoded


def test_frames_in_steady_use_are_decoded_on_the_thread():
    assert look_at(range(1, 41)) == {number: number > 3 for number in range(1, 41)}


@pytest.mark.parametrize("wanted", [[], [1], range(1, 41, 2), range(1, 41, 5)])
def test_frames_that_nobody_looks_at_are_not_decoded(wanted):
    assert list(look_at(wanted)) == list(wanted)


def test_decoding_stops_soon_after_the_use_does():
    assert max(look_at(range(1, 11))) == 11 + FRAMES_AHEAD


class Brightness(mottrack.Tracker):
    """Its box lies as far right as the frame is bright."""

    starts_from = ("boxes",)
    at_frame_8 = staticmethod(lambda: None)

    def step(self, frame, detections):
        if frame.number == 8:
            assert is_decoding()
            self.at_frame_8()
        return mottrack.Tracks(frame.number, [1], [[frame.image.mean(), 0, 5, 5]])


@pytest.fixture
def track(tmp_path, monkeypatch):
    monkeypatch.setattr("cv2.getNumThreads", lambda: 2)
    monkeypatch.setattr(TRACKERS, "load", lambda name: Brightness)
    for number in range(1, 21):
        cv2.imwrite(str(tmp_path / f"{number}.png"), np.full((32, 32), number, np.uint8))
    return partial(mottrack.track, tmp_path, boxes=[[0, 0, 5, 5]], output=tmp_path / "out.txt")


def test_a_bad_image_stops_the_tracking_at_its_own_frame(track, tmp_path):
    (tmp_path / "10.png").write_text("no image")
    with pytest.raises(mottrack.InputError, match=r"10\.png.*cannot be decoded"):
        track()
    assert mottrack.read_tracks(tmp_path / "out.txt").boxes[:, 0].tolist() == list(range(1, 10))
    assert not is_decoding()


@pytest.mark.parametrize(
    ("event", "error"),
    [(partial(signal.raise_signal, signal.SIGINT), KeyboardInterrupt), (lambda: 1 / 0, ZeroDivisionError)],
)
def test_an_early_end_leaves_no_thread(track, monkeypatch, event, error):
    monkeypatch.setattr(Brightness, "at_frame_8", staticmethod(event))
    with pytest.raises(error) as raised:  # its traceback keeps the generators alive
        track()
    assert (raised.type, is_decoding()) == (error, False)
