import numpy as np
import pytest

import mottrack
from mottrack.trackers.pf import Pf

RED, BLUE = (30, 30, 220), (220, 60, 30)


def follow(walkers, frames, fps=10, **params):
    """`walkers(number)` lists (x, colour) of those who can be seen, and are detected, in a frame."""
    tracker = mottrack.create_tracker("pf", fps=fps, **params)
    for number in range(1, frames + 1):
        image = np.full((80, 300, 3), 150, np.uint8)
        for x, colour in walkers(number):
            image[20:60, max(x, 0) : max(x + 16, 0)] = colour
        tracker.update(image, [[x, 20, 16, 40, 1] for x, _ in walkers(number)])
    return tracker.finish()


def test_a_lone_false_detection_never_becomes_a_track():
    tracks = follow(lambda n: [(2 * n, RED)] + [(250, BLUE)] * (n == 8), 15)
    assert tracks.ids.tolist() == [1] * 15


@pytest.mark.parametrize(("colour", "memory", "ids"), [(RED, 3, {1}), (BLUE, 3, {1, 2}), (RED, 0, {1, 2})])
def test_a_lost_walker_gets_the_id_back_only_if_remembered_and_alike(colour, memory, ids):
    tracks = follow(
        lambda n: [(2 * n, RED)] * (n <= 20) + [(2 * n, colour)] * (n > 40), 50, memory_seconds=memory
    )
    assert set(tracks.ids) == ids
    assert len(tracks.at(35)) == 0


def test_a_short_gap_is_bridged_at_the_right_place():
    tracks = follow(lambda n: [(3 * n, RED)] * (n not in (20, 21)), 25)
    assert tracks.at(21).boxes[0] == pytest.approx([63, 20, 16, 40], abs=3)


def test_walkers_who_meet_and_turn_back_keep_their_ids_by_colour():
    tracks = follow(lambda n: [(100 - abs(n - 20), RED), (108 + abs(n - 20), BLUE)], 40)
    assert tracks.at(40).boxes[:, 0] == pytest.approx([80, 128], abs=3)


def test_the_motion_noise_rises_for_targets_that_swerve():
    scene = mottrack.synthetic_sequence("balls", targets=6, frames=150, width=320)

    def mota(adapt_motion):
        tracker = mottrack.create_tracker("pf", adapt_motion=adapt_motion, acceleration=0.1, particles=100)
        for number in range(1, scene.length + 1):
            tracker.update(None, scene.detections.get(number))
        return mottrack.evaluate(scene.ground_truth, tracker.finish()).pooled["MOTA"]

    assert mota(True) > 90 > 70 > mota(False)


@pytest.mark.parametrize("name", ["pf", "bis-pf"])
def test_camera_compensation_holds_the_tracks_through_a_shaking_view(name):
    scene = mottrack.synthetic_sequence(
        "crowd", targets=4, frames=40, width=480, misses=0, clutter=0, occluder=False
    )
    shifts = np.random.default_rng(0).integers(0, 30, scene.length)

    def hota(camera_motion):
        tracker = mottrack.create_tracker(name, camera_motion=camera_motion)
        for frame, shift in zip(scene, shifts, strict=True):
            boxes = scene.ground_truth.at(frame.number).boxes - [shift, 0, 0, 0]
            tracker.update(frame.image[:, shift : shift + 450], boxes)
        tracks = tracker.finish()
        steadied = mottrack.Tracks(
            tracks.frames, tracks.ids, tracks.boxes + np.outer(shifts[tracks.frames - 1], [1, 0, 0, 0])
        )
        return mottrack.evaluate(scene.ground_truth, steadied).pooled["HOTA"]

    assert hota(True) > 80 > hota(False)


def test_without_frames_the_particles_of_a_subclass_agree_with_those_drawn_from_the_kalman_filter():
    class Own(Pf):
        steps = 0

        def predict(self):
            self.steps += 1
            super().predict()

    trackers = exact, watched, own = Pf(), Pf(), Own()
    for number in range(20):
        for tracker in trackers:
            tracker.update(None, [[3 * number, 20, 16, 40, 1]] * (number < 17))
        drawn = watched.diagnostics()["particles"][1]
    moved = own.diagnostics()["particles"][1]
    assert own.steps == 19
    assert drawn.mean(axis=0) == pytest.approx(moved.mean(axis=0), abs=0.5)
    assert drawn.std(axis=0) == pytest.approx(moved.std(axis=0), rel=0.25, abs=1e-6)
    assert watched.finish() == exact.finish()


def test_a_hidden_targets_box_does_not_teach_it_its_occluders_colours():
    tracker = mottrack.create_tracker("pf")
    for number in range(60):
        image = np.full((200, 300, 3), 110, np.uint8)
        left = min(10 + 6 * number, 130)
        image[50:110, 140:170], image[40:130, left : left + 50] = (0, 0, 220), (220, 0, 0)
        tracker.update(image, [[140, 50, 30, 60, 0.9], [left, 40, 50, 90, 0.9]])
        if number == 0:
            first = tracker.lifecycle.tracks.embeddings.copy()
    kept = np.sqrt(first * tracker.lifecycle.tracks.embeddings).sum(axis=(1, 2))
    assert len(kept) == 2 and kept.min() > 0.95
