"""Timestamps, classes, detection rows and slow detectors, in dcem and in linking."""

import numpy as np
import pytest

from mottrack import Detections, Frame, InputError, Tracks, create_tracker, link_tracks

SIZE, NAMES = (1280, 720), {0: "person", 1: "bicycle", 2: "car", 3: "truck"}


def box(seconds, y=200.0):
    return [100 + 90 * seconds, y, 40, 90]


def stamped(times):
    return [Frame(None, number, size=SIZE, time=time) for number, time in enumerate(times, start=1)]


def plain(count):
    return [Frame(None, number, 10, SIZE) for number in range(1, count + 1)]


def solved(frames, detections, **params):
    tracker = create_tracker("dcem", **params)
    for frame, found in zip(frames, detections, strict=True):
        tracker.update(frame, found)
    return tracker.finish()


def test_even_timestamps_give_what_their_rate_gives(walkers):
    boxes = walkers(0, 4, 40, spread=150)
    timed, counted = solved(stamped(1.7e9 + np.arange(40) / 10), boxes), solved(plain(40), boxes)
    assert timed.ids.tolist() == counted.ids.tolist() != []
    assert timed.boxes == pytest.approx(counted.boxes, abs=0.01)


@pytest.mark.parametrize("numbered", [False, True])
def test_a_gap_is_filled_by_the_clock_and_only_in_frames_that_exist(numbered):
    numbers = np.cumsum(np.random.default_rng(0).choice([1, 1, 2, 6], 50))
    times, found = numbers / 30, (np.arange(50) < 20) | (np.arange(50) > 25)
    numbers = numbers if numbered else np.arange(1, 51)
    frames = [Frame(None, n, size=SIZE, time=t) for n, t in zip(numbers.tolist(), times, strict=True)]
    boxes = np.array([box(time) for time in times])
    broken = Tracks(numbers, 1 + (np.arange(50) > 22), boxes).select(found)
    detections = [one[None][: int(kept)] for one, kept in zip(boxes, found, strict=True)]
    for tracks in solved(frames, detections), link_tracks(broken, frames), link_tracks(broken, frames, fps=5):
        assert (tracks.frames.tolist(), set(tracks.ids)) == (numbers.tolist(), {1})
        assert tracks.boxes == pytest.approx(boxes, abs=0.5)


@pytest.mark.parametrize(("pause", "ids"), [(3, 1), (60, 2), (1e9, 2)])
@pytest.mark.parametrize("window", [16, 400])
def test_only_a_short_pause_is_bridged(pause, ids, window):
    times = np.arange(60) / 10 + pause * (np.arange(60) >= 30)
    tracks = solved(stamped(times), [[box(time if pause == 3 else 1)] for time in times], window=window)
    assert (tracks.frames.tolist(), len(set(tracks.ids))) == (list(range(1, 61)), ids)
    whole = link_tracks(tracks._with(ids=1), stamped(times))
    assert whole.boxes == pytest.approx(tracks.boxes, abs=0.5)


def test_frames_stamped_in_a_burst_are_tracked():
    assert solved(stamped(np.arange(5) * 1e-9), [[box(0)]] * 5, label=0).ids.tolist() == [1] * 5


def test_linking_refuses_time_that_runs_backwards():
    with pytest.raises(InputError, match="runs backwards"):
        link_tracks(Tracks([1, 2], 1, [box(0), box(0)]), stamped([5.0, 4.0]))


@pytest.mark.parametrize("trucks", [range(5, 60, 7), range(1, 50, 2), range(20, 40), range(40, 60)])
def test_a_car_that_flickers_to_truck_is_one_car(trucks):
    detections = [Detections([box(n / 10)], 0.9, 2 + (n in trucks), class_names=NAMES) for n in range(60)]
    tracks = solved(plain(60), detections)
    assert (set(tracks.ids), set(tracks.classes), tracks.class_names) == ({1}, {2}, NAMES)
    assert tracks.detection_index.tolist() == [0] * 60


@pytest.mark.parametrize(("seed", "lower"), [(0, 15), (1, 15), (2, 30)])
def test_a_rider_and_a_bicycle_stay_two_targets(seed, lower):
    rng, detections = np.random.default_rng(seed), []
    for n in range(80):
        boxes = np.array([box(n / 10), box(n / 10, 200 + lower)]) + rng.normal(0, 1.5, (2, 4))
        detections.append(Detections(boxes, 0.9, [0, 1]).select(rng.permutation(2)[rng.random(2) < 0.8]))
    tracks = solved(plain(80), detections)
    assert sorted(own.classes[0] for _, own in tracks.by_id()) == [0, 1]
    assert len(tracks) > 150
    used = tracks.select(tracks.detection_index >= 0)
    sources = zip(used.frames, used.detection_index, strict=True)
    assert [detections[frame - 1].classes[row] for frame, row in sources] == used.classes.tolist()


def test_a_car_that_is_also_found_as_a_truck_is_one_target():
    detections = [Detections([box(n / 10), box(n / 10, 201)], [0.9, 0.6], [2, 3]) for n in range(40)]
    assert solved(plain(40), detections).classes.tolist() == [2] * 40


def test_provisional_answers_have_classes_and_rows():
    answer = create_tracker("dcem").update(None, Detections([box(0), box(5)], 1, [2, 0], class_names=NAMES))
    assert (answer.classes.tolist(), answer.detection_index.tolist()) == ([2, 0], [0, 1])
    assert answer.class_names == NAMES


@pytest.mark.parametrize(("later", "classes"), [([0] * 20, {0, 2}), ([2] * 20, {2}), ([3, 3, 2, 3] * 5, {2})])
def test_linking_joins_by_votes_and_passes_on_rows(later, classes):
    numbers = np.r_[1:21, 26:46]
    boxes = [box(n / 10) for n in numbers]
    given = Tracks(numbers, 1 + (numbers > 22), boxes, 1, [2] * 20 + later, class_names=NAMES)
    assert link_tracks(given, fps=10).detection_index is None
    linked = link_tracks(given._with(detection_index=numbers), fps=10)
    assert (set(linked.classes), len(set(linked.ids)), linked.class_names) == (classes, len(classes), NAMES)
    assert linked.detection_index.tolist() == [n if n in numbers else -1 for n in linked.frames]
    assert link_tracks(given._with(classes=None), fps=10).classes is None


def test_linking_keeps_apart_ids_that_are_numbered_within_each_class():
    parts = [
        Tracks(range(1, 11), 1, [box(n / 10, 200 * kind) for n in range(10)], 1, kind) for kind in (1, 2)
    ]
    linked = link_tracks(Tracks.concatenate(parts), fps=10)
    assert [own.classes.tolist() for _, own in linked.by_id()] == [[1] * 10, [2] * 10]


@pytest.mark.parametrize("every", [2, 7, 15])
def test_a_slow_detector_leaves_no_frame_without_a_box(every):
    frames, steps = [Frame(None, n, 30, SIZE) for n in range(1, 91)], np.arange(90)
    boxes, index = np.array([box(n / 30) for n in steps]), np.where(steps % every, -1, 0)
    detections = [Detections.skipped() if n % every else boxes[n, None] for n in steps]
    held = Tracks(steps + 1, 1, boxes[steps - steps % every], detection_index=index)
    for tracks in solved(frames, detections), link_tracks(held, frames), link_tracks(held, fps=30):
        assert (tracks.ids.tolist(), tracks.detection_index.tolist()) == ([1] * 90, index.tolist())
        assert tracks.boxes == pytest.approx(boxes, abs=1)
