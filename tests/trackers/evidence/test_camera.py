import numpy as np
import pytest

from mottrack import Frame, Tracks, create_tracker, open_sequence
from mottrack.core.boxes import share_in_image
from mottrack.core.opencv import cv2
from mottrack.metrics.scoring import score_sequence
from mottrack.trackers.evidence.camera import CameraMotion, CameraPath

NO_BOXES = np.empty((0, 4))


@pytest.fixture(scope="module")
def scenery():
    coarse = np.random.default_rng(0).integers(0, 255, (40, 54, 3), np.uint8)
    return cv2.resize(coarse, (640, 480), interpolation=cv2.INTER_CUBIC)


def motions(images, boxes=lambda index: NO_BOXES):
    camera = CameraMotion()
    return [camera.update(Frame(image, index + 1), boxes(index)) for index, image in enumerate(images)]


def test_recovers_pan_roll_and_zoom(scenery):
    truth = cv2.getRotationMatrix2D((300, 200), 1.0, 1.02) + np.array([[0, 0, 9], [0, 0, -5]])
    first, second = motions([scenery, cv2.warpAffine(scenery, truth, (640, 480))])
    corners = np.array([[0, 0, 1], [640, 480, 1]]).T
    assert first is None
    assert second @ corners == pytest.approx(truth @ corners, abs=0.7)


def test_a_pan_too_slow_to_see_between_frames_still_adds_up(scenery):
    shifts = [np.array([[1, 0, 0.125 * index], [0, 1, 0]]) for index in range(41)]
    found = motions(cv2.warpAffine(scenery, shift, (640, 480)) for shift in shifts)
    assert sum(one[0] @ [320, 240, 1] - 320 for one in found if one is not None) == pytest.approx(5, abs=0.8)


@pytest.mark.parametrize(("width", "boxed"), [(280, False), (480, True)])
def test_a_large_walker_before_a_noisy_fixed_camera_reads_as_still(scenery, width, boxed):
    noise = np.random.default_rng(0).integers(0, 8, (8, *scenery.shape), np.uint8)
    images = [cv2.add(scenery, grain) for grain in noise]
    for index, image in enumerate(images):
        image[:, 6 * index : 6 * index + width] = scenery[::-1, :width]
    found = motions(images, lambda index: np.array([[6.0 * index, 0, width, 480]]) if boxed else NO_BOXES)
    assert all(one is None for one in found)


def test_a_fixed_camera_needs_no_optical_flow_until_it_moves(scenery, monkeypatch):
    calls, flow = [], cv2.calcOpticalFlowPyrLK
    monkeypatch.setattr(cv2, "calcOpticalFlowPyrLK", lambda *a, **k: calls.append(1) or flow(*a, **k))
    noise = np.random.default_rng(0).integers(0, 6, (30, *scenery.shape), np.uint8)
    *still, moved = motions([*(cv2.add(scenery, grain) for grain in noise), np.roll(scenery, 2, axis=1)])
    assert still == [None] * 30
    assert len(calls) == 1
    assert moved @ [320, 240, 1] == pytest.approx([322, 240], abs=0.3)


def test_a_dashboard_does_not_hide_the_motion_beyond_it(scenery):
    panned = np.roll(scenery, 6, axis=1)
    panned[-100:] = scenery[-100:]
    assert motions([scenery, panned])[1] @ [320, 200, 1] == pytest.approx([326, 200], abs=0.5)


def test_blank_tiny_missing_and_resized_images_read_as_still(scenery):
    blank, tiny = np.zeros_like(scenery), np.zeros((1, 1, 3), np.uint8)
    assert motions([blank, blank, tiny, tiny, None, scenery, scenery[:200]]) == [None] * 7


def test_the_steady_view_undoes_the_steps_and_survives_an_endless_zoom():
    path = CameraPath()
    for number in range(2, 30_000):
        path.add(number, np.array([[1.05, 0, -10], [0, 1.05, 2]]))
    boxes, frames = (
        np.array([[100.0, 50, 20, 40], [95, 54.5, 21, 42], [1, 2, 3, 4]]),
        np.array([7, 8, 29_000]),
    )
    steady = path.to_steady(boxes, frames, 7)
    assert steady[1] == pytest.approx(boxes[0])
    assert path.to_image(steady, frames, 7) == pytest.approx(boxes, abs=1e-3)


def test_real_frames_panned_along_a_known_path(data_dir):
    sequence, size = open_sequence(data_dir / "mot15" / "TUD-Stadtmitte"), (540, 440)
    times = np.arange(100)
    corners = np.column_stack(
        [50 + 45 * np.sin(times / 4), 20 + 15 * np.sin(times / 3), 0 * times, 0 * times]
    ).astype(int)
    corners[:, :2] += np.random.default_rng(0).integers(-5, 6, (len(times), 2))  # a shaky hand
    camera, errors = CameraMotion(), []
    trackers = [create_tracker("dcem", camera_motion=switch) for switch in (True, False)]
    for index, whole in zip(times, sequence, strict=False):
        x, y = corners[index, :2]
        frame, found = (
            Frame(whole.image[y : y + size[1], x : x + size[0]], whole.number),
            sequence.detections[whole.number],
        )
        boxes = found.boxes - corners[index]
        motion = camera.update(frame, boxes)
        if index:
            shift = 0 if motion is None else motion @ [270, 220, 1] - [270, 220]
            errors.append(shift + corners[index, :2] - corners[index - 1, :2])
        for tracker in trackers:
            tracker.update(frame, np.column_stack([boxes, found.scores])[share_in_image(boxes, size) > 0.6])
    assert np.abs(errors).max() < 0.5
    assert np.abs(np.sum(errors, axis=0)).max() < 3

    truth = sequence.ground_truth.select(sequence.ground_truth.frames <= len(times))
    truth = Tracks(truth.frames, truth.ids, truth.boxes - corners[truth.frames - 1])
    truth = truth.select(share_in_image(truth.boxes, size) > 0.6)
    steadied, shaken = (score_sequence(truth, tracker.finish()).summary()["HOTA"] for tracker in trackers)
    assert steadied > shaken + 3
