"""A run folder may be damaged, or come from anyone."""

import json
import os
import shutil
import subprocess
import sys
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

import mottrack
from mottrack import InputError, load_run
from mottrack.cli.main import main
from mottrack.experiment.storage.store import StoredRun
from mottrack.experiment.tuning.study import Study

FORMAT_1 = Path(__file__).parents[2] / "fixtures/format-1"
PLUGIN = """
import pathlib, mottrack
from mottrack.data.synthetic.balls import Balls as Scene
pathlib.Path({!r}).touch()
class Mine(mottrack.Tracker):
    starts_from = ("boxes",)
    def step(self, frame, detections):
        return mottrack.Tracks()
"""
GONE = object()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield shutil.copytree(FORMAT_1 / "run", tmp_path / "run")
    for name in ("stowaway", "run", "run.stowaway"):
        sys.modules.pop(name, None)


def change(file, place, value):
    content = json.loads(file.read_text())
    parent = reduce(getitem, place[:-1], content)
    if value is GONE:
        del parent[place[-1]]
    else:
        parent[place[-1]] = value
    file.write_text(json.dumps(content))


def places(value, above=()):
    items = (
        value.items() if isinstance(value, dict) else enumerate(value[:1]) if isinstance(value, list) else ()
    )
    for key, item in items:
        yield (*above, key)
        if key != "params":
            yield from places(item, (*above, key))


def status_of(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(list(map(str, arguments)))
    return ended.value.code


@pytest.mark.parametrize("name", ["run.json", "jobs/pf/seed-0/found.json"])
def test_any_damage_to_a_value_is_harmless_or_refused(folder, name):
    file, refusals = folder / name, 0
    whole = file.read_text()
    for place in places(json.loads(whole)):
        for value in (GONE, None, "x", -1, [[]], {}):
            file.write_text(whole)
            change(file, place, value)
            try:
                run = StoredRun(folder)
            except InputError as error:
                assert error.path == file
                refusals += 1
                continue
            assert len(run.rows) + len(run.notes) >= 3
            try:
                assert run.open_sequence("found").length == 8
            except InputError:
                refusals += 1
    assert refusals > 40


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("run.json", lambda text: text.replace('\n "trackers"', '\n "lost"'), "it lacks 'trackers'"),
        ("run.json", lambda text: text[:500], "damaged"),
        ("jobs/pf/seed-0/found.json", lambda text: "", "it is not JSON"),
        ("jobs/pf/seed-0/found.json", lambda text: text.replace("counts", "c"), "not the counts of a score"),
        ("tracks/pf/seed-0/found.txt", lambda text: text[: text.index("\n")], "boxes that were scored"),
    ],
)
def test_the_refusal_names_the_file_and_the_cause(folder, capsys, name, damage, cause):
    (folder / name).write_text(damage((folder / name).read_text()))
    assert status_of("render", folder, "--sequence", "found") == 2
    said = capsys.readouterr().err
    assert str(folder / name) in said and cause in said


def test_a_cut_copy_of_the_truth_is_refused_and_written_again(run):
    stored = run()
    (stored.path / "truth/a.txt").write_text("1,1,12,100,30,60,1,-1,-1,-1\n")
    with pytest.raises(InputError, match=r"a\.txt: this file is damaged"):
        stored.truth("a")
    assert len(run().truth("a")) == 24


def test_a_link_in_the_run_folder_overwrites_nothing(folder, tmp_path):
    (tmp_path / "mine").write_text("mine")
    (folder / "videos").mkdir()
    (folder / "videos/found-tracks.mp4").symlink_to(tmp_path / "mine")
    (folder / "report.html").symlink_to(tmp_path / "mine")
    assert status_of("render", folder, "--sequence", "found") == status_of("report", folder) == 0
    assert (tmp_path / "mine").read_text() == "mine"


def test_windows_line_ends_are_no_damage(folder):
    file = folder / "tracks/pf/seed-0/given.txt"
    file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert len(load_run(folder).tracks("pf", "given")) == 16


def test_a_damaged_study_is_refused(tmp_path):
    shutil.copytree(FORMAT_1 / "study", tmp_path / "study")
    change(tmp_path / "study/study.json", ["trials"], {"key": [{"number": 0}]})
    with pytest.raises(InputError, match=r"study\.json: .*lacks 'trials\.key\.0\.params'"):
        Study(tmp_path / "study", "key", {})


@pytest.mark.parametrize("inside", [True, False])
@pytest.mark.parametrize(
    ("place", "attribute"),
    [
        (["trackers", 0, "name"], "Mine"),
        (["trackers", 0, "params", "appearance"], "Mine"),
        (["sequences", 1, "synthetic"], "Scene"),
    ],
)
def test_code_in_the_run_folder_is_not_run(folder, tmp_path, monkeypatch, capsys, place, attribute, inside):
    (folder / "stowaway.py").write_text(PLUGIN.format(str(tmp_path / "ran")))
    change(folder / "run.json", ["config", *place], f"{'' if inside else 'run.'}stowaway:{attribute}")
    monkeypatch.chdir(folder if inside else tmp_path)
    assert status_of("render", folder, "--sequence", "given", "--particles") == 2
    assert "inside the run folder" in capsys.readouterr().err
    assert not (tmp_path / "ran").exists()
    assert str(folder) not in sys.path


def test_the_users_own_plug_in_is_imported_to_render_but_not_to_open(folder, tmp_path, monkeypatch):
    (tmp_path / "stowaway.py").write_text(PLUGIN.format(str(tmp_path / "ran")))
    change(folder / "run.json", ["config", "sequences", 1, "synthetic"], "stowaway:Scene")
    change(
        folder / "run.json", ["config", "trackers", 0], {"label": "pf", "name": "stowaway:Mine", "params": {}}
    )
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="not imported"):
        StoredRun(folder).open_sequence("given")
    assert not (tmp_path / "ran").exists()
    assert status_of("render", folder, "--sequence", "given", "--particles") == 0
    assert (tmp_path / "ran").exists()


@pytest.mark.parametrize(("scene", "cause"), [("builtins:dict", "that is none"), ("this:s", "not imported")])
def test_a_run_cannot_call_a_library_in_place_of_a_scene(folder, capsys, scene, cause):
    change(folder / "run.json", ["config", "sequences", 0, "synthetic"], scene)
    assert status_of("render", folder) == 2
    assert cause in capsys.readouterr().err


def test_a_module_in_the_run_folder_does_not_pass_for_a_library(folder):
    (folder / "typer.py").write_text("raise SystemExit(99)")
    environment = os.environ | {"PYTHONPATH": str(Path(mottrack.__file__).parents[1])}
    command = [sys.executable, "-m", "mottrack", "--version"]
    assert (
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=False).returncode == 0
    )
