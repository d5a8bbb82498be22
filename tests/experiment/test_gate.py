import json

import numpy as np
import pytest

from mottrack import InputError, MottrackError
from mottrack.experiment.gate import Floor, falls, read_gate, tolerances, write_gate


def test_a_fall_or_a_missing_score_fails_and_other_seeds_pass(run, config, tmp_path):
    gate = tmp_path / "gate.yaml"
    assert write_gate(gate, run(seeds=5)) == 12
    floors = read_gate(gate)
    write_gate(tmp_path / "gate.json", run(seeds=5))
    assert read_gate(tmp_path / "gate.json") == floors
    assert json.loads((tmp_path / "gate.json").read_text())["scores"] == [floor.fields for floor in floors]
    assert floors[0] == Floor("echo", "a", "HOTA", 100, 0.5)
    assert falls(floors, run(seeds=[5, 6, 7, 8, 9])) == []
    echo, shaky = config["trackers"]
    fallen = falls(floors, run(trackers=[echo | {"params": {"shift": 3}}, shaky], seeds=5))
    assert [fall.split(" from")[0] for fall in fallen] == ["echo on a: HOTA fell", "echo on b: HOTA fell"]
    assert len(falls(floors, run(trackers=[echo]))) == 6


@pytest.mark.parametrize(("trackers", "sequences", "seeds"), [(1, 1, 5), (4, 4, 3)])
def test_seed_noise_passes_the_whole_gate_and_a_real_fall_does_not(trackers, sequences, seeds):
    keys = [(tracker, sequence, "HOTA") for tracker in range(trackers) for sequence in range(sequences)]
    stored, fresh = np.random.default_rng(0).normal(60, 2, (2, 300, len(keys), seeds))
    allowed = [list(tolerances(dict(zip(keys, gate.tolist(), strict=True))).values()) for gate in stored]
    margins = fresh.mean(axis=2) - (stored.mean(axis=2) - allowed)
    assert (margins < 0).any(axis=1).mean() < 0.07
    assert (margins - 10 < 0).mean() > 0.9


def test_no_gate_is_written_from_failed_jobs(run, tmp_path):
    with pytest.raises(MottrackError, match="jobs failed"):
        write_gate(tmp_path / "gate.yaml", run(trackers=["cheap_trackers:Raises"]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sequences: []", "not a gate"),
        ("format_version: 2\nscores: []", "newer mottrack"),
        ("format_version: 1\nscores:\n- {tracker: a}", "line 3: a stored score needs 'sequence'"),
    ],
)
def test_a_bad_gate_is_refused(tmp_path, text, message):
    (tmp_path / "gate.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_gate(tmp_path / "gate.yaml")
