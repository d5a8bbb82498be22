import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from mottrack import InputError
from mottrack.cli.main import main
from mottrack.core.opencv import cv2
from mottrack.experiment.runner import run_experiment
from mottrack.experiment.storage.store import StoredRun


def paint(folder, level):
    folder.mkdir(parents=True, exist_ok=True)
    for number in (1, 2, 3):
        cv2.imwrite(str(folder / f"{number}.png"), np.full((48, 64, 3), level, np.uint8))


@pytest.fixture
def project(tmp_path, config):
    """Frames, boxes and a run, each in a folder of its own."""
    home = tmp_path / "here"
    paint(home / "data/clip", 50)
    (home / "boxes").mkdir()
    for name, target in (("det.txt", -1), ("gt.txt", 1)):
        (home / "boxes" / name).write_text("".join(f"{t},{target},9,9,20,20,1\n" for t in (1, 2, 3)))
    clip = {
        "path": home / "data/clip",
        "detections": home / "boxes/det.txt",
        "ground_truth": home / "boxes/gt.txt",
    }
    run_experiment(config | {"sequences": [clip], "seeds": 1}, output=home / "runs/one", jobs=1)
    return home


def level_in(run):
    return next(iter(StoredRun(run).open_sequence("clip"))).image[0, 0, 0]


def test_a_run_that_moved_with_its_footage_finds_it(project):
    there = project.rename(project.with_name("there"))
    sequence = StoredRun(there / "runs/one").open_sequence("clip", needs_detections=True)
    assert (len(sequence.detections), len(sequence.ground_truth)) == (3, 3)
    assert {file.is_relative_to(there) for file in sequence.files} == {True}


def test_a_run_from_windows_finds_it_too(project):
    manifest = project / "runs/one/run.json"
    windows = json.dumps(r"D:\work\data\clip")
    manifest.write_text(manifest.read_text().replace(json.dumps(str(project / "data/clip")), windows))
    assert level_in(project / "runs/one") == 50


def test_other_footage_of_the_same_name_is_not_taken(project):
    copy = shutil.copytree(project, project.with_name("copy"))
    paint(project / "data/clip", 200)
    assert level_in(copy / "runs/one") == 50
    shutil.rmtree(project)
    paint(copy / "data/clip", 200)
    with pytest.raises(InputError, match="no such file"):
        level_in(copy / "runs/one")


def test_pictures_need_no_box_files_but_a_replay_does(project):
    shutil.rmtree(project / "boxes")
    run = StoredRun(project / "runs/one")
    assert len(run.open_sequence("clip").ground_truth) == 3
    with pytest.raises(InputError, match="detections file does not exist"):
        run.open_sequence("clip", needs_detections=True)


def test_the_page_with_pictures_outlives_the_footage(project, capsys, monkeypatch):
    def report():
        with pytest.raises(SystemExit) as ended:
            main(["report", "."])
        assert ended.value.code == 0
        return capsys.readouterr().err

    monkeypatch.chdir(project / "runs/one")
    assert report() == ""
    page = Path("report.html").read_bytes()
    shutil.rmtree(project / "data")
    for _ in range(2):
        assert "lacks the pictures of clip" in report()
        assert Path("report-with-pictures.html").read_bytes() == page
