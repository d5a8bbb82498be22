import numpy as np
import pytest

import mottrack
from mottrack.core.boxes import centres, iou_matrix


def paths(scene):
    return centres(scene.ground_truth.boxes).reshape(scene.length, -1, 2)


def test_balls_keep_to_the_speed_limit_and_the_image():
    scene = mottrack.synthetic_sequence("balls", start="boxes", frames=400, width=200)
    assert np.linalg.norm(np.diff(paths(scene), axis=0), axis=2).max() == pytest.approx(2)
    assert (paths(scene) >= 10).all()
    assert (paths(scene) <= np.subtract(scene.size, 10)).all()


def test_a_ball_is_drawn_where_the_truth_says_to_a_fraction_of_a_pixel():
    scene = mottrack.synthetic_sequence("balls", targets=1, frames=20, width=160)
    for number, centre in enumerate(paths(scene)[:, 0], 1):
        drawn = np.argwhere(scene.mask(number) == 1).mean(axis=0)[::-1] + 0.5
        assert drawn == pytest.approx(centre, abs=0.15)


@pytest.mark.parametrize("behind", [1, 2])
def test_3123_shows_three_one_two_and_three_balls(behind):
    scene = mottrack.synthetic_sequence(3123, behind=behind)
    visible = [np.unique(scene.mask(number))[1:].tolist() for number in (1, 51, 90, 130)]
    assert visible == [[1, 2, 3], [1], [1, 2], [1, 2, 3]]


def test_the_crowd_repeats_for_a_seed_and_differs_between_seeds():
    first, again, other = (mottrack.synthetic_sequence("crowd", frames=5, seed=seed) for seed in (1, 1, 2))
    assert first.ground_truth == again.ground_truth != other.ground_truth
    assert np.array_equal([frame.image for frame in first][-1], next(again.frames_at([5])).image)


def test_walkers_enter_leave_and_are_detected_imperfectly():
    scene = mottrack.synthetic_sequence("crowd", frames=120, fps=8)
    spans = np.array([(rows.frames[0], rows.frames[-1]) for _, rows in scene.ground_truth.by_id()])
    assert (spans[:, 0] > 1).any()
    assert (spans[:, 1] < 120).any()
    best = np.concatenate(
        [
            iou_matrix(found.boxes, scene.ground_truth.at(n).boxes).max(axis=1)
            for n, found in scene.detections.items()
        ]
    )
    assert 0.85 < (best > 0.5).mean() < 1
    assert 0.5 < (best > 0.5).sum() / len(scene.ground_truth) < 0.95


def test_a_lone_walker_fills_the_true_box():
    scene = mottrack.synthetic_sequence("crowd", targets=1, frames=1, occluder=False)
    pixels = np.argwhere(scene.mask(1))[:, ::-1]
    drawn = np.r_[pixels.min(axis=0), np.ptp(pixels, axis=0) + 1]
    assert iou_matrix(drawn[None], scene.ground_truth.boxes)[0, 0] > 0.9


def test_a_misspelt_option_is_refused():
    with pytest.raises(mottrack.InputError, match="did you mean 'targets'"):
        mottrack.synthetic_sequence("balls", target=3)
