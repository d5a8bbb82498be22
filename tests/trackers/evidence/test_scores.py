import numpy as np
import pytest

import mottrack
from mottrack.trackers.evidence.scores import ScoreCalibrator


def calibrated(frames):
    calibrator = ScoreCalibrator()
    return [calibrator.probabilities(detections) for detections in frames]


def test_scale_and_offset_of_the_scores_do_not_matter():
    frames = mottrack.synthetic_sequence("crowd", frames=40, clutter=2).detections.values()
    shifted = [mottrack.Detections(found.boxes, 250 * found.scores - 1e4) for found in frames]
    assert np.concatenate(calibrated(shifted)) == pytest.approx(np.concatenate(calibrated(frames)))


@pytest.mark.parametrize(("flickers", "believed"), [(True, False), (False, True)])
def test_a_weak_detection_is_doubted_only_if_weak_ones_flicker(flickers, believed):
    boxes = [[[0, 0, 9, 9], [20, 0, 9, 9], [40 + 20 * n * flickers, 0, 9, 9]] for n in range(100)]
    weakest = calibrated([mottrack.Detections(row, [0.9, 0.8, 0.3]) for row in boxes])[-1][2]
    assert (weakest > 0.8) if believed else (weakest < 0.3)


def test_equal_scores_are_believed():
    assert (calibrated([mottrack.Detections([[0, 0, 9, 9]] * 2, -1.0)] * 3)[-1] > 0.8).all()
