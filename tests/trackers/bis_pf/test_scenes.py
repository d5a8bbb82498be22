import numpy as np
import pytest

import mottrack
from mottrack.core.boxes import centres


@pytest.mark.parametrize("behind", [1, 2])
def test_in_3123_the_hidden_ball_keeps_two_modes_and_is_picked_up_again(behind):
    scene = mottrack.synthetic_sequence("3123", behind=behind, start="boxes")
    frames = list(scene)
    occluders, successes = centres(scene.ground_truth.at(90).boxes[:2]), 0
    for seed in range(10):
        tracker = mottrack.create_tracker("bis-pf", seed=seed, boxes=scene.start_boxes.boxes)
        for frame in frames:
            tracks = tracker.update(frame)
            if frame.number == 90:
                inner = tracker.diagnostics()
        behind_each = np.linalg.norm(centres(inner["particles"][3]) - occluders[:, None], axis=2) < 10
        is_found = tracks.boxes == pytest.approx(scene.ground_truth.at(scene.length).boxes, abs=2)
        successes += is_found and (behind_each @ inner["weights"][3] > 0.2).all()
    assert successes >= 9  # one seed in 25 loses a mode


def follow(scene, *names):
    trackers = [mottrack.create_tracker(name, boxes=scene.start_boxes.boxes) for name in names]
    for frame in scene:
        for tracker in trackers:
            tracker.update(frame)
    return [mottrack.evaluate(scene.ground_truth, one.finish(), start="boxes").pooled for one in trackers]


def test_sixteen_balls_stay_covered_where_independent_filters_merge():
    bis_pf, pf = follow(
        mottrack.synthetic_sequence("balls", targets=16, frames=1000, start="boxes"), "bis-pf", "pf"
    )
    assert bis_pf["AssignedError"] <= 0.91
    assert bis_pf["Uncovered"] == 0
    assert pf["UncoveredAtEnd"] > 0


@pytest.mark.parametrize("name", ["mrf-jpf", "mcmc", "mfmc", "dmot"])
def test_each_baseline_keeps_two_clouds_on_one_ball_further_apart_than_pf(name):
    image = next(iter(mottrack.synthetic_sequence("3123"))).image

    def distance(name):
        tracker = mottrack.create_tracker(name, boxes=[[50, 160, 20, 20]] * 2, sigma=0.2)
        answers = [tracker.update(image).boxes for _ in range(25)]
        clouds = tracker.diagnostics()
        pairs = np.linalg.norm(clouds["particles"][1][:400, None] - clouds["particles"][2][:400], axis=2)
        assert np.isfinite(answers).sum() == 25 * 2 * 4
        return np.average(
            pairs, weights=np.outer(clouds["weights"][1][:400], clouds["weights"][2][:400]) + 1e-300
        )

    assert distance(name) > 1.2 * distance("pf")
