import numpy as np
import pytest

from mottrack.trackers.dcem.calibration import (
    chain_odds,
    doubling,
    overshadowing,
    probability,
    score_odds,
    size_odds,
)


def confidence(scores, steady):
    return probability(score_odds(scores, steady))


def test_confidence_follows_steadiness_whatever_the_scale_of_the_scores():
    rng = np.random.default_rng(0)
    scores = rng.random(5000)
    steady = rng.random(5000) < np.where(scores < 0.4, 0.1, 0.9)
    found = confidence(scores, steady)
    assert found[scores < 0.3].max() < 0.25
    assert found[scores > 0.5].min() > 0.9
    assert confidence(np.exp(9 * scores) - 500, steady) == pytest.approx(found)


def test_equal_or_meaningless_scores_are_all_trusted():
    rng = np.random.default_rng(0)
    steady = rng.random(5000) < 0.8
    assert confidence(np.full(5000, -3.0), steady).min() > 0.9
    assert confidence(rng.random(5000), steady).min() > 0.9


def test_without_scores_the_length_of_the_chain_decides():
    found = probability(chain_odds(np.ones(31), np.ones(31, bool), np.repeat([7, 8], [1, 30])))
    assert found[0] < 0.4 < 0.9 < found[1:].min()


def test_size_prior_doubts_only_what_leaves_a_ground_plane():
    rng = np.random.default_rng(0)
    feet = rng.uniform(250, 450, 500)
    heights = 0.5 * (feet - 100) * rng.normal(1, 0.04, 500)
    heights[:20] /= 3

    def odds(heights):
        boxes = np.column_stack([rng.uniform(0, 600, 500), feet - heights, 0.4 * heights, heights])
        return size_odds(boxes, np.full(500, 0.9), (640, 480))

    assert odds(heights)[:20].max() < 0.1
    assert odds(heights)[20:].min() == 1
    assert odds(rng.uniform(40, 200, 500)).mean() > 0.95


def test_overlapping_boxes_count_as_doubles_only_if_they_flicker():
    boxes = np.array([[0.0, 0, 40, 100], [5, 50, 30, 50], [200, 0, 40, 100]])
    overshadowed = np.tile(overshadowing(boxes, np.array([3, 2, 1])), 100)
    assert overshadowed[:3].tolist() == [0, 1, 0]
    assert doubling(overshadowed, steady=overshadowed == 0) == 1
    assert doubling(overshadowed, steady=np.ones(300, bool)) < 0.2
