import importlib
import sys
from pathlib import Path

import pytest

import mottrack
from mottrack.core.errors import MissingDependencyError
from mottrack.trackers import TRACKERS

PLUGIN = """
import mottrack

class Echo(mottrack.Tracker):
    def step(self, frame, detections):
        return mottrack.Tracks(frame.number, range(1, len(detections) + 1), detections.boxes)
"""


def test_every_public_name_loads_and_is_known_to_type_checkers():
    stub = {}
    exec(Path(mottrack.__file__).with_suffix(".pyi").read_text(), stub)
    del stub["__builtins__"]
    assert stub == {name: getattr(mottrack, name) for name in mottrack.__all__}


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("bispf", {}, "unknown tracker 'bispf'; did you mean 'bis-pf'"),
        ("bis-pf", {"particle": 5}, "unknown parameter 'particle'; did you mean 'particles'"),
        ("bis-pf", {"particles": 0}, "'particles' is 0: should be greater"),
        ("bis-pf", {"appearance": "histgram"}, "did you mean 'histogram'"),
        ("bis-pf", {"appearance_params": {"stripe": 2}}, "did you mean 'stripes'"),
        ("no_such_module:Mine", {}, "cannot import tracker"),
        ("json:JSONDecoder", {}, "subclass of mottrack.Tracker"),
    ],
)
def test_mistakes_are_refused_with_the_nearest_name(name, params, message):
    with pytest.raises(mottrack.InputError, match=message):
        mottrack.create_tracker(name, **params)


def test_the_paper_preset_gives_way_to_explicit_values():
    values = TRACKERS.check("bis-pf", {"preset": "paper", "edge_beta": True})
    assert (values["edge_beta"], values["keep_modes"], values["fusion"]) == (True, False, "sum")


@pytest.mark.parametrize("name", ["echo", "echo_plugin:Echo"])
def test_a_plug_in_loads_by_entry_point_or_by_module(name, tmp_path, monkeypatch):
    (tmp_path / "echo_plugin.py").write_text(PLUGIN)
    installed = tmp_path / "echo-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: echo\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text("[mottrack.trackers]\necho = echo_plugin:Echo\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert mottrack.create_tracker(name).update(None, [[1, 2, 3, 4, 0.5]]).boxes.tolist() == [[1, 2, 3, 4]]


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "trackers", None)
    with pytest.raises(MissingDependencyError, match=r'pip install "\.\[peers\]"'):
        mottrack.create_tracker("bytetrack")


def test_opencv_that_cannot_load_names_the_fix(monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    monkeypatch.delitem(sys.modules, "mottrack.core.opencv")
    with pytest.raises(MissingDependencyError, match="opencv-python-headless"):
        importlib.import_module("mottrack.core.opencv")
