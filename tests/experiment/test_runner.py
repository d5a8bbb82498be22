import csv
import errno
import json
import os
from pathlib import Path

import pytest

import mottrack
from mottrack import InputError
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.folder import claimed
from mottrack.experiment.storage.store import StoredRun

ECHO = "cheap_trackers:Echo"


@pytest.fixture
def redone(run):
    """Runs once. Each call then runs again, and returns the jobs whose tracks were written anew."""
    folder = run().path

    def again(**changes):
        for file in folder.glob("tracks/*/*/*.txt"):
            os.utime(file, (0, 0))
        assert not run(**changes).failures
        written = [file for file in folder.glob("tracks/*/*/*.txt") if file.stat().st_mtime]
        return {f"{file.parts[-3]} {file.stem} {file.parts[-2][5:]}" for file in written}

    return again


def test_the_run_folder(run, track_files):
    stored = run()
    assert sorted(track_files(stored.path)) == [
        f"tracks/{job}/{sequence}.txt"
        for job in ("echo/seed-0", "shaky/seed-0", "shaky/seed-1")
        for sequence in "ab"
    ]
    lines = (stored.path / "metrics.csv").read_text().splitlines()
    assert lines[0].startswith(
        "tracker,sequence,seed,HOTA,MOTA,MOTP,IDF1,IDs,FM,FP,FN,MT,ML,GT,RMS,ms_per_frame"
    )
    assert lines[1].startswith("echo,a,0,100.0,100.0,100.0,100.0,0,0,0,0,2,0,2,0.0,")
    assert len(lines) == 7
    assert stored.tracks("echo", "a") == stored.truth("a")
    assert stored.tracks("shaky", "a", 0) != stored.tracks("shaky", "a", 1)
    manifest = json.loads((stored.path / "run.json").read_text())
    assert (manifest["format_version"], manifest["versions"]["mottrack"]) == (1, mottrack.__version__)
    assert len(manifest["inputs"]["a"]["files"]) == 2


def test_eval_on_the_files_agrees_pooled_and_alone(run, tmp_path):
    stored = run()
    scores = mottrack.evaluate(tmp_path / "data", stored.path / "tracks/shaky/seed-1")
    rows = stored.metrics.query("tracker == 'shaky' and seed == 1").set_index("sequence")
    assert rows.loc["b", "HOTA"] == scores.sequences["b"]["HOTA"] < 100
    assert stored.pooled.query("tracker == 'shaky' and seed == 1")["HOTA"].item() == scores.pooled["HOTA"]


def test_only_what_a_change_affects_is_redone(redone, config, mot_folder):
    assert redone() == set()
    assert redone(seeds=3) == {"shaky a 2", "shaky b 2"}
    echo, shaky = config["trackers"]
    assert redone(trackers=[echo | {"params": {"shift": 0}}, shaky]) == set()
    assert redone(trackers=[echo | {"params": {"shift": 1}}, shaky]) == {"echo a 0", "echo b 0"}
    assert redone() == {"echo a 0", "echo b 0"}
    mot_folder("b", frames=9, offset=1)
    assert redone() == {"echo b 0", "shaky b 0", "shaky b 1"}


def test_new_truth_or_rules_only_score_again(redone, tmp_path):
    truth = tmp_path / "data/a/gt/gt.txt"
    truth.write_text(truth.read_text() + "1,3,500,500,10,10,1,-1,-1,-1\n")
    assert redone(evaluation={"rules": "motmetrics"}) == set()
    first = StoredRun(tmp_path / "run").metrics.iloc[0]
    assert (first["FN"], first["rules"]) == (1, "motmetrics")


def test_damaged_files_and_a_new_version_are_redone(redone, tmp_path, monkeypatch):
    (tmp_path / "run/tracks/echo/seed-0/a.txt").write_text("1,1,")
    (tmp_path / "run/jobs/shaky/seed-1/b.json").write_text("{")
    (tmp_path / "run/tracks/shaky/seed-0/a.txt").unlink()
    assert redone() == {"echo a 0", "shaky b 1", "shaky a 0"}
    monkeypatch.setattr(fingerprints, "__version__", "99")
    assert len(redone()) == 6


def test_an_edit_to_a_plug_in_or_its_helper_is_noticed(redone, config, tmp_path):
    (tmp_path / "own_helper.py").write_text("SHIFT = 1\n")
    (tmp_path / "own_tracker.py").write_text(
        "import own_helper, cheap_trackers\nclass Own(cheap_trackers.Echo): pass"
    )
    changes = {
        "trackers": [*config["trackers"], {"name": "own_tracker:Own", "label": "own"}],
        "python_path": [tmp_path, config["python_path"]],
    }
    assert redone(**changes) == {"own a 0", "own b 0"}
    assert redone(**changes) == set()
    (tmp_path / "own_helper.py").write_text("SHIFT = 2\n")
    assert redone(**changes) == {"own a 0", "own b 0"}


def test_a_dropped_tracker_leaves_the_table_but_not_the_disk(run, redone, config):
    assert set(run(trackers=config["trackers"][:1]).metrics["tracker"]) == {"echo"}
    assert redone() == set()


def test_a_failing_tracker_stops_no_other(run, config, track_files):
    run()
    stored = run(trackers=[{"name": "cheap_trackers:Raises", "label": "echo"}, config["trackers"][1]])
    assert [str(failure) for failure in stored.failures] == [
        f"echo on {name}, seed 0: in frame 3: ZeroDivisionError: a bug" for name in "ab"
    ]
    assert "cheap_trackers.py" in stored.failures[0].trace
    assert len(stored.metrics) == len(track_files(stored.path)) == 4


