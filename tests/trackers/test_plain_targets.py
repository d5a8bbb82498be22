"""No plain target is lost, whatever its size or speed and however the detector delivers it."""

import numpy as np
import pytest

from mottrack import Detections, Frame, create_tracker
from mottrack.core.boxes import iou_matrix

FRAMES = 61

pytestmark = pytest.mark.parametrize("name", ["bis-pf", "npf", "rbpf", "spa", "dcem"])


def walker(n):
    return [100 + 3 * n, 200, 40, 90]


def track(name, boxes, scores=0.9, classes=None, crowd=None, every=1):
    """`crowd` is the noise in pixels of eight more walkers, who teach the scene what is usual."""
    tracker, rng = create_tracker(name), np.random.default_rng(0)
    for n in range(1, FRAMES + 1):
        found = Detections(boxes(n), scores, classes)
        if crowd is not None:
            others = [[150 * k + n, 600, 40, 90] for k in range(8)] + rng.normal(0, crowd, (8, 4))
            found = Detections(np.vstack([found.boxes, others]), [*found.scores, *rng.uniform(0.85, 0.95, 8)])
        tracker.update(Frame(None, n, size=(1400, 720)), found if (n - 1) % every == 0 else None)
    return tracker.finish()


def ids_on(tracks, box, first=1):
    """The id that covers this box in each frame, or 0."""
    ids = set()
    for n in range(first, FRAMES + 1):
        overlap = iou_matrix(np.array([box(n)]), tracks.at(n).boxes)[0]
        ids.add(tracks.at(n).ids[overlap.argmax()] if overlap.max(initial=0) > 0.5 else 0)
    return ids


def assert_followed(tracks, box, first=1):
    ids = ids_on(tracks, box, first)
    assert len(ids) == 1
    assert 0 not in ids


@pytest.mark.parametrize("crowd", [None, 0, 3])
@pytest.mark.parametrize(
    "box",
    [
        lambda n: [80 + 20 * n, 300, 12, 12],
        lambda n: [20 + 18 * n, 400 - 20 * n + n * n / 3, 14, 14],
        lambda n: [100 + 8 * n, 330, 500, 250],
        lambda n: [300 + n, 520, 15, 35],
        lambda n: [300, 300, 90, 50],
    ],
    ids=["fast ball", "thrown ball", "bus", "child", "parked car"],
)
def test_a_target_of_any_size_and_speed(name, box, crowd):
    assert_followed(track(name, lambda n: [box(n)], crowd=crowd), box)


@pytest.mark.parametrize("scores", [[0.8, 0.7], [0.9, 0.9]])
@pytest.mark.parametrize("classes", [None, [2, 7]])
def test_a_doubled_box_is_one_target(name, scores, classes):
    tracks = track(name, lambda n: [walker(n), np.add(walker(n), [1, 1, 0, 0])], scores, classes)
    assert_followed(tracks, walker)
    assert len(tracks) == FRAMES


def test_a_rider_and_a_bicycle_are_two(name):
    def bicycle(n):
        return [90 + 3 * n, 235, 60, 65]

    tracks = track(name, lambda n: [walker(n), bicycle(n)], [0.9, 0.8], [0, 1])
    assert ids_on(tracks, walker) | ids_on(tracks, bicycle) == {1, 2}


@pytest.mark.parametrize("every", [2, 5, 10])
def test_detections_on_every_nth_frame(name, every):
    tracks = track(name, lambda n: [walker(n)], every=every)
    assert tracks.ids.tolist() == [1] * FRAMES
    assert_followed(tracks, walker, first=1 + every)  # the speed is unknown until the second detection


@pytest.mark.parametrize("crowd", [0, 3])
def test_a_steady_weak_box_among_confident_ones_is_no_target(name, crowd):
    tracks = track(name, lambda n: [walker(n)], scores=0.1, crowd=crowd)
    assert ids_on(tracks, walker) == {0}
    assert len(tracks.at(FRAMES)) == 8


def test_exact_boxes_come_back_as_they_are(name):
    def dancer(n):
        return [300 + 30 * np.sin(n / 5), 200, 80 + 30 * np.sin(n / 4), 200 - 40 * np.cos(n / 6)]

    expected = np.array([dancer(n) for n in range(1, FRAMES + 1)])
    assert track(name, lambda n: [dancer(n)]).boxes == pytest.approx(expected, abs=0.01)
