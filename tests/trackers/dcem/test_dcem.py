import numpy as np
import pytest

from mottrack import Detections, Frame, InputError, Tracks, create_tracker, open_sequence, synthetic_sequence
from mottrack.appearance.histogram import ColourHistogram
from mottrack.metrics.scoring import score_sequence


def track(sequence, name="dcem", change=lambda found: found, **params):
    tracker = create_tracker(name, **params)
    for frame in sequence:
        tracker.update(frame, change(sequence.detections.get(frame.number, Detections())))
    return tracker


def scores(sequence, tracker):
    return score_sequence(sequence.ground_truth, tracker.finish()).summary()


def from_boxes(boxes, numbers=None, **params):
    tracker = create_tracker("dcem", **params)
    for number, found in zip(numbers or range(1, len(boxes) + 1), boxes, strict=True):
        tracker.update(Frame(None, number, 10, (640, 480)), found)
    return tracker


@pytest.fixture(scope="module")
def crowd():
    return synthetic_sequence("crowd", frames=120, width=320)


@pytest.fixture(scope="module")
def tracked(crowd):
    return track(crowd)


def test_follows_a_crowd(crowd, tracked):
    result = scores(crowd, tracked)
    assert result["MOTA"] > 85
    assert result["IDF1"] > 88
    assert tracked.notes == []


def test_the_scale_of_the_scores_changes_nothing_and_their_offset_little(crowd, tracked):
    scaled = track(crowd, change=lambda found: Detections(found.boxes, found.scores / 4))
    assert scaled.finish() == tracked.finish() != Tracks()
    shifted = track(crowd, change=lambda found: Detections(found.boxes, 300 * found.scores - 1000))
    assert scores(crowd, shifted)["HOTA"] == pytest.approx(scores(crowd, tracked)["HOTA"], abs=2)


def test_diagnostics_hold_the_energy_term_by_term(tracked):
    tracked.finish()
    trace = tracked.diagnostics()["energy"]
    assert trace.loc[:, "data":].sum(axis=1).to_numpy() == pytest.approx(trace["total"])
    assert trace["total"].diff().max() < 1e-9
    assert trace["appearance"].iloc[-1] > 0


def test_the_base_never_looks_at_pixels():
    def unreadable():
        raise AssertionError

    tracker = create_tracker("dcem-base", camera_motion=False)
    for number in range(1, 31):
        tracker.update(Frame(unreadable, number, size=(640, 480)), [[100 + 3 * number, 100, 30, 70]])
    assert len(tracker.finish()) == 30
    assert not tracker.diagnostics()["energy"]["appearance"].any()


def test_adapts_to_agile_identical_targets():
    balls = synthetic_sequence("balls", targets=8, frames=100)
    assert scores(balls, track(balls))["HOTA"] > 75 > scores(balls, track(balls, adapt=False))["HOTA"]


def test_resolution_changes_nothing(walkers):
    def solved(zoom):
        tracker = create_tracker("dcem", fps=10)
        for boxes in walkers(0, 4, 40, spread=150):
            tracker.update(None, boxes * zoom)
        return tracker.finish()

    small = solved(1)
    assert len(small) > 100
    assert solved(4).boxes == pytest.approx(4 * small.boxes, rel=1e-4)


def test_windows_are_stitched_and_forgotten():
    boxes = [[[50 + 2 * t, 100, 30, 70], [500 - 2 * t, 300, 30, 70]] for t in range(200)]
    tracker = from_boxes(boxes, window=20, merge=False)
    assert tracker.diagnostics()["energy"]["window"].max() > 150  # before `finish`
    assert [len(own) for _, own in tracker.finish().by_id()] == [200, 200]


def test_a_target_faster_than_its_own_width_is_followed():
    tracks = from_boxes([[[20 + 35 * t, 200, 30, 70]] for t in range(16)]).finish()
    assert tracks.ids.tolist() == [1] * 16


def test_says_when_it_runs_on_boxes_alone():
    assert "boxes alone" in from_boxes([None]).notes[0]


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_degenerate_input_gives_a_valid_result(preset):
    assert len(from_boxes([], preset=preset).finish()) == 0
    assert len(from_boxes([None] * 5, preset=preset).finish()) == 0
    assert from_boxes([[[10, 20, 30, 70]]], preset=preset).finish().boxes == pytest.approx(
        np.array([[10, 20, 30, 70]])
    )


def test_one_frame_at_a_very_high_rate():
    tracker = create_tracker("dcem", fps=1000, linear_velocity=0)
    tracker.update(None, [[10, 20, 30, 70]])
    assert len(tracker.finish()) == 1


def test_other_appearance_models_work_if_they_give_numbers(crowd):
    assert scores(crowd, track(crowd, appearance="histogram"))["IDF1"] > 85
    with pytest.raises(InputError, match="describes a box by finite numbers"):
        track(crowd, appearance="subspace")


def test_a_description_that_is_not_finite_is_refused(crowd, monkeypatch):
    monkeypatch.setattr(ColourHistogram, "describe", lambda _, frame, boxes: np.full((len(boxes), 3), np.nan))
    with pytest.raises(InputError, match="by finite numbers"):
        track(crowd, appearance="histogram")


def test_one_very_crowded_frame():
    rng = np.random.default_rng(0)
    found = np.column_stack([rng.uniform(0, 600, (800, 2)), rng.uniform(10, 40, (800, 2)), rng.random(800)])
    tracker = create_tracker("dcem")
    tracker.update(rng.integers(0, 255, (640, 640, 3), np.uint8), found)
    tracks = tracker.finish()
    assert 100 < len(tracks) == len(set(tracks.ids)) <= 800


def test_answers_only_for_the_frames_it_was_given():
    numbers = [*range(1, 60, 2), 10**7]
    tracks = from_boxes([[[100 + 2 * t, 100, 30, 70]] for t in range(31)], numbers).finish()
    assert tracks.frames.tolist() == numbers


def test_accuracy_on_pets(data_dir):
    pets = open_sequence(data_dir / "mot15" / "PETS09-S2L1")
    result = scores(pets, track(pets, camera_motion=False))
    assert result["MOTA"] >= 87
    assert result["IDs"] <= 15
