import csv
import shutil
from io import StringIO
from pathlib import Path

import numpy as np
import pytest
from rich.console import Console

import mottrack
from mottrack import MottrackError, Tracks, write_tracks
from mottrack.core.scope import Scope
from mottrack.experiment import gate
from mottrack.experiment.few_frames.sampling import choose_frames
from mottrack.experiment.labels import LabelFiles
from mottrack.experiment.runner import run_experiment
from mottrack.experiment.storage.store import StoredRun
from mottrack.experiment.tuning.search import tune
from mottrack.report.terminal import print_summary

LENGTH = 90
FRAMES = choose_frames(LENGTH, 20)
_frames, _ids = np.divmod(np.arange(LENGTH * 3), 3)
TRUTH = Tracks(_frames + 1, _ids + 1, np.array([10, 10, 50, 50]) + _ids[:, None] * [100, 0, 0, 0])
# 16 thresholds lie up to IoU 0.8. Above, a share p of the matches passes, which gives a HOTA of p / (2 − p).
AS_DRAFTED = 100 * (16 + sum(p / (2 - p) for p in (0.75, 0.5, 0.25))) / 19


def echo(label, shift=0.0):
    return {"name": "cheap_trackers:Echo", "label": label, "params": {"shift": shift}}


def on(frames, tracks=TRUTH):
    return tracks.select(np.isin(tracks.frames, frames))._with(scope=Scope(frames))


def label(run, frames=FRAMES, tracks=TRUTH, name="clip"):
    files = LabelFiles(run, name)
    write_tracks(files.confirmed, on(frames, tracks), format="cvat")
    write_tracks(files.draft, on(frames))
    return files


def printed(folder):
    console = Console(file=StringIO(), width=400)
    print_summary(StoredRun(folder), console)
    return console.file.getvalue()


@pytest.fixture
def config(tmp_path):
    rows = zip(TRUTH.frames, TRUTH.boxes + np.array([1, 1, 0, 0]), strict=True)
    (tmp_path / "clip/det").mkdir(parents=True)
    (tmp_path / "clip/det/det.txt").write_text(
        "".join(f"{t},-1,{x},{y},{w},{h},1\n" for t, (x, y, w, h) in rows)
    )
    return {
        "sequences": [{"path": str(tmp_path / "clip"), "name": "clip"}],
        "trackers": [echo("far", 20), echo("exact")],
        "output": str(tmp_path / "run"),
        "python_path": str(Path(__file__).parents[1] / "plugins"),
    }


@pytest.fixture
def rerun(config):
    return lambda **changes: run_experiment(config | changes, jobs=1)


@pytest.fixture
def folder(rerun):
    return rerun().path


def test_labels_rank_the_run_and_its_files_follow_them(folder):
    def stored_hota():
        with (folder / "metrics.csv").open() as file:
            return [row["HOTA"] and float(row["HOTA"]) for row in csv.DictReader(file)]

    label(folder)
    run = mottrack.load_run(folder)
    assert (run.verdict().winner, run.verdict().scope) == ("exact", "this footage")
    assert run.leaderboard()["HOTA"].tolist() == pytest.approx([AS_DRAFTED, 100 * 8 / 19])
    assert run.differences()["lead_margin"][0] == run.leaderboard()["HOTA_margin"][1] > 0
    assert "no ground truth" not in " ".join(run.notes)
    assert "20 labelled frames" in run.write_report().read_text()
    assert stored_hota() == pytest.approx([100 * 8 / 19, 100])
    shutil.rmtree(folder / "labels")
    mottrack.load_run(folder).write_report()
    assert stored_hota() == ["", ""]


def test_a_rerun_keeps_the_labels_and_scores_a_new_tracker_on_them(folder, rerun):
    before, record = label(folder).confirmed.read_bytes(), folder / "jobs/exact/seed-0/clip.json"
    written = record.stat().st_mtime_ns
    rerun(trackers=[echo("exact"), echo("twin")])
    assert (LabelFiles(folder, "clip").confirmed.read_bytes(), record.stat().st_mtime_ns) == (before, written)
    assert "exact and twin are too close to matter" in printed(folder)


