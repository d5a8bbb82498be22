import shutil

import numpy as np
import pytest

import mottrack
from mottrack.experiment.config import load_config
from mottrack.experiment.plan import method_key


def test_a_real_target_is_followed_the_same_way_each_time_and_in_silence(nano_models, data_dir, capfd):
    sequence = mottrack.open_sequence(data_dir / "otb" / "Crossing")
    tracks = mottrack.track(sequence, "nano", params=nano_models, max_frames=40)
    truth = sequence.ground_truth.select(sequence.ground_truth.frames <= 40)
    assert mottrack.evaluate(truth, tracks).pooled["MOTA"] > 90
    again = mottrack.track(sequence, "nano", params=nano_models, max_frames=5, seed=1)
    assert again == tracks.select(tracks.frames <= 5)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({}, "'backbone', and none is given"),
        ({"backbone": "junk.onnx"}, "'head', and none is given"),
        ({"backbone": "junk.onnx", "head": "gone.onnx"}, "'gone.onnx' is not a file"),
        ({"backbone": "junk.onnx", "head": "junk.onnx"}, "damaged"),
    ],
)
def test_missing_or_damaged_models_are_named(params, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "junk.onnx").write_text("no model")
    with pytest.raises(mottrack.InputError, match=cause):
        mottrack.create_tracker("nano", **params)


def test_swapped_models_are_refused(nano_models):
    with pytest.raises(mottrack.InputError, match="swapped"):
        mottrack.create_tracker("nano", backbone=nano_models["head"], head=nano_models["backbone"])


def test_it_needs_start_boxes_and_pixels(nano_models):
    with pytest.raises(mottrack.InputError, match="needs start boxes"):
        mottrack.create_tracker("nano", **nano_models).update(np.zeros((48, 64), np.uint8))
    with pytest.raises(mottrack.InputError, match="has no image"):
        mottrack.create_tracker("nano", boxes=[[5, 5, 9, 9]], **nano_models).update(None)


def test_grey_frames_and_boxes_that_are_tiny_or_partly_outside(nano_models):
    boxes = [[30, 30, 0.3, 0.3], [-10, -10, 25, 30], [70, 50, 40, 40]]
    tracker = mottrack.create_tracker("nano", boxes=boxes, **nano_models)
    for _ in range(3):
        tracker.update(np.random.default_rng(0).integers(0, 255, (61, 81), np.uint8))
    assert tracker.finish().ids.tolist() == [1, 2, 3] * 3


@pytest.mark.parametrize("key", ["backbone", "head"])
def test_a_changed_model_file_redoes_the_jobs(key, nano_models, tmp_path):
    copy = tmp_path / "model.onnx"
    shutil.copyfile(nano_models[key], copy)
    scene = {"synthetic": "balls", "frames": 2, "start": "boxes"}
    entry = {"name": "nano", "params": nano_models | {key: str(copy)}}
    (spec,) = load_config({"sequences": [scene], "trackers": [entry]}).specs
    before = method_key(spec)
    copy.write_text("another model")
    assert method_key(spec) != before
