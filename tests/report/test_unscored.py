"""The report without ground truth, on results whose every figure can be counted."""

import io
import shutil

import numpy as np
import pytest
from rich.console import Console

import mottrack
from mottrack.experiment.storage.store import StoredRun
from mottrack.report.terminal import print_summary
from mottrack.report.unscored.disagreements import find_disagreements

FIGURES = ["tracks", "median_length", "mid_image_starts", "mid_image_ends", "unused_detections"]


def track(number, first, last, x):
    return mottrack.Tracks(np.arange(first, last + 1), number, [[x, 40, 20, 40]] * (last - first + 1))


def joined(*tracks):
    return mottrack.Tracks.concatenate(tracks)


@pytest.fixture
def compared(footage, tmp_path):
    """At 5 fps, 'broken' changes an id in mid-image, and gives up a target that stands at the edge."""
    clip = shutil.copytree(footage / "a", tmp_path / "clip", ignore=shutil.ignore_patterns("gt"))
    results = {
        "whole": joined(track(1, 1, 30, 60), track(2, 1, 30, 2)),
        "broken": joined(track(1, 1, 10, 60), track(3, 11, 30, 60), track(2, 1, 15, 2)),
    }
    mottrack.write_tracks(clip / "det" / "det.txt", results["whole"])
    for label, tracks in results.items():
        mottrack.write_tracks(tmp_path / f"{label}.txt", tracks)

    def run(labels=results, **keys):
        trackers = [{"label": label, "results": str(tmp_path / f"{label}.txt")} for label in labels]
        config = {"sequences": [{"path": str(clip), "fps": 5, **keys}], "trackers": trackers}
        return mottrack.run(config, output=tmp_path / "run", jobs=1)

    return run


def test_the_figures_are_counted_and_rank_nothing(compared):
    run = compared()
    board = run.leaderboard().set_index("tracker")
    assert board[FIGURES].T.to_dict("list") == {"whole": [2, 30, 0, 0, 0], "broken": [3, 15, 1, 1, 25]}
    assert "rank" not in board
    assert (run.verdict().winner, run.verdict().next_command) == (None, f"mottrack label {run.path}")


def test_only_detections_that_the_trackers_got_can_be_unused(compared):
    unused = compared(detect_every=10).leaderboard()["unused_detections"]
    assert unused.tolist() == pytest.approx([0, 100 / 6])


def test_changed_detections_cost_only_their_figure(compared, tmp_path):
    path = compared().path
    mottrack.write_tracks(tmp_path / "clip" / "det" / "det.txt", track(1, 1, 30, 100))
    board = mottrack.load_run(path).leaderboard()
    assert board["unused_detections"].isna().all()
    assert board["mid_image_ends"].tolist() == [0, 1]


def test_the_terminal_and_the_page_show_the_disagreements(compared):
    run, console = compared(), Console(file=io.StringIO(), width=200)
    print_summary(StoredRun(run.path), console)
    page = (run.path / "report.html").read_text()
    for text in (console.file.getvalue(), page):
        for claim in ("whole sees one target", "broken sees two different ones", "broken sees none there"):
            assert claim in text
    assert page.count("<image ") == 8
    assert "How to get a ranking" in page
    assert "Leaderboard" not in page


def test_one_tracker_without_frames_is_told_to_bring_truth(compared, tmp_path):
    shutil.rmtree(tmp_path / "clip" / "img1")
    run = compared(["whole"])
    assert run.verdict().next_command is None
    assert "ground_truth: FILE" in run.verdict().sentence
    assert "two trackers to disagree" in (run.path / "report.html").read_text()


def test_other_ids_loose_boxes_and_a_late_start_are_no_disagreement():
    results = {"a": track(1, 1, 200, 60), "b": track(9, 4, 200, 63), "c": track(5, 1, 200, 70)}
    assert find_disagreements(results, 200, 25) == []


def test_disagreements_are_spread_over_the_clip_and_name_both_camps():
    pieces = joined(*(track(k, 50 * k + 1, 50 * k + 50, 60) for k in range(12)))
    targets = joined(*(track(k + 1, max(50 * k - 24, 1), 50 * k + 25, 60) for k in range(13)))
    found = find_disagreements({"a": pieces, "b": targets, "c": pieces}, 600, 25)
    assert [(one.frames[0] - 1) // 100 for one in found] == list(range(6))
    for one in found:
        follow, split = one.camps
        assert sorted([follow.trackers, split.trackers]) == [["a", "c"], ["b"]]
        assert follow.ids[0] == follow.ids[1]
        assert split.ids[0] != split.ids[1]
