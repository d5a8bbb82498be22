"""The config keys `set` and `pixels`, from the config to the tables."""

import shutil

import pytest
from rich.console import Console

import mottrack
from mottrack.experiment.config import load_config
from mottrack.experiment.gate import falls, read_gate, write_gate
from mottrack.report.groups import leaderboards
from mottrack.report.terminal import print_summary


@pytest.fixture
def two_sets(mot_folder, tmp_path):
    """One folder of two sequences, under its own exact detections and under shifted ones."""
    for name in "ab":
        shutil.copy(mot_folder(name, offset=6) / "det/det.txt", tmp_path / "shifted.txt")
        shutil.move(tmp_path / "shifted.txt", mot_folder(name) / "det")
    path = str(tmp_path / "data")
    return [{"set": "exact", "path": path}, {"set": "shifted", "path": path, "detections": "det/shifted.txt"}]


def test_each_set_has_its_own_table_and_verdict(run, two_sets):
    stored = run(sequences=two_sets)
    found = mottrack.load_run(stored.path)
    assert found.sets == ["exact", "shifted"]
    assert found.sequences == ["exact.a", "exact.b", "shifted.a", "shifted.b"]
    echo = found.pooled[found.pooled["tracker"] == "echo"]
    assert echo[["set", "sequences"]].to_numpy().tolist() == [["exact", 2], ["shifted", 2]]
    best = [found.leaderboard(set=name)["HOTA"].max() for name in found.sets]
    assert best[0] == 100 > 80 > best[1]
    assert found.verdict(set="shifted") == found.verdict(sequence="shifted.b") != found.verdict(set="exact")
    assert leaderboards(stored)["set"].tolist() == ["exact", "exact", "shifted", "shifted"]
    console = Console(record=True, width=120)
    print_summary(stored, console)
    said, page = console.export_text(), found.write_report().read_text(encoding="utf-8")
    for name in found.sets:
        assert f"{name}: 2 sequences" in said
        assert f"<h2>{name}</h2>" in page


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ({}, "choose one with set="),
        ({"set": "exakt"}, "did you mean 'exact'"),
        ({"set": "exact", "sequence": "shifted.a"}, "not in the set"),
    ],
)
def test_a_ranking_must_be_chosen(choice, cause, run, two_sets):
    with pytest.raises(mottrack.InputError, match=cause):
        mottrack.load_run(run(sequences=two_sets).path).leaderboard(**choice)


def test_a_gate_tells_the_sets_apart(run, two_sets, tmp_path):
    write_gate(tmp_path / "gate.json", run(sequences=two_sets))
    floors = read_gate(tmp_path / "gate.json")
    assert falls(floors, run(sequences=two_sets)) == []
    fallen = falls(floors, run(sequences=[two_sets[1] | {"set": "exact"}, two_sets[1]]))
    assert fallen
    assert all(" on exact." in line for line in fallen)


def test_the_stored_config_is_the_same_experiment(config, two_sets):
    scenes = [{"synthetic": "balls", "frames": 2, "set": "toys"}] * 2
    trackers = [{"name": "sort", "pixels": False}]
    stored = load_config(config | {"sequences": two_sets + scenes, "trackers": trackers}).to_json()
    assert [entry["name"] for entry in stored["sequences"][-2:]] == ["toys.balls", "toys.balls-2"]
    assert load_config(stored).to_json() == stored


def test_pixels_can_be_withheld_from_one_tracker(run):
    scene = {"synthetic": "crowd", "frames": 3, "targets": 2, "width": 160}
    shaky = {"name": "cheap_trackers:Shaky", "label": "shaky"}
    seeing = run(sequences=[scene], trackers=[shaky], seeds=1).tracks("shaky", "crowd")
    stored = run(sequences=[scene], trackers=[shaky | {"pixels": False}, {"name": "sort", "pixels": False}])
    assert stored.labels == ["shaky", "sort-no-pixels"]
    brightness = seeing.boxes - stored.tracks("shaky", "crowd").boxes
    assert 0.05 < brightness.min() <= brightness.max() < 1


def test_pixels_is_true_or_false(run):
    with pytest.raises(mottrack.InputError, match="'pixels' must be true or false"):
        run(trackers=[{"name": "sort", "pixels": "none"}])


def test_the_note_on_unused_detections_reaches_a_run_once(run):
    (note,) = run(trackers=[{"name": "bytetrack", "params": {"track_activation_threshold": 0.95}}]).notes
    assert note.startswith("bytetrack on a, b: most confident detections are in no track")
