"""What the first release wrote must keep opening, so the files in fixtures/format-1 never change."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from mottrack import InputError, load_run
from mottrack.experiment.config import load_config
from mottrack.experiment.gate import falls, read_gate
from mottrack.experiment.storage.store import StoredRun
from mottrack.experiment.tuning.study import Study

FORMAT_1 = Path(__file__).parents[2] / "fixtures/format-1"


def test_a_format_1_run_opens_with_the_figures_it_was_written_with():
    stored = StoredRun(FORMAT_1 / "run")
    written = pd.read_csv(FORMAT_1 / "run/metrics.csv")
    pd.testing.assert_frame_equal(stored.metrics[written.columns], written, check_dtype=False)
    assert len(written) == len(stored.pooled) == 4
    assert len(stored.tracks("pf", "given", 1)) == len(stored.truth("given")) == 16
    assert stored.open_sequence("given").start == "boxes"
    assert falls(read_gate(FORMAT_1 / "gate.yaml"), stored) == []


def test_a_format_1_run_takes_new_jobs_and_loses_no_tracks(run, track_files, tmp_path):
    shutil.copytree(FORMAT_1 / "run", tmp_path / "run")
    assert track_files(run().path).items() > track_files(FORMAT_1 / "run").items()


def test_a_format_1_config_and_study_open():
    config = load_config(FORMAT_1 / "config.yaml")
    assert (len(config.footage), len(config.specs)) == (4, 5)
    (key,) = json.loads((FORMAT_1 / "study/study.json").read_text())["trials"]
    assert [trial.number for trial in Study(FORMAT_1 / "study", key, {}).trials] == [0, 1]


def test_a_newer_format_is_neither_read_nor_written(run, tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run/run.json").write_text('{"format_version": 2}')
    for attempt in (run, lambda: load_run(tmp_path / "run")):
        with pytest.raises(InputError, match="format 2, from a newer mottrack"):
            attempt()


def test_asking_for_what_a_run_lacks():
    stored = StoredRun(FORMAT_1 / "run")
    with pytest.raises(InputError, match="did you mean 'given'"):
        stored.tracks("pf", "givn")
    with pytest.raises(InputError, match="no result on 'given' with seed 5"):
        stored.tracks("pf", "given", 5)
    with pytest.raises(InputError, match="not a mottrack run"):
        StoredRun(FORMAT_1)
