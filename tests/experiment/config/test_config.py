from pathlib import Path

import pytest

from mottrack import InputError
from mottrack.experiment.config import DEMO, load_config

ECHO = "cheap_trackers:Echo"


@pytest.fixture
def load(config, tmp_path):
    """Reads a config beside the folder `data`, with each section on the line of its position."""

    def write_and_load(sequences="[data/a]", trackers=f"['{ECHO}']", rest=""):
        file = tmp_path / "c.yaml"
        file.write_text(
            f"sequences: {sequences}\ntrackers: {trackers}\n{rest}\npython_path: {config['python_path']}"
        )
        return load_config(file)

    return write_and_load


def test_every_form_of_sequence(load, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("DATA", str(tmp_path / "data"))
    (tmp_path / "data/a/det/other.txt").write_text("1,-1,1,1,5,5,1\n")
    (tmp_path / "truth.txt").write_text("1,7,1,1,5,5,1\n")
    config = load("""
      - data
      - {path: ${DATA}/a, name: other, detections: det/other.txt, ground_truth: truth.txt, fps: 7}
      - {path: ~/data/b, name: given, boxes: [[1, 2, 3, 4]]}
      - {synthetic: 3123, start: boxes}
      - {synthetic: balls, targets: 2, frames: 3}
      - {synthetic: balls, targets: 3, frames: 3, detector: {name: oracle, params: {noise: 0.1}}}""")
    found = {footage.name: footage.sequence for footage in config.footage}
    assert list(found) == ["a", "b", "other", "given", "3123", "balls", "balls-2"]
    assert (list(found["other"].detections), found["other"].ground_truth.ids, found["other"].fps) == (
        [1],
        [7],
        7,
    )
    assert found["given"].start_boxes.boxes.tolist() == [[1, 2, 3, 4]]
    assert [name for name, sequence in found.items() if sequence.start == "boxes"] == ["given", "3123"]


def test_defaults_and_output(load, tmp_path):
    assert (load().seeds, load().output) == ([0], Path("runs/c"))
    assert load(rest="seeds: [4, 2]").seeds == [4, 2]
    assert load(rest="output: out").output == tmp_path / "out"


def test_a_grid_gives_every_combination(load):
    config = load(trackers=f"[{{name: '{ECHO}', label: e, grid: {{shift: [1, 2.5], colour: [red, blue]}}}}]")
    assert len(config.specs) == 4
    assert config.specs[-1].label == "e,shift=2.5,colour=blue"
    assert config.specs[-1].params == {"shift": 2.5, "colour": "blue"}


def test_the_resolved_config_is_a_config(load):
    config = load(trackers=f"[{{name: '{ECHO}', params: {{preset: paper}}, link: true}}]", rest="seeds: 2")
    resolved = config.to_json()
    assert resolved["trackers"][0]["params"]["colour"] == "blue"
    assert load_config(resolved).to_json()["trackers"] == resolved["trackers"]


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"rest": "seed: 3"}, "line 3: .*did you mean 'seeds'"),
        ({"rest": "seeds: 0"}, "line 3: 'seeds' must be a whole number"),
        ({"rest": "seeds: true"}, "line 3: 'seeds' must be a whole number"),
        ({"rest": "seeds: [1, 1]"}, "line 3: a seed is listed twice"),
        ({"rest": "evaluation:\n rules: motmetric"}, "line 4: .*did you mean 'motmetrics'"),
        ({"rest": "evaluation:\n match: iou\n threshold: 20"}, "line 5: the iou threshold"),
        ({"trackers": "\n- bispf"}, "line 3: unknown tracker 'bispf'; did you mean 'bis-pf'"),
        ({"trackers": "[]"}, "line 2: 'trackers' must list at least one"),
        ({"trackers": "[{name: pf, param: {}}]"}, "line 2: .*did you mean 'params'"),
        ({"trackers": "\n- name: pf\n  params:\n    partcles: 5"}, "line 5: .*did you mean 'particles'"),
        (
            {"trackers": "\n- name: pf\n  grid:\n    particles:\n    - 5\n    - -1"},
            "line 7: .*'particles' is -1",
        ),
        ({"trackers": "[{name: pf, link: {nonsense: 1}}]"}, "line 2: link: unknown parameter"),
        ({"trackers": "[{name: pf, link: {reid: absent.onnx}}]"}, "line 2: .*absent.onnx"),
        ({"trackers": "[{name: pf, params: {seed: 1}}]"}, "line 2: .*unknown parameter 'seed'"),
        ({"trackers": "[pf, {name: pf, label: PF}]"}, "line 2: two trackers are labelled"),
        ({"trackers": "['cheap_trackers:Still']"}, "line 2: .*starts from boxes, but every sequence"),
        ({"trackers": "[{label: x, results: data/a/gt}]"}, "line 2: these results lack a sequence"),
        ({"sequences": "['${NOT_SET_ANYWHERE}/a']"}, "line 1: the environment variable NOT_SET_ANYWHERE"),
        ({"sequences": "[dat/a]"}, "line 1: .*no such file"),
        ({"sequences": "[data/a, data/a]"}, "line 1: two sequences are named 'a'"),
        ({"sequences": "[{path: data, name: x}]"}, "line 1: one name cannot stand for the 2"),
        ({"sequences": "[{name: x}]"}, "line 1: a sequence needs either"),
        ({"sequences": "[{path: data/a, detection: x}]"}, "line 1: .*did you mean 'detections'"),
        (
            {"sequences": "\n- path: data/a\n  detections: x.txt"},
            "line 3: the detections file .* does not exist",
        ),
        ({"sequences": "\n- path: data/a\n  detector: orakel"}, "line 3: .*did you mean 'oracle'"),
        ({"sequences": "[{path: data/a, detector: background}]"}, "line 1: .*needs images"),
        ({"sequences": "\n- path: data/a\n  boxes: [[1, 2, 3]]"}, "line 3: boxes must be"),
        ({"sequences": "\n- path: data/a\n  boxes: [[1, 2, 0, 3]]"}, "line 2: the start box .* is empty"),
        ({"sequences": "\n- synthetic: ball"}, "line 2: .*did you mean 'balls'"),
        ({"sequences": "\n- synthetic: balls\n  target: 3"}, "line 3: .*did you mean 'targets'"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_mistake_is_named_with_its_line(load, section, message):
    with pytest.raises(InputError, match=rf"c\.yaml, {message}"):
        load(**section)


def test_a_fault_in_a_data_file_names_that_file(load, tmp_path):
    (tmp_path / "data/a/gt/gt.txt").write_text("1,1,1,1,5,5,1\n1,1,2,2,5,5,1\n")
    with pytest.raises(InputError, match=r"gt\.txt, line 2: id 1 appears twice"):
        load()


def test_a_sequence_without_detections_is_refused(load, tmp_path):
    (tmp_path / "data/a/det/det.txt").unlink()
    with pytest.raises(InputError, match="line 1: 'a' has no detections"):
        load()


def test_the_built_in_demo_is_the_one_in_configs():
    assert DEMO.read_bytes() == (Path(__file__).parents[3] / "configs/demo.yaml").read_bytes()
    assert {"bis-pf", "spa", "npf", "dcem", "rbpf"} <= {one.name for one in load_config(None).specs}