def test_a_full_disk_loses_nothing_finished(run, track_files, tmp_path, monkeypatch):
    whole = track_files(run(output=tmp_path / "whole").path)
    sync = os.fsync

    def fill_up(descriptor):
        if len(list(tmp_path.glob("run/jobs/*/*/*.json"))) >= 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fill_up)
        with pytest.raises(OSError, match=r"No space left.*tracks"):
            run()
    assert not list(tmp_path.rglob("*.partial"))
    assert "4 of 6 jobs have not run yet" in StoredRun(tmp_path / "run").notes[-1]
    kept = {file: file.stat().st_ino for file in tmp_path.glob("run/tracks/*/*/*.txt")}
    assert track_files(run().path) == whole
    assert len(kept) == 2 and all(file.stat().st_ino == inode for file, inode in kept.items())


@pytest.mark.parametrize("file", ["thesis.txt", "run.json"])
def test_a_foreign_folder_is_left_alone(run, tmp_path, file):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / file).write_text('{"format_version": 1}')
    with pytest.raises(InputError, match="mottrack run"):
        run()
    assert [item.name for item in (tmp_path / "run").iterdir()] == [file]


def test_a_second_run_on_one_folder_is_refused(run, tmp_path):
    with (
        claimed(tmp_path / "run", "run"),
        pytest.raises(InputError, match="another mottrack is working here"),
    ):
        run()
    assert len(run().metrics) == 6


def test_a_detector_runs_once_for_all_trackers_and_runs(run, tmp_path):
    log = tmp_path / "calls"
    detector = {"name": "cheap_trackers:one_box", "params": {"log": str(log)}}
    sequences = [{"synthetic": "balls", "targets": 2, "frames": 5, "detector": detector}]
    run(sequences=sequences)
    stored = run(sequences=sequences, seeds=3)
    assert log.read_text() == "." * 5
    assert stored.tracks("echo", "balls").boxes[0] == pytest.approx([10.1235, 10, 20, 30])
    assert len(mottrack.read_detections(stored.path / "detections/balls.txt")) == 5


def test_a_failing_detector_fails_only_its_sequence(run, config, tmp_path):
    detector = {"name": "cheap_trackers:one_box", "params": {"log": str(tmp_path)}}
    stored = run(
        sequences=[config["sequences"][0], {"synthetic": "balls", "frames": 2, "detector": detector}]
    )
    assert set(stored.metrics["sequence"]) == {"a"}
    assert len(stored.failures) == 3 and "the detector failed" in stored.failures[0].cause


def test_existing_results_join_and_can_be_linked(run, config, tmp_path):
    theirs = tmp_path / "theirs"
    theirs.mkdir()
    for name in "ab":
        lines = (tmp_path / "data" / name / "gt/gt.txt").read_text().splitlines(keepends=True)
        (theirs / f"{name}.txt").write_text("".join(line for line in lines if not line.startswith("5,")))
    stored = run(
        trackers=[
            {"label": "theirs", "results": theirs, "mode": "online"},
            {"label": "linked", "results": theirs, "mode": "online", "link": True},
            {"name": ECHO, "link": True},
        ]
    )
    rows = stored.metrics.query("sequence == 'a'")
    assert list(rows["tracker"]) == ["theirs", "linked", f"{ECHO}+link"]
    assert list(rows["FN"]) == [2, 0, 0]
    assert list(rows["mode"]) == ["online", "offline", "offline"]
    assert list(rows["ms_per_frame"].isna()) == [True, True, False]


def test_footage_without_truth_gives_counts_and_says_why(run, tmp_path):
    (tmp_path / "data/b/gt/gt.txt").unlink()
    stored = run()
    row = stored.metrics.query("sequence == 'b'").iloc[0]
    assert (row["frames"], row["boxes"], row["tracks"], row["ms_per_frame"] > 0) == (9, 18, 2, True)
    assert row[["HOTA", "IDs"]].isna().all() and stored.truth("b") is None
    assert "b: no ground truth" in stored.notes[0]


def test_each_tracker_runs_where_it_can_start(run, config):
    sequences = [config["sequences"][0], {"path": config["sequences"][1], "start": "boxes"}]
    stored = run(
        sequences=sequences, trackers=[config["trackers"][0], {"name": "cheap_trackers:Still", "label": "s"}]
    )
    assert stored.metrics[["tracker", "sequence", "start"]].to_numpy().tolist() == [
        ["echo", "a", "detections"],
        ["s", "b", "boxes"],
    ]
    assert "echo starts only from detections, so it skips b" in stored.notes


def test_any_name_is_safe_and_reads_back(run, config, tmp_path):
    labels = [
        "../../out",
        "=1+1",
        "NA",
        "007",
        'a,"b";\nc',
        "..",
        "CON",
        "é" * 300,
        "é" * 301,
        "a/b",
        "a%2Fb",
    ]
    sequences = [{"path": config["sequences"][0], "name": "@../x"}]
    stored = run(sequences=sequences, trackers=[{"name": ECHO, "label": label} for label in labels])
    assert {item.name for item in tmp_path.iterdir()} == {"data", "run"}
    assert len(list(stored.path.glob("tracks/*/seed-0/*.txt"))) == len(labels)
    again = StoredRun(stored.path)
    assert list(again.metrics["tracker"]) == labels
    assert all(len(again.tracks(label, "@../x")) == 24 for label in labels)
    with Path(stored.path / "metrics.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["tracker"] for row in rows] == [labels[0], "'=1+1", *labels[2:]]
    assert rows[0]["sequence"] == "'@../x"
