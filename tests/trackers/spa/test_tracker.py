import numpy as np
import pytest

import mottrack
from benchmarks.bench_spa import crossing_pixels
from mottrack.core.boxes import iou, iou_matrix
from mottrack.core.opencv import cv2
from mottrack.trackers.spa import read_ahead
from mottrack.trackers.spa.flow import foreground_flow

RNG = np.random.default_rng(0)
GROUND = cv2.resize(RNG.integers(120, 200, (30, 60, 3), np.uint8), (240, 120))
RED, BLUE = (
    np.uint8(colour) + RNG.integers(0, 25, (24, 40, 3), np.uint8) for colour in ((0, 0, 200), (200, 0, 0))
)


def cars(number):
    """A red car passes in front of a blue one. Gives the image, the boxes and the exact mask."""
    boxes = np.array([[10 + 5 * number, 50, 40, 24], [180 - 4 * number, 38, 40, 24]])
    image, mask = GROUND.copy(), np.zeros(GROUND.shape[:2], int)
    for name, paint in ((2, BLUE), (1, RED)):
        x, y, width, height = boxes[name - 1]
        image[y : y + height, x : x + width], mask[y : y + height, x : x + width] = paint, name
    return image, boxes.astype(float), mask


def run(frames=30, detect=lambda number, boxes: boxes, **options):
    tracker = mottrack.create_tracker("spa", fps=10, **options)
    for number in range(1, frames + 1):
        image, boxes, _ = cars(number)
        tracker.update(image, detect(number, boxes))
    return tracker


def overlap(tracks, number):
    return iou(tracks.at(number).boxes, cars(number)[1])


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_crossing_targets_get_their_own_pixels(preset):
    state = run(20, boxes=cars(1)[1], preset=preset).diagnostics()
    exact = cars(19)[2]
    assert state["frame"] == 19
    assert (state["mask"] == exact)[exact > 0].mean() > 0.93
    x, y, names = state["points"].astype(int).T
    assert (exact[y, x] == names).mean() > 0.9


def test_update_answers_for_its_frame_and_finish_settles_the_last():
    tracker = mottrack.create_tracker("spa", fps=10)
    assert tracker.diagnostics() == {}
    for number in range(1, 11):
        answer = tracker.update(*cars(number)[:2])
        assert answer.frames.tolist() == [number] * 2
    assert overlap(answer, 10).min() > 0.8
    assert tracker.finish().frames.tolist() == np.repeat(range(1, 11), 2).tolist()
    state, exact = tracker.diagnostics(), cars(10)[2]
    assert state["frame"] == 10
    assert (state["mask"] == exact)[exact > 0].mean() > 0.95


def test_the_caller_may_reuse_its_image():
    tracker, buffer = mottrack.create_tracker("spa", fps=10), GROUND.copy()
    for number in range(1, 9):
        buffer[:], boxes, _ = cars(number)
        tracker.update(buffer, boxes)
    assert tracker.finish() == run(8).finish() != mottrack.Tracks()


def test_pixels_carry_tracks_through_a_crossing_without_detections():
    def detect(number, boxes):
        return boxes if number <= 12 else None

    assert overlap(run(24, detect).finish(), 24).min() > 0.7
    assert not len(run(24, detect, pixel_evidence=False).finish().at(24))


def test_silhouettes_correct_a_detector_whose_boxes_are_too_large():
    def detect(number, boxes):
        return boxes + np.array([-6, -3, 12, 6])

    fitted, plain = (overlap(run(34, detect, fit_boxes=fit).finish(), 34) for fit in (True, False))
    assert fitted.min() > plain.max() + 0.1


def test_only_in_sight_leaves_out_hidden_and_cut_off_targets():
    boxes = [[20, 20, 20, 40], [24, 26, 20, 40], [-8, 70, 20, 40], [100, 20, 20, 40]]
    tracker = mottrack.create_tracker("spa", boxes=boxes, only_in_sight=True)
    assert tracker.update(GROUND).ids.tolist() == [2, 4]


def test_large_frames_are_shrunk_and_their_masks_are_not():
    tracker = mottrack.create_tracker("spa", fps=10)
    for number in range(1, 6):
        image, boxes, exact = cars(number)
        tracker.update(cv2.resize(image, None, fx=6, fy=6)[:-1, :-1], 6 * boxes)
    tracker.finish()
    mask = tracker.diagnostics()["mask"]
    assert mask.shape == (719, 1439)
    assert (mask[3::6, 3::6] == exact)[exact > 0].mean() > 0.9


def test_a_moving_camera_is_noticed_and_segmentation_resumes_when_it_stops():
    tracker, segmented = mottrack.create_tracker("spa", fps=4), {}
    for number in range(1, 15):
        image, boxes, _ = cars(number)
        shift = 3 * np.clip(number - 3, 0, 3)
        tracker.update(image[shift : shift + 100], boxes - (0, shift, 0, 0))
        state = tracker.diagnostics()
        segmented[state["frame"]] = state["mask"].any()
        assert bool(tracker.notes) == (number > 3)
    assert "camera moves" in tracker.notes[0]
    assert [segmented[number] for number in (2, 5, 13)] == [True, False, True]
    assert tracker.finish().ids.tolist() == [1, 2] * 14


def test_a_frame_of_another_size_is_refused_and_the_tracks_are_kept():
    tracker = run(3)
    with pytest.raises(mottrack.InputError, match="frame 4 is 100×120, but the first is 240×120"):
        tracker.update(GROUND[:, :100])
    assert len(tracker.finish()) == 6


