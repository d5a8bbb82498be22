import numpy as np
import pytest

from mottrack import Frame, InputError, Tracks, create_detector
from mottrack.core.boxes import centres

FRAMES = 600
BOX = [100, 50, 20, 40]
TRUTH = Tracks(np.arange(1, FRAMES + 1), 1, [BOX] * FRAMES)


def detect(numbers=range(1, FRAMES + 1), truth=TRUTH, **params):
    oracle = create_detector("oracle", truth=truth, **params)
    return [oracle.detect(Frame(None, number, size=(320, 240))) for number in numbers]


def test_by_default_it_gives_the_true_boxes_without_the_ignored_ones():
    (found,) = detect([1], Tracks(1, [1, 2], [BOX, [0, 0, 5, 5]], [1, 0]))
    assert (found.boxes.tolist(), found.scores.tolist()) == ([BOX], [1])


def test_noise_and_misses_are_as_set():
    boxes = np.vstack([found.boxes for found in detect(noise=0.1, misses=0.25)])
    assert len(boxes) / FRAMES == pytest.approx(0.75, abs=0.05)
    assert centres(boxes).mean(axis=0) == pytest.approx([110, 70], abs=0.5)
    assert centres(boxes).std(axis=0) == pytest.approx([2, 4], rel=0.1)


def test_clutter_is_as_set_and_inside_the_image():
    boxes = np.vstack([found.boxes for found in detect(misses=1, clutter=2)])
    assert len(boxes) / FRAMES == pytest.approx(2, abs=0.2)
    assert (boxes[:, :2] >= 0).all()
    assert (boxes[:, :2] + boxes[:, 2:] <= (320, 240)).all()


def test_a_frame_depends_on_the_seed_and_not_on_earlier_frames():
    alone, after_others, other_seed = (
        detect([3], noise=0.1),
        detect([1, 2, 3], noise=0.1),
        detect([3], noise=0.1, seed=1),
    )
    assert alone[0].boxes.tolist() == after_others[2].boxes.tolist() != other_seed[0].boxes.tolist()


def test_it_needs_truth():
    with pytest.raises(InputError, match="needs ground truth"):
        create_detector("oracle")
