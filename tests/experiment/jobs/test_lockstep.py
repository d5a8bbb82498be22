"""Sharing frames, limiting threads and timing. Time is simulated, so the machine's speed is no matter."""

import importlib
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock
from threadpoolctl import threadpool_info, threadpool_limits

from mottrack import Frame, Sequence, Tracker, Tracks
from mottrack.core import frame as frame_module
from mottrack.core.kernels import get_threads
from mottrack.core.opencv import cv2
from mottrack.experiment.jobs import clock
from mottrack.experiment.jobs.job import Feed, Job
from mottrack.experiment.jobs.lockstep import run_batch
from mottrack.experiment.tracker_spec import TrackerSpec

FRAMES = 4
world = SimpleNamespace(now=0.0, decodes=0)


def spend(seconds):
    world.now += seconds


class Film(Sequence):
    def __iter__(self):
        for number in range(1, FRAMES + 1):
            spend(500)
            yield Frame(self._decode, number)

    def _decode(self):
        world.decodes += 1
        spend(100)
        return np.zeros((4, 4, 3), np.uint8)


class Costly(Tracker):
    """1 s a frame, 2 s for a shared feature and 8 s to finish; compiling and importing come on top."""

    def step(self, frame, detections):
        spend(1)
        frame.shared("feature", lambda: self._feature(frame))
        return Tracks()

    def _feature(self, frame):
        spend(2)
        if frame.number == 1:
            with global_compiler_lock:
                spend(1000)
        return frame.image.mean()

    def solve(self):
        import slow_to_import  # noqa: F401

        spend(8)
        return Tracks()


class CountsThreads(Tracker):
    def step(self, frame, detections):
        blas = max(pool["num_threads"] for pool in threadpool_info())
        self.note(f"{get_threads()} {cv2.getNumThreads()} {blas}")
        return Tracks()


@pytest.fixture
def jobs(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "in_this_test", SimpleNamespace(**globals()))
    feed = Feed("film", SimpleNamespace(open=lambda: Film("film"), detect_every=1), FRAMES, 16)
    return lambda name, count: [
        Job(feed, TrackerSpec("x", f"in_this_test:{name}"), seed) for seed in range(count)
    ]


def test_frames_are_decoded_once_and_only_own_work_is_timed(jobs, monkeypatch, tmp_path):
    (tmp_path / "slow_to_import.py").write_text("import in_this_test\nin_this_test.spend(1000)")
    monkeypatch.syspath_prepend(tmp_path)
    importlib.invalidate_caches()
    for module in (clock, frame_module):
        monkeypatch.setattr(module, "perf_counter", lambda: world.now)
    first, *others = run_batch(jobs("Costly", 3), threads=1)
    assert world.decodes == FRAMES
    assert first.seconds == pytest.approx(FRAMES * 3 + 8)
    # What a shared value cost is unknown on the frame where it was compiled.
    assert [other.seconds for other in others] == pytest.approx([FRAMES * 3 + 8 - 2] * 2)


def test_threads_are_limited_and_then_restored(jobs):
    before = get_threads(), cv2.getNumThreads(), __import__
    with threadpool_limits(2):
        assert run_batch(jobs("CountsThreads", 1), threads=3)[0].notes == ("3 3 1",)
    assert (get_threads(), cv2.getNumThreads(), __import__) == before
