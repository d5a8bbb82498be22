import csv
import io
import shutil

import pytest
from rich.cells import cell_len
from rich.console import Console

from mottrack.cli.main import main
from mottrack.experiment.storage.store import StoredRun
from mottrack.report.terminal import print_summary


def summary(run, width):
    console = Console(file=io.StringIO(), width=width)
    print_summary(StoredRun(run.path), console)
    return console.file.getvalue()


def report(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main(["report", *map(str, arguments)])
    return ended.value.code, "".join(capsys.readouterr())


def test_the_summary_fits_80_columns_and_cuts_no_figure(finished):
    text = summary(finished, 80)
    assert max(map(cell_len, text.splitlines())) <= 80
    assert "…" not in text
    assert finished.verdict().sentence in " ".join(text.split())
    assert "Of the online trackers the highest is jitter" in " ".join(text.split())


def test_a_wide_terminal_gets_more_measures_and_labels_stay_text(finished, awkward_label):
    text = summary(finished, 160)
    assert "MOTP" in text
    assert "MOTP" not in summary(finished, 80)
    assert awkward_label in text


def test_what_is_missing_is_explained(mixed, awkward_label):
    text = summary(mixed, 200)
    assert f"Not ranked, for want of results: {awkward_label}" in text
    assert "too <wide>" in text
    assert "Without ground truth" in text


def test_the_command_rebuilds_the_page_of_a_moved_run(finished, tmp_path, capsys):
    moved = shutil.copytree(finished.path, tmp_path / "moved", ignore=shutil.ignore_patterns("report.html"))
    status, text = report(capsys, moved)
    assert status == 0
    assert str(moved / "report.html") in text
    assert (moved / "report.html").read_bytes() == (finished.path / "report.html").read_bytes()


def test_exported_labels_stay_text(mixed, capsys, awkward_label):
    rows = list(csv.DictReader(io.StringIO(report(capsys, mixed.path, "--format", "csv")[1])))
    assert {row["tracker"] for row in rows} == {"jitter", f"'{awkward_label}"}
    assert {(row["start"], row["protocol"]) for row in rows if row["rank"] == "1"} == {
        ("detections", "MOT15"),
        ("boxes", "MOT15"),
    }
    assert r"\$\textbackslash{}frac\$ \_" in report(capsys, mixed.path, "--format", "latex")[1]


def test_a_folder_that_is_no_run_is_refused(tmp_path, capsys):
    status, text = report(capsys, tmp_path)
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert "not a mottrack run" in text
