import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mottrack
from mottrack.cli.main import main
from mottrack.experiment.config import load_config
from mottrack.experiment.plan import planning_notes


def test_a_pipe_gets_utf_8_whatever_the_code_page(monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", pipe)
    monkeypatch.setattr(sys, "stderr", pipe)
    with pytest.raises(SystemExit):
        main(["list", "跟踪"])
    assert "'跟踪'" in pipe.buffer.getvalue().decode("utf-8")


def test_a_guessed_code_page_is_told(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "utf-8")
    config, told = tmp_path / "c.yaml", r"c\.yaml is not UTF-8, and was read as Western European"
    config.write_text("sequences: [{synthetic: balls, frames: 2, name: двор}]\ntrackers: [pf]", "cp1251")
    assert re.match(told, planning_notes(load_config(config))[0])
    config.write_text("sequences: [двор]\ntrackers: [pf]", "cp1251")
    with pytest.raises(mottrack.InputError, match=f"no such file.*{told}"):
        load_config(config)


def test_a_path_that_the_locale_cannot_spell_is_not_called_missing(monkeypatch):
    monkeypatch.setattr(os, "fsencode", lambda name: name.encode("ascii"))
    with pytest.raises(mottrack.InputError, match="cannot spell the file name 'café'"):
        load_config({"sequences": ["café"], "trackers": ["pf"]})


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere file names are Unicode in any locale")
def test_a_locale_that_cannot_spell_a_name_is_named_before_any_work(tmp_path):
    sequence = "{synthetic: balls, frames: 2, name: café}"
    (tmp_path / "c.yaml").write_text(f"sequences: [{sequence}]\ntrackers: [pf]", encoding="utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    environment = os.environ | ascii_only | {"PYTHONPATH": str(Path(mottrack.__file__).parents[1])}
    command = [sys.executable, "-m", "mottrack", "run", "--config", "c.yaml"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=False)
    assert done.returncode == 2
    assert "locale (ascii) cannot spell the file name 'café'" in done.stderr.decode("utf-8")
    assert not (tmp_path / "runs").exists()
