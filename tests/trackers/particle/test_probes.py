import numpy as np
import pytest

import mottrack
from mottrack.core.boxes import centres
from mottrack.trackers.particle.clouds import Clouds
from mottrack.trackers.particle.probes import PROBES, probed_distances


class Bowl(mottrack.AppearanceModel):
    """A tilted paraboloid about the reference, which is a place."""

    boxes_read = 0

    def describe(self, frame, boxes):
        self.boxes_read += len(boxes)
        return centres(boxes)

    def compare(self, references, others):
        x, y = np.moveaxis(references[:, None] - others, 2, 0)
        return 0.1 + (x * x + x * y + 2 * y * y) / 1000


def clouds_about(boxes, references, deviation, count=300):
    states = np.zeros((len(boxes), count, 6))
    states[..., :2] = centres(boxes)[:, None]
    states[..., :2] += np.random.default_rng(0).uniform(-1, 1, (len(boxes), count, 2)) * deviation * 3**0.5
    states[..., 2:4] = boxes[:, None, 2:]
    return Clouds(states, np.full(states.shape[:2], 1 / count), references, np.zeros((len(boxes), 2)))


@pytest.mark.parametrize("deviation", [0, 2])
def test_nine_readings_give_a_paraboloid_exactly_and_unsure_clouds_are_read_whole(deviation):
    boxes, model = np.array([[10.0, 20, 30, 60], [200, 50, 20, 40], [90, 90, 9, 9]]), Bowl()
    clouds = clouds_about(boxes, centres(boxes) + np.array([3, -2]), deviation)
    sure = np.array([True, False, True])
    probed = probed_distances(model, None, clouds, sure, ~sure)
    assert model.boxes_read == 2 * PROBES + 300
    assert probed == pytest.approx(model.distances(None, clouds.references, clouds.boxes))


def test_npf_reads_no_pixels_for_a_target_that_the_detector_missed():
    tracker = mottrack.create_tracker("npf", appearance=f"{__name__}:Bowl", match_colours=False)
    image = np.zeros((99, 99, 3), np.uint8)
    for _ in range(9):
        tracker.update(image, [[10, 20, 30, 60]])
    read, sigmas = tracker.appearance.boxes_read, tracker.diagnostics()["sigma"]
    tracker.update(image, mottrack.Detections())
    assert (tracker.appearance.boxes_read, tracker.diagnostics()["sigma"]) == (read, {1: sigmas[1]})


@pytest.mark.parametrize(("name", "explained"), [("histogram", 0.85), ("kernel-histogram", 0.7)])
def test_probes_explain_most_of_the_variance_of_a_walkers_distances(name, explained):
    sequence, model = (
        mottrack.synthetic_sequence("crowd", frames=3, targets=4),
        mottrack.create_appearance(name),
    )
    frame, boxes = next(iter(sequence)), sequence.ground_truth.at(1).boxes
    clouds = clouds_about(boxes + np.array([4, 2, 0, 0]), model.describe(frame, boxes), deviation=1.5)
    exact = model.distances(frame, clouds.references, clouds.boxes)
    sure = np.ones(len(boxes), bool)
    probed = probed_distances(model, frame, clouds, sure, ~sure)
    assert (probed - exact).var() < (1 - explained) * exact.var(axis=1).mean()
