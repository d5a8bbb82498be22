"""A video whose frames are unevenly spaced, in a run."""

from fractions import Fraction

import av
import numpy as np
import pytest

from mottrack import Tracks, write_tracks
from mottrack.experiment.config import load_config

MILLISECONDS = [0, 100, 200, 300, 1000, 1100, 1200, 1300]


@pytest.fixture
def clip(tmp_path):
    with av.open(tmp_path / "clip.mkv", "w") as file:
        stream = file.add_stream("ffv1", rate=10, width=32, height=32)
        for time in MILLISECONDS:
            frame = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8), "bgr24")
            frame.pts, frame.time_base = time, Fraction(1, 1000)
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    write_tracks(tmp_path / "det.txt", Tracks(1, 1, [[1, 1, 9, 9]]))
    return {"path": str(tmp_path / "clip.mkv"), "detections": "det.txt"}


def test_stating_the_rate_that_it_has_anyway_redoes_the_jobs(clip, config):
    own, stated = (
        load_config(config | {"sequences": [one]}).footage[0] for one in (clip, clip | {"fps": 10})
    )
    assert own.sequence.fps == stated.sequence.fps
    assert own.tracking_key() != stated.tracking_key()


@pytest.mark.parametrize("keys", [{}, {"max_frames": 6}])
def test_linking_without_pixels_still_has_the_times(clip, run, monkeypatch, keys):
    seen = []

    def link_tracks(tracks, frames, **_):
        seen.extend((round(1000 * frame.time), frame.has_image) for frame in frames)
        return tracks

    monkeypatch.setattr("mottrack.trackers.linking.link_tracks", link_tracks)
    run(sequences=[clip | keys], trackers=[{"name": "cheap_trackers:Echo", "link": True, "pixels": False}])
    assert seen == [(time, False) for time in MILLISECONDS[: keys.get("max_frames")]]
