"""An address in place of a file may hold a password."""

from pathlib import Path

import pytest

from mottrack import InputError, write_tracks
from mottrack.cli.main import main
from mottrack.core.tracks import Tracks


@pytest.mark.parametrize(
    "address", ["rtsp://me:hunter2@127.0.0.1/a", "http://127.0.0.1/a?key=hunter2", "me:hunter2/@127.0.0.1"]
)
@pytest.mark.parametrize(
    "command",
    [
        "eval {} clip/det/det.txt",
        "eval clip/gt/gt.txt {}",
        "report {}",
        "label {}",
        "convert {}",
        "render {} --sequence a",
        "run --config={}",
        "compare {}",
        "compare clip --truth {}",
        "compare clip --detections {}",
        "compare clip --model {}",
        "track clip --detector onnx --model {}",
    ],
)
def test_it_is_never_echoed(command, address, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for file in ("clip/det/det.txt", "clip/gt/gt.txt"):
        write_tracks(file, Tracks(1, 1, [[1, 1, 5, 5]]))
    with pytest.raises(SystemExit, match="2"):
        main(command.format(address).split())
    told = "".join(capsys.readouterr())
    assert told.startswith("error: ")
    assert "hunter2" not in told


def test_nor_in_python():
    assert "hunter2" not in repr(InputError("no such file", Path("/here", "rtsp://me:hunter2@127.0.0.1")))


@pytest.mark.parametrize(
    "path", ["me@work/a=1.txt", r"C:\me@work\a=1.txt", "d:/a@2x.png", r"\\?\C:\a=1", "at/12:30@gate.mp4"]
)
def test_ordinary_paths_are_shown(path):
    assert str(InputError("no such file", path)) == f"{path}: no such file"


def test_a_folder_that_is_named_like_an_address_is_shown(tmp_path):
    (tmp_path / "old:").mkdir()
    assert "a=1.txt" in str(InputError("no such file", tmp_path / "old:" / "a=1.txt"))
