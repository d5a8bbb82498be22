"""The note on confident detections that end up in no track."""

import pickle

import numpy as np
import pytest

import mottrack
from mottrack import Detections, Tracks
from mottrack.trackers.unused import UnusedDetections


class Picky(mottrack.Tracker):
    """Reports the first `keeps` detections of each frame."""

    keeps = 0

    def step(self, frame, detections):
        boxes = detections.boxes[: self.keeps]
        return Tracks(frame.number, np.arange(len(boxes)), boxes)


class Late(Picky):
    """Has nothing to show until the end."""

    mode = "offline"
    kept = ()

    def step(self, frame, detections):
        self.kept += (super().step(frame, detections),)
        return Tracks()

    def solve(self):
        return Tracks.concatenate(self.kept)


def fed(tracker, detections_at, frames=30, keeps=0):
    tracker.keeps = keeps
    for number in range(1, frames + 1):
        tracker.update(None, detections_at(number))
    return tracker


def notes(tracker):
    tracker.finish()
    return tracker.notes


def walker(number, score=0.9, row=0):
    return [10 + 2 * number, 200 * row, 40, 90, score]


@pytest.mark.parametrize(
    ("detections_at", "keeps", "cause"),
    [
        (lambda n: [walker(n)] if n % 3 == 0 else None, 0, "one frame in 3"),
        (lambda n: [[25 * n, 9, 12, 12, 0.9]], 0, "move too far"),
        (lambda n: [walker(n), [400, 9, 9, 9, 0.9], [500, 9, 9, 9, 0.9]], 1, "much smaller"),
        (lambda n: [walker(n, 0.2)], 0, "score below 0.5"),
        (lambda n: [walker(n, 70)], 0, "steady"),
    ],
)
@pytest.mark.parametrize("kind", [Picky, Late])
def test_the_likely_cause_is_named(kind, detections_at, keeps, cause):
    (note,) = notes(fed(kind(), detections_at, keeps=keeps))
    assert note.startswith("most confident detections are in no track")
    assert cause in note


@pytest.mark.parametrize(
    "detections_at",
    [
        lambda n: [walker(n), walker(n + 1), walker(n + 2)],
        lambda n: [walker(n), [15 + 2 * n, 2, 15, 15, 0.9], [15 + 2 * n, 50, 15, 15, 0.9]],
        lambda n: [walker(n), *(walker(n, 0.1, row) for row in (1, 2, 3))],
        lambda n: [walker(n, -1), *(walker(n, -6, row) for row in (1, 2, 3))],
        lambda n: None,
    ],
    ids=["doubled", "parts", "weak", "weak and negative", "none"],
)
@pytest.mark.parametrize("kind", [Picky, Late])
def test_doubled_and_weak_boxes_are_not_unused(kind, detections_at):
    assert notes(fed(kind(), detections_at, frames=300, keeps=1)) == []


def test_a_clip_too_short_to_confirm_a_track_gets_no_note():
    assert notes(fed(Picky(), lambda n: [walker(n)], frames=3)) == []


def test_live_footage_gets_the_note_without_finishing_and_loses_it_once_it_is_untrue():
    tracker = fed(Picky(), lambda n: [walker(n)], frames=300)
    assert len(tracker.notes) == 1
    assert fed(tracker, lambda n: [walker(n)], frames=1800, keeps=1).notes == []


def test_memory_does_not_grow_with_the_footage():
    def size(frames):
        watch = UnusedDetections()
        for number in range(1, frames + 1):
            watch.record(number, Detections([walker(number)[:4]]), Tracks())
        return len(pickle.dumps(watch))

    assert size(3000) < 1.5 * size(100)


def test_detections_that_are_lost_on_every_second_frame_are_put_down_to_that():
    tracker = fed(Picky(), lambda n: [walker(n)] if n % 2 else None)
    assert "one frame in 2" in notes(tracker)[0]