@pytest.mark.parametrize("frames", [[45], [15, 45, 75]])
def test_too_few_frames_name_no_winner_and_ask_for_more(folder, frames):
    label(folder, frames)
    verdict = mottrack.load_run(folder).verdict()
    assert verdict.winner is None and "too little to rank on" in verdict.sentence
    assert f"Next: mottrack label {folder} --frames 20" in printed(folder)
    assert ", ".join(map(str, choose_frames(LENGTH, 20, frames)[:-1])) in str(verdict)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda files: label(files.run, tracks=Tracks()), "no confirmed frame has a box"),
        (lambda files: files.confirmed.write_text("<annotations"), "clip.xml"),
        (lambda files: files.work.write_text('{"footage": "other"}'), "has changed since these labels"),
    ],
)
def test_labels_that_cannot_be_used_say_why(folder, spoil, cause):
    spoil(label(folder))
    run = mottrack.load_run(folder)
    assert run.metrics["HOTA"].isna().all()
    assert [note for note in run.notes if "its labels are not used" in note and cause in note]


def test_ground_truth_on_few_frames_gets_intervals_too(config, rerun, folder, tmp_path):
    def ranked(file, **evaluation):
        sequences = [config["sequences"][0] | {"ground_truth": str(file)}]
        return mottrack.load_run(
            rerun(sequences=sequences, evaluation=evaluation, output=str(tmp_path / "b")).path
        )

    labels = label(folder).confirmed
    assert ranked(labels).leaderboard()["HOTA"].equals(mottrack.load_run(folder).leaderboard()["HOTA"])
    write_tracks(tmp_path / "gt.txt", TRUTH.select(np.isin(TRUTH.frames, FRAMES)))
    run = ranked(tmp_path / "gt.txt", only_labelled_frames=True)
    assert run.verdict().sentence.startswith("exact wins with an estimated HOTA of 100.0 from 20 labelled")
    write_tracks(tmp_path / "gt.txt", on(range(1, 81)))
    assert ranked(tmp_path / "gt.txt").verdict().sentence.startswith("exact leads with HOTA 100.0")


def test_seeds_and_sequences_with_and_without_labels(config, rerun, tmp_path):
    write_tracks(tmp_path / "gt.txt", TRUTH)
    clip = config["sequences"][0]
    sequences = [
        clip,
        clip | {"name": "whole", "ground_truth": str(tmp_path / "gt.txt")},
        clip | {"name": "bare"},
    ]
    trackers = [echo("far", 20), {"name": "cheap_trackers:Shaky", "label": "shaky"}]
    folder = rerun(sequences=sequences, trackers=trackers, seeds=3).path
    label(folder)
    run = mottrack.load_run(folder)
    assert run.verdict().winner == "shaky" and run.leaderboard()["seeds"].tolist() == [3, 1]
    assert "20 labelled frames and 1 sequence with full ground truth" in run.verdict().sentence
    assert [note for note in run.notes if note.startswith("bare: no ground truth")]


@pytest.mark.parametrize("name", ["gate.yaml", "gate.json"])
def test_a_gate_holds_on_labels_and_notices_when_they_change(folder, rerun, tmp_path, name):
    label(folder)
    gate.write_gate(tmp_path / name, StoredRun(folder))
    floors = gate.read_gate(tmp_path / name)
    assert gate.falls(floors, StoredRun(folder)) == []
    assert "HOTA fell" in gate.falls(floors, rerun(trackers=[echo("far", 20), echo("exact", 9)]))[0]
    label(folder, FRAMES[1:])
    with pytest.raises(MottrackError, match="labels of clip have changed"):
        gate.falls(floors, StoredRun(folder))


def test_tuning_uses_the_labels_and_gains_nothing_by_copying_the_draft(config, folder, tmp_path):
    pytest.importorskip("optuna")
    label(folder)
    config |= {
        "trackers": [{"name": "cheap_trackers:Echo", "label": "echo"}],
        "output": str(tmp_path / "other"),
    }
    with pytest.raises(MottrackError, match="--labels RUN"):
        tune(config, trials=1, jobs=1)
    tuned = tune(config, trials=2, labels=folder, jobs=1)
    assert (tuned.searched.labelled, tuned.held_out.labelled, tuned.held_out.margin) == (13, 7, 0)
    assert [tuned.searched.after, tuned.held_out.after] == pytest.approx([AS_DRAFTED] * 2)
    board = mottrack.load_run(run_experiment(tuned.config_file, jobs=1).path).leaderboard()
    assert board["HOTA"].tolist() == pytest.approx([tuned.held_out.after] * 2)
