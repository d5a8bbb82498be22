"""What every built-in tracker promises."""

import numpy as np
import pytest

import mottrack
from mottrack.core import kernels
from mottrack.core.boxes import centres, iou, iou_matrix
from mottrack.core.opencv import cv2
from mottrack.trackers import TRACKERS, tracker_class

FROM_DETECTIONS = [name for name in TRACKERS.names() if "detections" in tracker_class(name).starts_from]
FROM_BOXES = [name for name in TRACKERS.names() if "boxes" in tracker_class(name).starts_from]
SKIPPED = (9, 12)
NAMES = {3: "odd", 5: "even"}


@pytest.fixture(scope="module")
def scene():
    return mottrack.synthetic_sequence(
        "crowd", targets=7, frames=14, fps=10, width=320, seed=4, occluder=False
    )


def track(name, scene, picture=lambda frame: frame.image, detections=None, **options):
    tracker, found = mottrack.create_tracker(name, fps=scene.fps, **options), detections or scene.detections
    return tracker, [tracker.update(picture(frame), found.get(frame.number)) for frame in scene]


def class_under(boxes, truth):
    return np.where(truth.ids[iou_matrix(boxes, truth.boxes).argmax(axis=1)] % 2, 3, 5)


@pytest.fixture(scope="module")
def classed(scene):
    """The scene's detections with classes, behind a box without area that shifts their rows."""
    found = dict.fromkeys(SKIPPED, mottrack.Detections.skipped())
    for number in set(scene.detections) - set(SKIPPED):
        boxes = np.vstack([[9, 9, 0, 0], scene.detections[number].boxes])
        scores = np.append(0.9, scene.detections[number].scores)
        classes = class_under(boxes, scene.ground_truth.at(number))
        found[number] = mottrack.Detections(boxes, scores, classes, class_names=NAMES)
    return found


def idf1(scene, tracker):
    return mottrack.evaluate(scene.ground_truth, tracker.finish()).pooled["IDF1"]


@pytest.mark.parametrize("name", FROM_DETECTIONS)
def test_a_seed_gives_the_same_tracks_on_any_number_of_threads(name, scene, monkeypatch):
    monkeypatch.setattr(kernels, "_threads", 1)
    tracker, answers = track(name, scene, seed=3)
    monkeypatch.setattr(kernels, "_threads", 3)
    assert track(name, scene, seed=3)[0].finish() == tracker.finish()
    assert idf1(scene, tracker) > 50
    assert not [note for note in tracker.notes if "in no track" in note]
    assert all(set(answer.frames) <= {number} for number, answer in enumerate(answers, 1))
    if tracker.mode == "online":
        assert tracker.finish() == mottrack.Tracks.concatenate(answers)


@pytest.mark.parametrize("name", FROM_DETECTIONS)
@pytest.mark.parametrize("picture", [lambda frame: frame.grey, lambda frame: None], ids=["grey", "no frames"])
def test_classes_and_detection_rows_come_back_and_skipped_frames_get_boxes(name, picture, scene, classed):
    tracker, _ = track(name, scene, picture, classed)
    tracks = tracker.finish()
    assert idf1(scene, tracker) > 50
    assert (set(tracks.classes), tracks.class_names) == (set(NAMES), NAMES)
    assert (tracks.detection_index >= 0).mean() > 0.5
    for number in range(5, scene.length + 1):
        rows, truth = tracks.at(number), scene.ground_truth.at(number)
        assert (iou_matrix(truth.boxes, rows.boxes).max(axis=1, initial=0) > 0.3).mean() > 0.5
        assert (rows.classes == class_under(rows.boxes, truth)).mean() > 0.7
        detected = rows.select(rows.detection_index >= 0)
        assert (len(detected) == 0) == (number in SKIPPED)
        assert (iou(detected.boxes, classed[number].boxes[detected.detection_index]) > 0.3).all()


@pytest.mark.parametrize("name", FROM_DETECTIONS)
def test_no_frames_no_detections_and_odd_boxes(name):
    assert len(mottrack.create_tracker(name).finish()) == 0
    image = cv2.resize(np.random.default_rng(0).integers(0, 255, (6, 8, 3), np.uint8), (81, 61))
    plain = [45, 15, 15, 30]
    odd = [
        [*plain, 5],
        [-10, -10, 25, 30, 5],
        [70, 50, 40, 40, 5],
        [900, 900, 9, 9, 5],
        [30, 30, 0, 9, 5],
        [40, 9, 0.3, 0.3, 5],
    ]
    tracker = mottrack.create_tracker(name)
    for detections in [None, [], np.empty((0, 5)), *[odd] * 6, None, None, odd]:
        tracker.update(image, detections)
    tracks = tracker.finish()
    assert tracks.frames.min() > 3
    assert iou(tracks.at(9).boxes, np.array(plain)).max() > 0.5


@pytest.mark.parametrize("name", FROM_BOXES)
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_start_boxes_are_followed_in_every_frame_even_out_of_the_image(name, preset, request):
    models = request.getfixturevalue("nano_models") if name == "nano" else {}
    start = np.array([[38, 10, 16, 16], [5, 35, 14, 20]])
    tracker = mottrack.create_tracker(name, preset=preset, boxes=start, **models)
    for number in range(15):
        image = np.full((60, 64, 3), 90, np.uint8)
        image[10:26, 38 + 2 * number : 54 + 2 * number] = 0, 0, 255
        image[35:45, 5:19], image[45:55, 5:19] = (255, 200, 0), (0, 60, 0)
        tracker.update(image)
    tracks = tracker.finish()
    assert tracks.ids.tolist() == [1, 2] * 15
    assert tracks.at(1).boxes.tolist() == start.tolist()
    # The square has come 10 pixels. Its size is not checked, since any part of it has the same histogram.
    assert centres(tracks.at(6).boxes) == pytest.approx(np.array([[56, 18], [12, 45]]), abs=5)


@pytest.mark.parametrize(
    ("name", "box", "cause"),
    [
        ("pf", [5, 5, 0, 9], "is empty"),
        ("pf", [70, 5, 9, 9], "off the 64×48"),
        ("sort", [5, 5, 9, 9], "detections"),
    ],
)
def test_unusable_start_boxes_are_refused(name, box, cause):
    with pytest.raises(mottrack.InputError, match=cause):
        mottrack.create_tracker(name, boxes=[box]).update(np.zeros((48, 64), np.uint8))


def test_frames_out_of_order_or_after_the_end_are_refused():
    tracker = mottrack.create_tracker("pf")
    tracker.update(mottrack.Frame(number=5))
    with pytest.raises(mottrack.InputError, match="4 follows 5"):
        tracker.update(mottrack.Frame(number=4))
    tracker.finish()
    with pytest.raises(mottrack.InputError, match="finished"):
        tracker.update(None)
