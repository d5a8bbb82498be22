import math

import pytest

from mottrack.core.tracks import Tracks
from mottrack.metrics.curves import precision_curve, rms_curve, success_curve
from mottrack.metrics.scoring import score_sequence

TWO_STILL = [(frame, target, 300 * target) for frame in range(1, 5) for target in (1, 2)]


def from_boxes(truth, result, *names):
    summary = score_sequence(truth, result, start="boxes").summary()
    return [summary[name] for name in names]


def test_errors_in_closed_form():
    truth = Tracks([1, 2], 1, [(0, 0, 100, 100)] * 2)
    result = Tracks([1, 2], 5, [(3, 4, 100, 100), (0, 0, 112, 116)])
    expected = [math.sqrt((25 + 100) / 2), (5 + 10) / 2, (5 + 20) / 2]
    assert from_boxes(truth, result, "RMS", "CentreError", "BoxError") == pytest.approx(expected)
    assert rms_curve(truth, result).to_dict() == {1: 5, 2: 10}


def test_a_lost_target_counts_only_when_started_from_boxes(tracks):
    truth, result = tracks((1, 1, 0), (2, 1, 0)), tracks((1, 1, 0), (2, 1, 200))
    assert score_sequence(truth, result).summary()["RMS"] == 0
    assert from_boxes(truth, result, "RMS") == pytest.approx([200 / math.sqrt(2)])


def test_a_track_that_ends_stays_at_its_last_box_and_fails(tracks):
    truth, result = tracks((1, 1, 0), (2, 1, 10), (3, 1, 20)), tracks((1, 1, 0), (2, 1, 10))
    assert rms_curve(truth, result, start="boxes").tolist() == [0, 0, 10]
    assert from_boxes(truth, result, "Precision20", "Uncovered") == pytest.approx([200 / 3, 1])
    assert from_boxes(truth, Tracks(), "CentreError", "AssignedError", "AUC") == [10, 10, 0]


def test_success_and_precision_as_in_otb(tracks):
    truth = tracks(*((frame, 1, 0.1) for frame in (1, 2, 3, 5)))
    result = tracks((1, 1, 0.1), (2, 1, 20.1), (3, 1, 50.1), (4, 1, 999), (5, 1, 999))
    # The overlaps 1, 2/3, 1/3 and 0 lie above 20, 14, 7 and 0 of the 21 thresholds.
    auc = 100 * (20 + 14 + 7) / (4 * 21)
    assert from_boxes(truth, result, "AUC", "Precision20") == pytest.approx([auc, 50])
    assert success_curve(truth, result).mean() == pytest.approx(auc)
    assert precision_curve(truth, result)[[0, 19, 21]].tolist() == [25, 25, 50]


def test_tracks_belong_to_the_target_they_start_on_whatever_their_ids(tracks):
    result = tracks(*((frame, target - 1, x) for frame, target, x in TWO_STILL))
    assert from_boxes(tracks(*TWO_STILL), result, "RMS") == [0]


def test_a_target_that_enters_later_was_never_given(tracks):
    truth = tracks(*TWO_STILL, (3, 3, 900))
    assert from_boxes(truth, tracks(*TWO_STILL), "RMS", "FN") == [0, 1]


def test_a_swap_is_told_from_a_merge(tracks):
    swapped = tracks(*((frame, target if frame < 3 else 3 - target, x) for frame, target, x in TWO_STILL))
    merged = tracks(*((frame, target, x if frame < 3 else 300) for frame, target, x in TWO_STILL))
    names = "CentreError", "AssignedError", "Uncovered", "UncoveredAtEnd", "IDs"
    assert from_boxes(tracks(*TWO_STILL), swapped, *names) == [150, 0, 0, 0, 2]
    assert from_boxes(tracks(*TWO_STILL), merged, *names) == [75, 75, 2, 1, 0]