@pytest.mark.parametrize("shape", [(1, 1), (2, 300), (300, 3)])
def test_pictures_too_small_for_the_flow(shape):
    tracker = mottrack.create_tracker("spa", boxes=[[0, 0, *shape[::-1]]])
    for _ in range(3):
        tracker.update(np.full(shape, 90, np.uint8))
    assert tracker.diagnostics()["mask"].shape == shape
    assert len(tracker.finish()) == 3


def test_spacings_in_the_wrong_order_are_refused():
    with pytest.raises(mottrack.InputError, match="finest_spacing must not exceed"):
        mottrack.create_tracker("spa", finest_spacing=30)


@pytest.mark.parametrize("appearance", ["template", "histogram"])
@pytest.mark.parametrize("segmentation", ["none", "kmeans"])
def test_the_rivals_of_table_4_track(appearance, segmentation):
    tracker = run(10, preset="paper", appearance=appearance, segmentation=segmentation)
    assert overlap(tracker.finish(), 10).min() > 0.7


def test_crossing_walkers_are_divided_better_than_by_k_means():
    scene = mottrack.synthetic_sequence("crowd", seed=1, frames=40, fps=10, width=320)
    spa, kmeans = (np.divide(*crossing_pixels(scene, segmentation=name)) for name in ("spa", "kmeans"))
    assert spa >= 0.9
    assert spa > kmeans


def test_the_opening_of_pets(data_dir):
    pets, tracker = mottrack.open_sequence(data_dir / "mot15" / "PETS09-S2L1"), mottrack.create_tracker("spa")
    for frame in pets.frames_at(range(1, 101)):
        tracker.update(frame, pets.detections.get(frame.number))
    truth = pets.ground_truth.select(pets.ground_truth.frames <= 100)
    assert mottrack.evaluate(truth, tracker.finish()).pooled["MOTA"] >= 68  # the hardest stretch
    assert not tracker.notes


def test_seeds_share_foreground_and_flow_and_give_what_they_give_alone(monkeypatch):
    alone, flows = [run(8, seed=seed).finish() for seed in range(2)], []
    monkeypatch.setattr(
        read_ahead, "foreground_flow", lambda *arguments: flows.append(1) or foreground_flow(*arguments)
    )
    company = [mottrack.create_tracker("spa", seed=seed) for seed in (0, 1, 0)]
    for number in range(1, 9):
        image, boxes, _ = cars(number)
        frame = mottrack.Frame(image, number, fps=10)
        for tracker in company:
            tracker.update(frame, boxes[:1] if tracker is company[2] and number > 5 else boxes)
    assert len(flows) == 6 + 3  # from frame 3 on, and the third parts company at frame 6
    assert [tracker.finish() for tracker in company[:2]] == alone


def test_classes_and_detection_rows_with_skipped_and_dropped_frames():
    def check(answer, number):
        order = np.argsort(answer.classes)
        assert answer.classes[order].tolist() == [2, 7]
        assert iou(answer.boxes[order], cars(number)[1]).min() > 0.7
        assert answer.detection_index[order].tolist() == ([2, 1] if number % 3 == 1 else [-1, -1])

    numbers = [1, 2, 3, 4, 5, 6, 7, 10, 11, 12, 13]
    kept, forgetful = (mottrack.create_tracker("spa", history=history) for history in (True, False))
    for number in numbers:
        image, boxes, _ = cars(number)
        found = mottrack.Detections([[5, 5, 0, 0], *boxes[::-1]], classes=[0, 7, 2])
        given = mottrack.Frame(image, number, time=number / 10)
        found = found if number % 3 == 1 else mottrack.Detections.skipped()
        answer = kept.update(given, found)
        assert forgetful.update(given, found) == answer
        if number > 4:
            check(answer, number)
    tracks = kept.finish()
    for number in numbers[4:]:
        check(tracks.at(number), number)


def test_neither_flow_nor_forecast_spans_a_pause():
    tracker = mottrack.create_tracker("spa", fps=10)
    for number in range(1, 7):
        tracker.update(mottrack.Frame(cars(number)[0], time=number / 10), cars(number)[1])
    image, boxes, _ = cars(30)
    answer = tracker.update(mottrack.Frame(image, time=60.0), boxes)
    assert (iou_matrix(answer.boxes, boxes).max(axis=1) > 0.7).all()
    for number in range(31, 35):
        tracker.update(mottrack.Frame(cars(number)[0], time=57 + number / 10), cars(number)[1])
    assert ((tracker.diagnostics()["mask"] > 0) == (cars(33)[2] > 0)).mean() > 0.98
    assert overlap(tracker.finish(), 6).min() > 0.8


def test_a_track_may_coast_for_longer_than_it_keeps_its_particles():
    tracker = mottrack.create_tracker("spa", fps=10, coast_seconds=3, pixel_evidence=False)
    for number in range(1, 28):
        answer = tracker.update(GROUND, [[20, 20, 40, 24], [150, 60, 40, 24]][: 2 if number < 15 else 1])
    assert len(answer) == 2


def test_the_chosen_flow_is_used():
    default, variational = (run(4, flow=flow).diagnostics()["points"] for flow in ("dis", "variational"))
    assert len(variational)
    assert not np.array_equal(default, variational)
