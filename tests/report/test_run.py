import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mottrack


def test_the_leaderboard_is_the_mean_of_the_pooled_seeds(finished, awkward_label):
    board = mottrack.load_run(finished.path).leaderboard().set_index("tracker")
    assert list(board.index) == ["perfect", "jitter", awkward_label]
    assert list(board["seeds"]) == [1, 3, 1]
    seeds = finished.pooled.query("tracker == 'jitter'")["HOTA"]
    low, high = stats.ttest_1samp(seeds, 0).confidence_interval()
    assert board.loc["jitter", ["HOTA", "HOTA_margin"]].tolist() == pytest.approx(
        [seeds.mean(), (high - low) / 2]
    )
    assert np.isnan(board.loc["perfect", "HOTA_margin"])


def test_differences_cover_every_pair(finished):
    differences = finished.differences().set_index(["tracker", "rival"])
    means = finished.metrics.query("tracker == 'jitter'").groupby("sequence")["HOTA"].mean()
    low, high = stats.ttest_1samp(100 - means, 0).confidence_interval()
    row = differences.loc["perfect", "jitter"]
    assert len(differences) == 3
    assert [row["mean_lead"], row["mean_lead_margin"]] == pytest.approx([(low + high) / 2, (high - low) / 2])
    assert row["sequences_won"] == 3


def test_events_add_up_to_the_stored_scores(finished, awkward_label):
    kinds = finished.events(awkward_label, "b")["kind"].value_counts()
    row = finished.metrics.set_index(["tracker", "sequence"]).loc[[(awkward_label, "b")]].iloc[0]
    assert (kinds["switch"], kinds["miss"]) == (row["IDs"], row["FN"]) == (1, 10)


def test_start_modes_are_not_ranked_together(mixed):
    with pytest.raises(mottrack.InputError, match=r"2 separate rankings.*sequence='b'"):
        mixed.leaderboard()
    assert "AUC" in mixed.leaderboard(sequence="b")
    assert "AUC" not in mixed.leaderboard(sequence="c")
    assert "HOTA" not in mixed.leaderboard(sequence="unlabelled")


def test_protocols_are_not_ranked_together(footage, tmp_path):
    truth = mottrack.read_tracks(footage / "b" / "gt" / "gt.txt")
    with_classes = mottrack.Tracks(truth.frames, truth.ids, truth.boxes, classes=1, visibility=1.0)
    mottrack.write_tracks(tmp_path / "gt.txt", with_classes)
    sequences = [str(footage / "a"), {"path": str(footage / "b"), "ground_truth": str(tmp_path / "gt.txt")}]
    run = mottrack.run(
        {"sequences": sequences, "trackers": ["report_toys:Jitter"]}, output=tmp_path / "run", jobs=1
    )
    with pytest.raises(mottrack.InputError, match=r"MOT15 protocol.*MOT17 protocol"):
        run.verdict()


def test_the_same_footage_twice_is_one_observation(footage, tmp_path):
    sequences = [{"path": str(footage / "a"), "name": name} for name in "xyz"]
    trackers = [
        {"name": "report_toys:Jitter"},
        {"label": "perfect", "results": dict.fromkeys("xyz", str(footage / "perfect" / "a.txt"))},
    ]
    run = mottrack.run({"sequences": sequences, "trackers": trackers}, output=tmp_path, jobs=1)
    assert "3 different sequences; this run has 1" in str(run.verdict())


def test_a_tracker_that_failed_somewhere_is_not_ranked(mixed, awkward_label):
    assert list(mixed.leaderboard(sequence="c")["tracker"]) == ["jitter"]
    assert set(zip(mixed.failures["tracker"], mixed.failures["sequence"], strict=True)) == {
        (awkward_label, "c")
    }


@pytest.mark.filterwarnings("ignore:Glyph")
def test_plots_draw_the_data_whatever_the_label(finished, mixed, awkward_label):
    timeline = finished.plot_timeline(awkward_label, "a")
    *_, switches = timeline.axes[0].collections
    assert [segment[0, 0] for segment in switches.get_segments()] == [15.5]
    trajectories = finished.plot_trajectories("a", trackers=[awkward_label])
    assert [len(axes.lines) for axes in trajectories.axes] == [2, 3]
    success = mixed.plot_curves("b", trackers=["jitter", awkward_label])
    stored = mixed.metrics.query("sequence == 'b' and tracker == 'jitter' and seed == 0")["AUC"].item()
    assert success.axes[0].lines[0].get_ydata().mean() == pytest.approx(stored)
    speed = mixed.plot_speed(sequence="b")
    assert "jitter" in [text.get_text() for text in speed.axes[0].texts]
    for figure in (timeline, trajectories, success, speed):
        assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda run: run.tracks("jiter", "c"), "did you mean 'jitter'"),
        (lambda run: run.tracks("jitter", "c", seed=9), "seed 9"),
        (lambda run: run.plot_trajectories("framless"), "did you mean 'frameless'"),
        (lambda run: run.plot_curves("b", kind="sucess"), "did you mean 'success'"),
        (lambda run: run.plot_timeline("jitter", "unlabelled"), "no ground truth"),
        (lambda run: run.plot_speed(sequence="unlabelled"), "scored and timed"),
        (lambda run: mottrack.load_run(run.path.parent), "not a mottrack run"),
    ],
)
def test_mistakes_are_named(mixed, ask, message):
    with pytest.raises(mottrack.InputError, match=message):
        ask(mixed)


def test_tables_are_copies(finished):
    before = finished.leaderboard()
    changed = finished.leaderboard()
    changed["HOTA"] = 0.0
    pd.testing.assert_frame_equal(finished.leaderboard(), before)


def test_the_notebook_display_keeps_labels_as_text(mixed):
    html = mixed._repr_html_()
    assert "&lt;b id=" in html
    assert "<b id=" not in html
    assert html.count("<table>") == 3


def test_matplotlib_is_left_as_it_was(mixed, tmp_path):
    script = """
import sys, matplotlib
matplotlib.rcParams.update({"svg.fonttype": "path", "font.size": 30})
before = dict(dict.items(matplotlib.rcParams))
import mottrack
run = mottrack.load_run(sys.argv[1])
run.write_report(sys.argv[2])
run.plot_curves("b")
assert dict(dict.items(matplotlib.rcParams)) == before
assert "matplotlib.pyplot" not in sys.modules
"""
    page = tmp_path / "page.html"
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", script, mixed.path, page], check=True)
    assert page.read_bytes() == (mixed.path / "report.html").read_bytes()
