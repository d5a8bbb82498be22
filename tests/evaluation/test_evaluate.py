import numpy as np
import pandas as pd
import pytest

from mottrack import InputError, Tracks, evaluate, write_tracks
from mottrack.data.formats import format_tracks
from mottrack.evaluation.evaluate import EvaluationWarning

pytestmark = pytest.mark.filterwarnings("error")

FRAMES = np.arange(1, 11)
TRUTH = Tracks(FRAMES, 1, [(100 + 5 * frame, 80, 40, 90) for frame in FRAMES])
RESULT = Tracks(FRAMES, 1 + (FRAMES > 5), TRUTH.boxes + np.array([1, 2, 0, 0]), 0.5)
ROWS = np.loadtxt(format_tracks(RESULT).splitlines(), delimiter=",")
NAMES = ["frame", "id", "x", "y", "w", "h", "score"]


def lay_out(folder, tracks, *names):
    for name in names:
        write_tracks(folder / name, tracks)
    return folder


@pytest.mark.parametrize(
    "result",
    [
        ROWS,
        ROWS[:, :6].tolist(),
        pd.DataFrame(ROWS),
        pd.DataFrame(ROWS[:, :7], columns=NAMES).iloc[::-1, ::-1],
        pd.DataFrame(ROWS[:, :7], columns=NAMES).assign(id=list("aaaaabbbbb")).set_index(["frame", "id"]),
        RESULT.to_pandas(),
    ],
    ids=["array", "lists", "unnamed", "reordered", "indexed", "to_pandas"],
)
def test_tables_in_memory_score_like_files(tmp_path, result):
    truth = lay_out(tmp_path, TRUTH, "gt.txt") / "gt.txt"
    expected = evaluate(truth, lay_out(tmp_path, RESULT, "out.txt") / "out.txt").pooled
    assert evaluate(truth, result).pooled == expected == evaluate(TRUTH, RESULT).pooled
    assert (expected["MOTA"], expected["RMS"]) == pytest.approx((90, 5**0.5))


@pytest.mark.parametrize("result", [[], np.empty((0, 10)), pd.DataFrame(), pd.DataFrame(columns=NAMES)])
def test_an_empty_result_is_legal(result):
    assert evaluate(TRUTH, result).pooled["FN"] == 10


@pytest.mark.parametrize(
    ("result", "message"),
    [(None, "must be a path"), ([[1, 2], [1]], "differ in length"), (ROWS[[0, 1, 1]], "result, row 2")],
)
def test_wrong_tables_are_refused(result, message):
    with pytest.raises(InputError, match=message):
        evaluate(TRUTH, result)


@pytest.mark.parametrize(
    ("truths", "results"),
    [
        (["a.txt", "b.csv", "README.txt"], ["a.csv", "b.txt"]),
        (
            ["train/a/gt/gt.txt", "train/a/det/det.txt", "train/b/gt.txt", "train/b/x.txt"],
            ["x/data/a.txt", "B.txt"],
        ),
        (["a_gt.txt", "b/gt/gt.txt"], ["a/tracks.txt", "b_result.txt", "._a.txt"]),
    ],
)
def test_folders_need_no_prescribed_tree(tmp_path, truths, results):
    evaluation = evaluate(lay_out(tmp_path / "t", TRUTH, *truths), lay_out(tmp_path / "r", RESULT, *results))
    assert (list(evaluation.sequences), evaluation.pooled["TP"]) == (["a", "b"], 20)


def test_results_may_lie_inside_the_truths_folder(tmp_path):
    lay_out(tmp_path, TRUTH, "a.txt", "deeper/b.txt")
    assert evaluate(tmp_path, lay_out(tmp_path / "out", RESULT, "a.txt", "b.txt")).pooled["IDs"] == 2


def test_a_missing_result_counts_and_a_spare_one_is_reported(tmp_path):
    truths = lay_out(tmp_path / "t", TRUTH, "a.txt", "b.txt")
    with pytest.warns(EvaluationWarning) as caught:
        evaluation = evaluate(truths, lay_out(tmp_path / "r", RESULT, "a.txt", "c.txt"))
    assert [str(one.message)[:14] for one in caught] == ["b: no result w", "c.txt: this re"]
    assert (evaluation.missing, evaluation.pooled["FN"], evaluation.pooled["MOTA"]) == (["b"], 10, 45)


@pytest.mark.parametrize(
    ("results", "message"),
    [(["x/a.txt", "y/a.txt"], "could be the result of a"), (["z.txt"], "no result is named")],
)
def test_results_that_cannot_be_paired_are_refused(tmp_path, results, message):
    with pytest.raises(InputError, match=message):
        evaluate(lay_out(tmp_path / "t", TRUTH, "a.txt"), lay_out(tmp_path / "r", RESULT, *results))


def test_a_yolo_folder_is_one_result(tmp_path):
    for frame, (x, y, w, h) in zip(FRAMES, TRUTH.boxes / 400, strict=True):
        (tmp_path / f"clip_{frame}.txt").write_text(f"0 {x + w / 2} {y + h / 2} {w} {h} 3\n")
    assert evaluate(TRUTH, tmp_path, image_size=(400, 400)).pooled["MOTP"] == pytest.approx(100)


def test_otb_truth_starts_from_boxes():
    assert evaluate(ROWS[:, 2:6], RESULT).pooled["start"] == "boxes"


def test_swapped_files_are_refused_unless_a_protocol_is_named(tmp_path):
    truth = lay_out(tmp_path, TRUTH, "gt.txt") / "gt.txt"
    with pytest.raises(InputError, match=r"swapped.*--protocol"):
        evaluate(RESULT, truth)
    assert evaluate(RESULT, truth, protocol="mot15").pooled["TP"] == 10


@pytest.mark.parametrize(
    ("truth", "result", "message", "mend"),
    [
        (RESULT, TRUTH, "swapped", {"protocol": "mot15"}),
        (TRUTH, (ROWS - np.eye(10)[0])[1:], "--result-first-frame 0", {"result_first_frame": 0}),
        (
            TRUTH,
            np.c_[ROWS[:, :4], ROWS[:, 2:4] + ROWS[:, 4:6]],
            "box-format xyxy",
            {"result_box_format": "xyxy"},
        ),
    ],
    ids=["swapped", "frames from 0", "corners"],
)
def test_a_likely_mistake_names_the_option_that_mends_it(truth, result, message, mend):
    with pytest.warns(EvaluationWarning) as caught:
        evaluate(truth, result)
    assert message in str(caught[0].message)
    assert evaluate(truth, result, **mend).pooled["MOTP"] > 90


def test_a_result_may_run_past_the_truth():
    with pytest.warns(EvaluationWarning, match="runs to frame 10 and the truth to 7"):
        assert evaluate(TRUTH.select(slice(7)), RESULT).pooled["FP"] == 3


def test_events_name_the_sequence_and_keep_text_ids():
    result = RESULT.to_pandas().assign(id=["Ann"] * 5 + ["Bo"] * 5)
    events = evaluate({"hall": TRUTH}, {"hall": result}).events()
    columns = ["sequence", "frame", "kind", "result_id", "previous_id"]
    assert events[columns].to_numpy().tolist() == [["hall", 6, "switch", "Bo", "Ann"]]
