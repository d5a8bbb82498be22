"""Labelled frames, ignore regions, protocols and classes hold wherever a score is made."""

import json

import pandas as pd
import pytest

import mottrack
from mottrack import InputError, Tracks, read_tracks, write_tracks
from mottrack.core.scope import Scope
from mottrack.experiment.config import load_config
from mottrack.experiment.gate import read_gate, write_gate
from mottrack.experiment.tuning.split import split

NAMES = {1: "sheep", 2: "goat"}


@pytest.fixture
def partly_labelled(config, tmp_path):
    """Of two detected targets, one is labelled in every third frame, and the other lies in a region."""
    everything = read_tracks(tmp_path / "data/a/gt/gt.txt")
    rows = everything.select((everything.ids == 1) & (everything.frames % 3 == 1))
    scope = Scope(range(1, 13, 3), [[0, 0, 190, 99, 99]])
    write_tracks(tmp_path / "truth.xml", Tracks(rows.frames, 1, rows.boxes, scope=scope), format="cvat")
    sequence = {"path": config["sequences"][0], "ground_truth": str(tmp_path / "truth.xml")}
    return {"sequences": [sequence], "trackers": config["trackers"][:1]}


@pytest.fixture
def two_classes(config, tmp_path):
    """Another program's result has the right boxes, and calls both animals sheep."""
    rows = read_tracks(tmp_path / "data/a/gt/gt.txt")
    truth = Tracks(rows.frames, rows.ids, rows.boxes, 1, rows.ids, 1, class_names=NAMES)
    write_tracks(tmp_path / "data/a/gt/gt.txt", truth)
    write_tracks(tmp_path / "out.txt", Tracks(rows.frames, rows.ids, rows.boxes, 1, 0, class_names=["Sheep"]))
    theirs = {"label": "theirs", "results": str(tmp_path / "out.txt")}
    return {"sequences": config["sequences"][:1], "trackers": [theirs]}


def test_a_run_its_stored_truth_and_its_gate(run, partly_labelled, tmp_path):
    stored = run(**partly_labelled)
    assert stored.metrics[["MOTA", "TP", "FP"]].to_numpy().tolist() == [[100, 4, 0]]
    assert "a: left out 16 of the result's boxes: in frames that were not labelled" in stored.notes
    write_gate(tmp_path / "gate.yaml", stored)
    assert {floor.value for floor in read_gate(tmp_path / "gate.yaml")} == {100}
    (tmp_path / "truth.xml").unlink()
    assert set(mottrack.load_run(stored.path).events("echo", "a")["kind"]) == {"match"}
    assert mottrack.evaluate(stored.path / "truth", stored.path / "tracks/echo").pooled["MOTA"] == 100


def test_a_change_of_the_labelled_frames_alone_is_scored_again(run, partly_labelled, tmp_path):
    run(**partly_labelled)
    truth = read_tracks(tmp_path / "truth.xml")
    write_tracks(tmp_path / "truth.xml", Tracks(truth.frames, 1, truth.boxes), format="cvat")
    stored = run(**partly_labelled)
    assert stored.metrics["FP"].tolist() == [20] and "only_labelled_frames" in stored.notes[0]
    assert run(**partly_labelled, evaluation={"only_labelled_frames": True}).metrics["FP"].tolist() == [4]


def test_tuning_scores_its_parts_in_the_same_way(config, partly_labelled, tmp_path):
    loaded, everything = load_config(config | partly_labelled), read_tracks(tmp_path / "data/a/gt/gt.txt")
    parts = [part.score(everything, loaded.evaluation).summary() for [part] in split(loaded.footage, [])]
    assert [(one["TP"], one["FP"]) for one in parts] == [(2, 0), (2, 0)]


def test_classes_are_scored_apart_and_stored(run, two_classes):
    both = two_classes | {"trackers": [*two_classes["trackers"], "cheap_trackers:Echo"]}
    assert run(**both).notes[0].startswith("theirs on a: classes are ignored")
    stored = run(**two_classes, evaluation={"by_class": True})
    table = pd.read_csv(stored.path / "classes.csv", index_col="class")
    assert table[["TP", "FP", "FN"]].to_dict("split")["data"] == [[12, 12, 0], [0, 0, 12]]
    assert (list(table.index), stored.metrics["TP"].tolist()) == (["sheep", "goat"], [12])


def test_damaged_counts_of_a_class_are_refused(run, two_classes):
    folder = run(**two_classes, evaluation={"by_class": True}).path
    record = folder / "jobs/theirs/seed-0/a.json"
    record.write_text(record.read_text().replace('"matches": 12', '"matches": "x"'))
    with pytest.raises(InputError, match=r"a\.json: this file is damaged"):
        mottrack.load_run(folder)


def test_a_sequence_without_the_chosen_class_still_gets_a_report(config, two_classes, tmp_path):
    rows = read_tracks(tmp_path / "data/b/gt/gt.txt")
    write_tracks(
        tmp_path / "data/b/gt/gt.txt", Tracks(rows.frames, rows.ids, rows.boxes, 1, 1, class_names=NAMES)
    )
    done = mottrack.run(
        config | {"trackers": config["trackers"][:1], "evaluation": {"classes": ["goat"]}}, jobs=1
    )
    assert done.metrics[["TP", "FP"]].to_numpy().tolist() == [[12, 12], [0, 18]]
    assert (done.path / "report.html").is_file()


@pytest.mark.parametrize(
    ("evaluation", "cause"),
    [({"classes": "goats"}, "did you mean 'goat'"), ({"by_class": 3}, "true or false")],
)
def test_a_wrong_choice_of_classes_is_refused_before_any_work(config, two_classes, evaluation, cause):
    with pytest.raises(InputError, match=cause):
        load_config(config | two_classes | {"evaluation": evaluation})


def test_one_coco_file_serves_several_sequences_and_their_results(run, config, tmp_path):
    images = [{"id": 7 + video, "video_id": video, "frame_id": 1} for video in (0, 1)]
    boxes = [{"image_id": 7 + video, "track_id": 1, "bbox": [50 * video, 0, 9, 9]} for video in (0, 1)]
    videos = [{"id": 0, "name": "a"}, {"id": 1, "name": "b"}]
    (tmp_path / "truth.json").write_text(
        json.dumps({"videos": videos, "images": images, "annotations": boxes})
    )
    (tmp_path / "out.json").write_text(json.dumps([box | {"video_id": box["image_id"] - 7} for box in boxes]))
    sequences = [
        {"path": str(tmp_path / "data"), "ground_truth": str(tmp_path / "truth.json"), "set": "farm"}
    ]
    stored = run(sequences=sequences, trackers=[{"label": "theirs", "results": str(tmp_path / "out.json")}])
    assert stored.metrics["MOTA"].tolist() == [100, 100]


def test_another_programs_offset_is_noted(run, config, tmp_path):
    rows = read_tracks(tmp_path / "data/a/gt/gt.txt", pixel_origin=0)
    write_tracks(tmp_path / "out.txt", rows)
    stored = run(
        sequences=config["sequences"][:1], trackers=[{"label": "x", "results": str(tmp_path / "out.txt")}]
    )
    assert "x on a: the result's boxes lie a constant (1, 1) pixels" in stored.notes[0]
