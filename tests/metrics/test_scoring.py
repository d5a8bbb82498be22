import math

import numpy as np
import pytest

from mottrack.core.boxes import areas, intersection, iou_matrix
from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.metrics import pairs
from mottrack.metrics.protocols import recognise_protocol
from mottrack.metrics.scoring import Score, pool, score_sequence

SMITH = ("SmithFP", "SmithFN", "SmithMultiTracker", "SmithMultiObject")


def smith_in_one_frame(truth, result):
    covers = 2 * intersection(truth[:, None], result[None]) / (areas(truth)[:, None] + areas(result)) > 0.5
    shares = intersection(truth[:, None], truth[None]) / areas(truth)[:, None] - np.eye(len(truth))
    visible = covers[~(shares > 0.8).any(axis=1)]
    errors = [~covers.any(axis=0), ~covers.any(axis=1), visible.sum(axis=1) - 1, visible.sum(axis=0) - 1]
    return [np.maximum(error, 0).sum() / max(len(truth), 1) for error in errors]


def test_smiths_errors_equal_their_definition(random_scene):
    total = np.zeros(4)
    for seed in range(20):
        truth, result = random_scene(seed)
        truth = truth.select(truth.scores != 0)
        frames = range(1, max(*truth.frames, *result.frames, 1) + 1)
        expected = np.mean(
            [smith_in_one_frame(truth.at(n).boxes, result.at(n).boxes) for n in frames], axis=0
        )
        summary = score_sequence(truth, result, protocol="mot15").summary()
        assert [summary[name] for name in SMITH] == pytest.approx(expected)
        total += expected
    assert total.all()


def test_the_sweep_finds_exactly_the_overlapping_pairs(monkeypatch):
    monkeypatch.setattr(pairs, "_CHUNK", 50)
    random = np.random.default_rng(0)
    frames = np.sort(random.choice([1, 2, 10**18, 10**18 + 1], (2, 200)))
    boxes = np.dstack([random.uniform(-200, 200, (2, 200, 2)), random.exponential(40, (2, 200, 2))])
    found, dense = pairs.overlapping(frames[0], boxes[0], frames[1], boxes[1]), np.zeros((200, 200))
    np.add.at(dense, (found.truth, found.result), found.similarity)
    assert np.allclose(dense, iou_matrix(*boxes) * (frames[0][:, None] == frames[1]))


def test_too_many_overlaps_are_refused(monkeypatch):
    monkeypatch.setattr(pairs, "MAX_PAIRS", 99)
    heap = Tracks(1, range(10), [(0, 0, 9, 9)] * 10)
    with pytest.raises(InputError, match="than the limit"):
        score_sequence(heap, heap)


def test_huge_frames_and_a_new_id_for_every_box_stay_cheap():
    frames = np.arange(1, 20_001) * 10**9
    tracks = Tracks(frames, frames * 1000, np.tile([0, 0, 10, 10], (len(frames), 1)))
    summary = score_sequence(tracks, tracks).summary()
    assert (summary["HOTA"], summary["IDF1"], summary["GT"]) == (100, 100, 20_000)


@pytest.mark.parametrize(
    ("classes", "name", "expected"),
    [
        (None, "MOT17-02", "MOT15"),
        ([0, 2], "", "MOT15"),
        ([1, 7], "", "MOT17"),
        ([1, 6], "MOT20-01", "MOT20"),
        ([1, 13], "", "MOT20"),
        ([1] * 130, "", "MOT20"),
        ([1] * 130, "MOT16-03", "MOT17"),
    ],
)
def test_the_protocol_is_recognised(classes, name, expected):
    count = len(classes or [1])
    flags = 1 if classes is None else np.equal(classes, 1)
    truth = Tracks(1, range(count), [(0, 0, 9, 9)] * count, flags, classes, 1)
    assert recognise_protocol(truth, name) == expected


@pytest.mark.parametrize(
    ("truth", "options", "message"),
    [
        (Tracks(), {}, "has no boxes"),
        (Tracks(1, 1, (0, 0, 9, 9), 0), {}, "0 in column 7"),
        (Tracks(1, 1, (0, 0, 9, 9), 1, 3), {"protocol": "mot17"}, "--protocol mot15"),
        (Tracks(1, 1, (0, 0, 9, 9)), {"protocol": "mot17"}, "needs classes"),
        (Tracks(1, 1, [(0, 0, 9, 9)] * 2), {}, "id 1 appears twice in frame 1"),
        (Tracks(1, 1, (0, 0, 9, 9)), {"rules": "motmetric"}, "did you mean 'motmetrics'"),
        (Tracks(1, 1, (0, 0, 9, 9)), {"threshold": 50}, "--match distance"),
        (Tracks(1, 1, (0, 0, 9, 9)), {"threshold": math.nan}, "must be above 0"),
    ],
)
def test_what_cannot_be_scored_is_refused(truth, options, message):
    with pytest.raises(InputError, match=message):
        score_sequence(truth, Tracks(), **options)


def test_stored_scores_pool_like_fresh_ones(random_scene):
    scores = [score_sequence(*random_scene(seed), start="boxes") for seed in range(3)]
    restored = [Score.from_json(score.to_json()) for score in scores]
    assert pool(restored).summary() == pool(scores).summary()


def test_a_pool_of_different_terms_names_both(random_scene):
    scene = random_scene(0)
    mixed = pool(
        [score_sequence(*scene, start="boxes", protocol="mot17"), score_sequence(*scene, protocol="mot15")]
    )
    assert (mixed.protocol, mixed.start) == ("MOT15+MOT17", "boxes+detections")
    assert "AUC" not in mixed.summary()
