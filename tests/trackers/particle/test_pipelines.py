"""The filters as a pipeline meets them: a slow detector, several classes, and true time."""

import numpy as np
import pytest

from mottrack import Detections, Frame, InputError, create_tracker
from mottrack.core.boxes import iou

FILTERS = ["bis-pf", "npf", "rbpf", "spa"]
NAMES = ["person", "bicycle", "car", "truck"]


def swerving_box(number):
    """It circles, so that no straight line between detections comes near it."""
    turn = number / 8
    return np.array([140 + 50 * np.cos(turn), 100 + 50 * np.sin(turn), 40, 40]).round()


def picture(box):
    rng = np.random.default_rng(0)
    image = rng.integers(90, 130, (240, 320, 3), np.uint8)
    x, y, width, height = box.astype(int)
    blocks = rng.integers(0, 256, (4, 4, 3), np.uint8)
    image[y : y + height, x : x + width] = blocks.repeat(10, axis=0).repeat(10, axis=1)
    return image


def follow_sparsely(name, between=None, **params):
    tracker = create_tracker(name, **params)
    for number in range(1, 101):
        box = swerving_box(number)
        tracker.update(picture(box), [[*box, 0.9]] if number % 6 == 1 else between)
    return tracker.finish()


def later_overlap(tracks):
    later = tracks.select(tracks.frames > 40)
    return iou(later.boxes, np.array([swerving_box(number) for number in later.frames])).sum() / 60


@pytest.mark.parametrize("name", FILTERS)
def test_each_likelihood_carries_a_swerving_target_between_detections(name):
    carried = follow_sparsely(name, Detections.skipped())
    assert set(carried.ids) == {1}
    assert np.array_equal(carried.detection_index, np.where(carried.frames % 6 == 1, 0, -1))
    assert later_overlap(carried) > later_overlap(follow_sparsely(name, Detections.skipped(), carry=0)) + 0.05


def test_unmarked_frames_are_recognised_as_skipped_by_their_pace():
    assert later_overlap(follow_sparsely("bis-pf")) > 0.8


def test_a_detector_that_ran_and_found_nothing_ends_the_track_where_a_skipped_one_does_not():
    def last_frame(afterwards):
        tracker = create_tracker("pf")
        for number in range(1, 81):
            found = [[100, 50, 30, 60, 0.9]] if number < 30 else afterwards
            tracker.update(None, found if number % 2 else Detections.skipped())
        return tracker.finish().frames[-1]

    assert last_frame(Detections()) < 45
    assert last_frame(Detections.skipped()) == 80


def test_a_slow_detectors_confident_box_is_shown_at_once():
    tracker = create_tracker("pf")
    for number in range(1, 42):
        boxes = [[100, 50, 30, 60, 0.9], [300, 50, 30, 60, 0.9]][: 1 + (number > 40)]
        shown = tracker.update(None, boxes if number % 10 == 1 else Detections.skipped())
    assert shown.detection_index.tolist() == [0, 1]


def test_a_car_that_flickers_to_a_truck_keeps_its_id_and_its_class():
    tracker = create_tracker("bis-pf")
    for number in range(60):
        kind = 3 if number % 7 == 5 or 30 <= number < 36 else 2
        tracker.update(None, Detections([[50 + 4 * number, 80, 90, 50]], 0.9, [kind], class_names=NAMES))
    tracks = tracker.finish()
    assert (len(tracks), set(tracks.ids), set(tracks.classes)) == (60, {1}, {2})
    assert tracks.class_names[2] == "car"


def test_the_vote_corrects_a_wrong_first_class():
    tracker = create_tracker("pf")
    for kind in (3, 2, 2, 2):
        shown = tracker.update(None, Detections([[50, 80, 90, 50]], 0.9, [kind]))
    assert (shown.ids.tolist(), shown.classes.tolist()) == ([1], [2])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("bicycle", [[-10, 35, 60, 55], [-3, 15, 46, 75]])
def test_a_rider_and_a_bicycle_stay_two_targets_although_either_is_missed(bicycle, seed):
    rng, tracker, taken = np.random.default_rng(seed), create_tracker("bis-pf"), set()
    for number in range(100):
        boxes = np.add([[0, 0, 40, 80], bicycle], [50 + 3 * number, 100, 0, 0]) + rng.normal(0, 1, (2, 4))
        # Both are seen as the bicycle first appears; alone, its box could be the rider's under a wrong class.
        kinds = np.flatnonzero(((rng.random(2) > 0.25) | (number == 11)) & [True, number > 10])
        shown = tracker.update(None, Detections(boxes[kinds], 0.9, kinds))
        found = shown.select(shown.detection_index >= 0)
        taken |= set(zip(found.ids, found.classes, kinds[found.detection_index], strict=True))
    assert taken == {(1, 0, 0), (2, 1, 1)}


@pytest.mark.parametrize("start", [0.0, 1.8e9])
def test_timestamps_bridge_dropped_frames_that_the_numbers_hide(start):
    """A row of fast targets: after a drop, each lies where its neighbour ahead would have been."""
    steps = np.cumsum([1] * 20 + [1, 6, 1, 1, 7, 1, 1, 1, 6, 1] * 3)

    def switches(timed):
        tracker, pairs = create_tracker("pf"), set()
        for number, step in enumerate(steps, 1):
            boxes = [[10 * step + 55 * place, 100, 30, 60, 0.9] for place in range(4)]
            shown = tracker.update(Frame(None, number, time=start + step / 25 if timed else None), boxes)
            pairs |= {pair for pair in zip(shown.ids, shown.detection_index, strict=True) if pair[1] >= 0}
        return len(pairs) - 4

    assert switches(timed=True) == 0 < switches(timed=False)


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("every", [1, 4])
def test_after_a_pause_whoever_stands_there_is_someone_else(name, every):
    tracker, box = create_tracker(name), swerving_box(1)
    for number in range(1, 31):
        frame = Frame(picture(box), time=number / 25 + 3600 * (number > 14))
        tracker.update(frame, Detections.skipped() if (number - 1) % every else [[*box, 0.9]])
    tracks = tracker.finish()
    assert set(zip(tracks.ids, tracks.frames > 14, strict=True)) == {(1, False), (2, True)}
    assert iou(tracks.boxes, box).min() > 0.6


@pytest.mark.parametrize(("time", "cause"), [(4.0, "runs backwards"), (5.0, "stands still")])
def test_time_that_does_not_advance_is_refused_and_nothing_is_lost(time, cause):
    tracker, boxes = create_tracker("pf"), [[10, 10, 20, 40, 0.9]]
    tracker.update(Frame(time=5.0), boxes)
    with pytest.raises(InputError, match=cause):
        tracker.update(Frame(time=time), boxes)
    tracker.update(Frame(time=5.04), boxes)
    assert tracker.finish().frames.tolist() == [1, 2]
