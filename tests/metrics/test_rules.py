import motmetrics
import numpy as np
import pytest

from mottrack.core.boxes import iou_matrix
from mottrack.metrics.events import event_table
from mottrack.metrics.scoring import score_sequence

RULES = ("trackeval", "motmetrics")
STILL = [(frame, 1, 0) for frame in range(1, 6)]


@pytest.mark.parametrize(
    ("truth", "result", "name", "expected"),
    [
        (STILL[:3], [(1, 1, 0), (2, 9, 500), (3, 1, 25), (3, 2, 0)], "IDs", (1, 0)),
        (STILL[:3], [(1, 1, 0), (3, 1, 0)], "FM", (0, 1)),
        ([(1, 1, 0), (2, 2, 500), (3, 1, 0)], [(1, 1, 0), (2, 2, 500), (3, 1, 0)], "FM", (1, 0)),
        (STILL, STILL[:4], "MT", (0, 1)),
        ([(1, 1, 0), (1, 2, 30), (1, 3, 60)], [(1, 1, 30), (1, 2, 60), (1, 3, 90)], "MOTA", (100 / 3, 100)),
    ],
    ids=["old id after a miss", "empty frame", "gap in the truth", "four of five", "most matches"],
)
def test_cases_that_tell_the_rules_apart(tracks, truth, result, name, expected):
    scores = [score_sequence(tracks(*truth), tracks(*result), rules=rules).summary()[name] for rules in RULES]
    assert scores == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_motmetrics_rules_give_that_packages_numbers(random_scene, seed):
    truth, result = random_scene(seed)
    accumulator = motmetrics.MOTAccumulator(auto_id=True)
    for frame in range(1, 26):
        true, found = truth.select(truth.scores != 0).at(frame), result.at(frame)
        overlaps = iou_matrix(true.boxes, found.boxes)
        accumulator.update(true.ids, found.ids, np.where(overlaps >= 0.5, 1 - overlaps, np.nan))
    counts = {"IDs": "num_switches", "FM": "num_fragmentations", "MT": "mostly_tracked", "ML": "mostly_lost"}
    theirs = motmetrics.metrics.create().compute(
        accumulator, metrics=[*counts.values(), "mota", "motp", "idf1"], return_dataframe=False
    )
    ours = score_sequence(truth, result, protocol="mot15", rules="motmetrics").summary()
    assert [ours[name] for name in counts] == [theirs[name] for name in counts.values()]
    expected = [100 * theirs["mota"], np.nan_to_num(100 * (1 - theirs["motp"])), 100 * theirs["idf1"]]
    assert [ours["MOTA"], ours["MOTP"], ours["IDF1"]] == pytest.approx(expected)


@pytest.mark.parametrize("rules", RULES)
def test_events_add_up_to_the_scores(random_scene, rules):
    names = {"match": "TP", "switch": "IDs", "fragment": "FM", "miss": "FN", "false positive": "FP"}
    for seed in range(5):
        scene = random_scene(seed)
        kinds, summary = (
            event_table(*scene, rules=rules)["kind"],
            score_sequence(*scene, rules=rules).summary(),
        )
        assert [(kinds == kind).sum() for kind in names] == [summary[name] for name in names.values()]


def test_an_event_holds_its_frame_ids_and_boxes(tracks):
    table = event_table(tracks(*STILL[:3]), tracks((1, 7, 0), (2, 8, 500), (3, 2**60 + 1, 10)))
    columns = [
        "frame",
        "kind",
        "truth_id",
        "result_id",
        "previous_id",
        "previous_frame",
        "truth_x",
        "result_x",
    ]
    rows = table[columns].astype(object).where(table[columns].notna(), None).to_numpy().tolist()
    assert rows == [
        [1, "match", 1, 7, None, None, 0, 0],
        [2, "miss", 1, None, None, None, 0, None],
        [2, "false positive", None, 8, None, None, None, 500],
        *([3, kind, 1, 2**60 + 1, 7, 1, 0, 10] for kind in ("match", "switch", "fragment")),
    ]
