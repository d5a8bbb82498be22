"""From boxes, `npf` and `rbpf` outlast an occlusion and a change of light."""

import numpy as np
import pytest

import mottrack
from mottrack.core.boxes import iou
from mottrack.core.opencv import cv2

SIDE, SIZE = 30, (260, 120)

pytestmark = pytest.mark.parametrize("name", ["npf", "rbpf"])


def texture(seed, size):
    coarse = np.random.default_rng(seed).integers(0, 255, (size[1] // 6, size[0] // 6, 3), np.uint8)
    return cv2.resize(coarse, size, interpolation=cv2.INTER_CUBIC)


def picture(*lefts):
    """Identical squares on a fainter wall."""
    image = texture(0, SIZE) // 3 + 80
    for left in lefts:
        image[45 : 45 + SIDE, left : left + SIDE] = texture(1, (SIDE, SIDE))
    return image


def box(left):
    return np.array([left, 45.0, SIDE, SIDE])


def follow(name, images, *lefts, fps=10, **params):
    """The boxes by frame and target, and whether the first target was hidden."""
    tracker = mottrack.create_tracker(name, boxes=[box(left) for left in lefts], fps=fps, **params)
    answers = [(tracker.update(image).boxes, tracker.diagnostics()["hidden"][1]) for image in images]
    return tuple(np.array(column) for column in zip(*answers, strict=True))


@pytest.mark.parametrize(("fps", "seed"), [(7, 0), (25, 1)])
def test_a_target_that_returns_elsewhere_is_found(name, fps, seed):
    images = [picture(40)] * fps + [picture()] * 2 * fps + [picture(130)] * fps
    boxes, hidden = follow(name, images, 40, fps=fps, seed=seed)
    assert hidden.argmax() == fps
    assert iou(boxes[-1, 0], box(130)) > 0.7
    assert not hidden[-1]


@pytest.mark.parametrize(
    "params", [{"search_seconds": 0.5}, {"occlusion": 0}, {"preset": "paper", "particles": 40}]
)
def test_the_search_can_be_cut_short_or_switched_off(name, params):
    images = [picture(40)] * 8 + [picture()] * 8 + [picture(190)] * 4
    assert iou(follow(name, images, 40, **params)[0][-1, 0], box(190)) == 0


def test_a_walker_is_mostly_picked_up_behind_a_pillar(name):
    images = [picture(20 + 4 * k) for k in range(45)]
    for image in images:
        image[:, 90:150] = texture(2, (60, 120))
    ends = np.array([follow(name, images, 20, seed=seed)[0][-1, 0] for seed in range(5)])
    assert np.median(iou(ends, box(196))) > 0.6


def test_a_hidden_target_leaves_its_marked_twin_alone_and_is_found_beside_it(name):
    images = [picture(40, 108)] * 15 + [picture(108)] * 12 + [picture(40, 108)] * 12
    boxes, _ = follow(name, images, 40, 108, fps=25)
    assert iou(boxes[:, 0], box(108)).max() < 0.3
    assert iou(boxes[-1], np.array([box(40), box(108)])).min() > 0.7


def test_a_target_in_deep_shadow_is_followed_and_not_taken_for_hidden(name):
    images = [picture(20 + 4 * k) for k in range(30)]
    for image in images:
        image[:, 90:] //= 6
    boxes, hidden = follow(name, images, 20)
    assert iou(boxes[:, 0], np.array([box(20 + 4 * k) for k in range(30)])).min() > 0.6
    assert not hidden[-5:].any()


@pytest.mark.parametrize("start", [[0, 0, 0.2, 0.2], [-500, 3, 2000, 1], [250, 110, 400, 400]])
def test_odd_boxes_can_be_searched_for(name, start):
    tracker = mottrack.create_tracker(name, boxes=start, fps=5, particles=20)
    for image in [texture(3, SIZE)] * 5 + [picture() * 0] * 3:
        assert np.isfinite(tracker.update(image).boxes).all()


def test_real_footage(name, data_dir):
    scores = []
    for clip in ("Jogging-1", "Human8"):
        sequence = mottrack.open_sequence(data_dir / "otb-hard" / clip)
        tracker = mottrack.create_tracker(name, boxes=sequence.start_boxes.boxes)
        for frame in sequence:
            tracker.update(frame)
        scores.append(mottrack.evaluate(sequence.ground_truth, tracker.finish(), start="boxes").pooled["AUC"])
    assert np.mean(scores) > 62
