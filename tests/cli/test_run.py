"""`run`, `tune`, `init` and `list` as a user calls them, with their exit statuses."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from mottrack.cli.main import main
from mottrack.experiment.config import load_config

PLUGINS = Path(__file__).parents[1] / "plugins"


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, and returns its status and all that it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(PLUGINS)

    def run(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        return ended.value.code, "".join(reversed(capsys.readouterr()))

    return run


def write_config(trackers):
    Path("c.yaml").write_text(
        f"sequences: [{{synthetic: balls, targets: 1, frames: 6, detector: oracle}}]\ntrackers: {trackers}"
    )


def test_a_run_ends_with_a_table_and_a_report_and_the_gate_holds_it(call):
    write_config("[{name: 'cheap_trackers:Echo', label: echo}]")
    status, said = call("run --config c.yaml --jobs 1 --write-gate gate.yaml")
    assert status == 0 and "echo has HOTA 100.0" in said and "tracking: 0 of 1 jobs" in said
    assert "echo" in Path("runs/c/report.html").read_text(encoding="utf-8")
    assert call("run --config c.yaml --jobs 1 --gate gate.yaml")[0] == 0
    write_config("[{name: 'cheap_trackers:Echo', label: echo, params: {shift: 4}}]")
    status, said = call("run --config c.yaml --jobs 1 --gate gate.yaml")
    assert status == 1 and "echo on balls: HOTA fell from 100.00" in said


def test_a_failed_job_gives_status_1(call):
    write_config("['cheap_trackers:Echo', 'cheap_trackers:Raises']")
    status, said = call("run --config c.yaml --jobs 1 --output out")
    assert status == 1 and "1 of 2 jobs failed" in said and "ZeroDivisionError: a bug" in said
    assert Path("out/tracks/cheap_trackers%3AEcho/seed-0/balls.txt").is_file()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --config bad.yaml", "bad.yaml, line 2: unknown tracker 'bispf'; did you mean 'bis-pf'?"),
        ("run --config none.yaml", "none.yaml: no such file"),
        ("run --config c.yaml --output c.yaml", "not a mottrack run"),
        ("run --config c.yaml --output c.yaml/below", "Not a directory"),
        ("run --config c.yaml --write-gate c.yaml", "not a gate"),
        ("run --config c.yaml --jobs 0", "--jobs"),
        ("init c.yaml", "exists already"),
        ("list bispf", "did you mean 'bis-pf'?"),
    ],
)
def test_a_mistake_gives_status_2_and_writes_nothing(call, line, message):
    write_config("[bispf]")
    Path("c.yaml").rename("bad.yaml")
    write_config("['cheap_trackers:Echo']")
    status, said = call(line)
    assert status == 2 and message in said
    assert sorted(item.name for item in Path().iterdir()) == ["bad.yaml", "c.yaml"]


def test_a_full_disk_gives_status_1(call, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", no_space)
    assert call("init") == (1, "error: mottrack.yaml: No space left on device\n")


def test_tune_prints_both_scores_and_the_next_command(call):
    pytest.importorskip("optuna")
    write_config("[{name: 'cheap_trackers:Echo', label: echo}]")
    status, said = call("tune --config c.yaml --trials 2 --jobs 1")
    assert status == 0 and "held out     100.0   100.0   balls from frame 5" in said
    assert load_config(said.split()[-1]).specs[1].label == "echo-tuned"


def test_init_writes_a_valid_config(call):
    assert call("init")[0] == 0
    assert [one.label for one in load_config("mottrack.yaml").specs] == ["bis-pf", "pf"]


def test_list_shows_every_kind_and_declared_parameters(call):
    _, said = call("list")
    assert all(
        f"\n  {name} " in said for name in ("bis-pf", "dcem", "bytetrack", "oracle", "histogram", "crowd")
    )
    assert "unavailable" not in said
    _, said = call("list cheap_trackers:Echo")
    assert "shift = 0   (valid: -100 to 100; tuned: -8 to 8)\n      Pixels to the right." in said
    assert "colour = red   (paper: blue; valid: red, blue; tuned: red, blue)" in said


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "mottrack", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"numpy", "pydantic", "rich", "yaml"}
    assert all(f"\n  {name} " in done.stdout for name in ("run", "track", "eval", "report", "render", "tune"))
