import numpy as np
import pytest
from scipy.special import logit

import mottrack
from mottrack import Detections, Frame

PEERS = ["sort", "bytetrack", "ocsort", "botsort", "cbiou"]
SCALES = {
    "times 0.6": lambda scores: 0.6 * scores,
    "times 0.01": lambda scores: 0.01 * scores,
    "percentages": lambda scores: 100 * scores,
    "logits": logit,
    "negative": lambda scores: scores - 5,
    "all 0": lambda scores: 0.0,
    "all 0.3": lambda scores: 0.3,
    "all -1": lambda scores: -1.0,
}


def walkers(number, scale=lambda scores: scores):
    """Three targets, and a weak false box that is somewhere else in every frame."""
    rng = np.random.default_rng(number)
    boxes = [[20 + 2 * number, 120 * row, 40, 90] for row in range(3)] + [[70 * number, 500, 40, 90]]
    return Detections(boxes, scale(np.append(rng.uniform(0.88, 0.95, 3), 0.15)))


def run(name, detections, **params):
    tracker = mottrack.create_tracker(name, **params)
    for number, found in detections.items():
        tracker.update(Frame(number=number), found)
    return tracker.finish(), tracker.notes


@pytest.mark.parametrize("name", PEERS)
@pytest.mark.parametrize("scale", SCALES)
def test_targets_are_tracked_whatever_the_scale_of_the_scores(name, scale):
    tracks, notes = run(name, {number: walkers(number, SCALES[scale]) for number in range(1, 31)})
    lengths = [len(own) for _, own in tracks.by_id() if own.boxes[0, 1] < 400]
    assert len(lengths) == 3
    assert min(lengths) >= 25
    assert not [note for note in notes if "in no track" in note]


@pytest.mark.parametrize("name", PEERS)
def test_ordinary_scores_pass_unchanged_even_after_a_faint_start(name):
    faint = {number: Detections([[900, 9, 40, 90]], 0.4 + number / 100) for number in range(1, 6)}
    detections = faint | {number: walkers(number) for number in range(6, 20)}
    tracks, notes = run(name, detections)
    assert len(tracks.at(19)) == 3
    assert (tracks, notes) == run(name, detections, scores="raw")


def test_scaling_is_told_and_ends_with_the_first_ordinary_score():
    low = {number: walkers(number, SCALES["times 0.6"]) for number in range(1, 11)}
    assert "scaled" in run("bytetrack", low)[1][0]
    tracks, notes = run("bytetrack", low | {11: walkers(11)})
    assert (sorted(tracks.at(11).scores), notes) == (pytest.approx(sorted(walkers(11).scores[:3])), [])


def test_scores_are_left_alone_for_thresholds_that_were_fitted_to_them():
    low = {number: walkers(number, SCALES["times 0.6"]) for number in range(1, 11)}
    fitted = {"track_activation_threshold": 0.4, "high_conf_det_threshold": 0.3}
    tracks, notes = run("bytetrack", low, **fitted)
    assert len(tracks.at(10)) == 3
    assert (tracks, notes) == run("bytetrack", low, scores="raw", **fitted)


@pytest.mark.parametrize("name", ["bytetrack", "ocsort", "botsort", "cbiou"])
def test_raw_scores_below_the_thresholds_get_a_note_with_a_remedy_that_works(name):
    low = {number: walkers(number, SCALES["times 0.6"]) for number in range(1, 21)}
    tracks, (note,) = run(name, low, scores="raw")
    assert (len(tracks), "'scores: calibrated'" in note) == (0, True)
    assert len(run(name, low, scores="calibrated")[0]) > 50


@pytest.mark.parametrize("name", PEERS)
@pytest.mark.parametrize("gap", [4, 200])
def test_a_jump_in_the_frame_numbers_counts_as_that_many_empty_frames(name, gap):
    numbers = [*range(1, 9), *range(9 + gap, 17 + gap)]
    seen = {number: [[20, 20, 40, 90, 0.9]] for number in numbers}
    tracks = run(name, seen)[0]
    assert tracks == run(name, {number: seen.get(number) for number in range(1, 17 + gap)})[0]
    assert len(set(tracks.ids)) == (1 if gap == 4 else 2)


@pytest.mark.parametrize("name", PEERS)
def test_footage_given_at_every_third_frame_is_tracked(name):
    tracks = run(name, {number: walkers(number) for number in range(1, 60, 3)})[0]
    assert (len(set(tracks.ids)), len(tracks.at(58))) == (3, 3)


def test_cbiou_holds_a_target_that_moves_its_own_width_a_frame():
    darting = {number: [[40 * number, 20, 40, 40, 0.95]] for number in range(1, 13)}
    assert run("cbiou", darting)[0].ids.tolist() == [1] * 12
    assert len(run("cbiou", darting, buffer_ratio_first=0)[0]) < 3


@pytest.mark.parametrize("name", PEERS)
@pytest.mark.parametrize("between", [Detections.skipped(), None])
def test_between_detections_boxes_are_held_and_the_package_runs_at_the_lower_rate(name, between):
    """The second target is hidden for 1.6 s, which outlasts the memory only if the rate is the true one."""
    seen = [walkers(step).select([0] if 5 <= step < 13 else [0, 1]) for step in range(18)]
    slow = mottrack.create_tracker(name, fps=5)
    tracks, _ = run(name, {n + 1: between if n % 5 else seen[n // 5] for n in range(90)})
    for step, found in enumerate(seen):
        expected, held = slow.update(None, found), tracks.at(5 * step + 5)
        assert tracks.at(5 * step + 1) == expected._with(frames=5 * step + 1)
        assert held == expected._with(frames=5 * step + 5)
        assert (held.detection_index == -1).all()
    assert set(tracks.ids) == {1, 2, 3}


@pytest.mark.parametrize("name", PEERS)
def test_a_flickering_class_is_outvoted_and_each_row_tells_its_detection(name):
    boxes = np.array([[0, 0, 0, 0], [20, 20, 40, 90], [300, 20, 40, 90]])
    tracker = mottrack.create_tracker(name)
    for number in range(8):
        found = Detections(
            boxes, 0.9, [0, 2 if number == 6 else 1, 0], class_names=["person", "car", "truck"]
        )
        tracker.update(None, found.select(np.roll(np.arange(3), number)))
    tracks = tracker.finish().to_pandas()
    assert set(zip(tracks["x"], tracks["class_name"], strict=True)) == {(20, "car"), (300, "person")}
    assert (boxes[(tracks["detection_index"] - tracks["frame"] + 1) % 3, 0] == tracks["x"]).all()


@pytest.mark.parametrize("name", PEERS)
@pytest.mark.parametrize(("pause", "ids"), [(0.5, 1), (60, 2)])
def test_timestamps_carry_a_track_over_dropped_frames_but_not_over_a_pause(name, pause, ids):
    tracker = mottrack.create_tracker(name)
    for step in range(30):
        time = step / 25 + pause * (step >= 20)
        tracker.update(Frame(time=time), [[100 * (time % 60), 20, 40, 90, 0.9]])
    assert len(set(tracker.finish().ids)) == ids


def test_ended_tracks_are_forgotten_and_their_ids_not_reused():
    tracker, ids = mottrack.create_tracker("bytetrack", history=False, lost_track_buffer=1), set()
    for step in range(80):
        ids.update(tracker.update(None, [[100 * (step // 4), 20, 40, 90, 0.9]]).ids)
    assert ids == set(range(1, 21))
    assert len(tracker._roster._rows) == 1
