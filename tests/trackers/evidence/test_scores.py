import numpy as np
import pytest
from scipy.optimize import isotonic_regression

from mottrack.trackers.evidence.scores import ScoreModel, _make_rising


def fitted(scores, steady):
    model = ScoreModel()
    model.fit_scale(scores)
    model.fit_steadiness(scores, steady)
    return model


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_scores_that_crowd_against_one_are_judged_by_how_steady_their_boxes_are(rng):
    scores = rng.uniform(0.9, 1, 5000)
    confidence = fitted(scores, rng.random(5000) < np.where(scores < 0.94, 0.09, 0.9)).confidence(scores)
    assert confidence[scores < 0.93] == pytest.approx(0.1, abs=0.05)
    assert confidence[scores > 0.95].min() > 0.85


@pytest.mark.parametrize("factor", [1, 0.6, 0.01, 100])
def test_a_steady_box_is_doubted_for_its_low_score_on_any_ratio_scale(factor):
    scores = factor * np.tile([0.1, 0.85, 0.9], 100)
    weak, _, best = fitted(scores, np.ones(300, bool)).confidence(scores[:3])
    assert weak < 0.2
    assert best > 0.95


def test_a_long_run_of_weak_boxes_does_not_make_them_confident():
    scores = np.append(np.full(4000, 0.2), 0.95)
    assert fitted(scores, np.ones(4001, bool)).confidence(scores[:1]) < 0.4


@pytest.mark.parametrize("scores", [[-1.0], [0.0], [1.0], [37.0], [-0.2, -0.1]])
def test_equal_scores_and_close_log_probabilities_are_believed(scores):
    scores = np.tile(scores, 50)
    assert fitted(scores, np.ones(len(scores), bool)).confidence(scores).min() > 0.9


def test_the_shares_rise_as_in_scipys_isotonic_regression(rng):
    for shares, counts in rng.random((20, 2, 16)):
        expected = isotonic_regression(shares, weights=counts).x
        _make_rising(shares, counts)
        assert shares == pytest.approx(expected)
