"""What every built-in tracker promises."""

import numpy as np
import pytest

import mottrack
from mottrack.core import kernels
from mottrack.core.opencv import cv2
from mottrack.trackers import TRACKERS, tracker_class

FROM_DETECTIONS = [name for name in TRACKERS.names() if "detections" in tracker_class(name).starts_from]
FROM_BOXES = [name for name in TRACKERS.names() if "boxes" in tracker_class(name).starts_from]


@pytest.fixture(scope="module")
def scene():
    return mottrack.synthetic_sequence(
        "crowd", targets=7, frames=14, fps=10, width=320, seed=4, occluder=False
    )


def track(name, scene, picture=lambda frame: frame.image, **options):
    tracker = mottrack.create_tracker(name, fps=scene.fps, **options)
    answers = [tracker.update(picture(frame), scene.detections.get(frame.number)) for frame in scene]
    return tracker, answers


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
def test_footage_without_colour_or_without_frames(name, picture, scene):
    assert idf1(scene, track(name, scene, picture)[0]) > 50


@pytest.mark.parametrize("name", FROM_DETECTIONS)
def test_no_frames_no_detections_and_odd_boxes(name):
    assert len(mottrack.create_tracker(name).finish()) == 0
    image = cv2.resize(np.random.default_rng(0).integers(0, 255, (6, 8, 3), np.uint8), (81, 61))
    odd = [
        [-10, -10, 25, 30, 5],
        [70, 50, 40, 40, 5],
        [900, 900, 9, 9, 5],
        [30, 30, 0, 9, 5],
        [40, 9, 0.3, 0.3, 5],
    ]
    tracker = mottrack.create_tracker(name)
    for detections in [None, [], np.empty((0, 5)), *[odd] * 6, None, None, odd]:
        tracker.update(image, detections)
    assert (tracker.finish().frames > 3).all()


@pytest.mark.parametrize("name", FROM_BOXES)
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_start_boxes_are_followed_in_every_frame_even_out_of_the_image(name, preset, request):
    models = request.getfixturevalue("nano_models") if name == "nano" else {}
    tracker = mottrack.create_tracker(
        name, preset=preset, boxes=[[44, 10, 16, 16], [5, 35, 14, 20]], **models
    )
    for number in range(12):
        image = np.full((60, 64, 3), 90, np.uint8)
        image[10:26, 44 + 2 * number : 60 + 2 * number] = 0, 0, 255
        image[35:45, 5:19], image[45:55, 5:19] = (255, 200, 0), (0, 60, 0)
        tracker.update(image)
    tracks = tracker.finish()
    assert tracks.ids.tolist() == [1, 2] * 12
    assert tracks.at(1).boxes.tolist() == [[44, 10, 16, 16], [5, 35, 14, 20]]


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
