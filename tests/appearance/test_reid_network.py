import numpy as np
import pytest

from mottrack import Detections, Frame, InputError, Tracks, create_tracker, link_tracks
from mottrack.appearance.reid import ReidNetwork, load_reid
from mottrack.experiment.config import load_config

onnx = pytest.importorskip("onnx")
pytest.importorskip("onnxruntime")

COLOURS = np.array([[200, 30, 30], [30, 200, 30], [30, 30, 200]], np.uint8)
MEAN, DEVIATION = 255 * np.array([0.485, 0.456, 0.406]), 255 * np.array([0.229, 0.224, 0.225])


def model(path, shape=(1, 3, 32, 16), times=1 / 128, plus=-1.0, last="Tanh", pooled=True):
    """`last` of the mean of each channel, times this and plus that."""
    node, value = onnx.helper.make_node, onnx.helper.make_tensor_value_info
    constants = {"times": times, "plus": plus}
    tensors = [onnx.numpy_helper.from_array(np.float32(one), name) for name, one in constants.items()]
    axes = [1, 2] if shape[3] == 3 else [2, 3]
    nodes = [
        node("ReduceMean", ["x"], ["a"], axes=axes, keepdims=0) if pooled else node("Identity", ["x"], ["a"]),
        node("Mul", ["a", "times"], ["b"]),
        node("Add", ["b", "plus"], ["c"]),
        node(last, ["c"], ["y"]),
    ]
    ends = [value("x", onnx.TensorProto.FLOAT, shape)], [value("y", onnx.TensorProto.FLOAT, None)]
    graph = onnx.helper.make_graph(nodes, "tiny", *ends, tensors)
    onnx.save(
        onnx.helper.make_model(graph, opset_imports=[onnx.helper.make_opsetid("", 13)], ir_version=8), path
    )
    return str(path)


def scene(number):
    """Three coloured walkers, each in a lane of its own."""
    image, boxes = np.full((150, 200, 3), 128, np.uint8), []
    for lane, colour in enumerate(COLOURS):
        image[10 + 45 * lane : 40 + 45 * lane, 20 + number : 36 + number] = colour
        boxes.append([20.0 + number, 10 + 45 * lane, 16, 30])
    return Frame(image, number), np.array(boxes)


@pytest.mark.parametrize("shape", [(1, 3, 32, 16), (1, 32, 16, 3), (4, 3, 32, 16), ("n", 3, "h", "w")])
def test_every_layout_gives_the_models_answer_for_the_box(tmp_path, shape):
    network = load_reid(model(tmp_path / "m.onnx", shape), "auto", (16, 32))
    assert network.embed(*scene(1)) == pytest.approx(np.tanh(COLOURS / 128 - 1), abs=1e-4)


@pytest.mark.parametrize(
    ("scaling", "times", "plus"),
    [("bgr-255", 1 / 128, -1.0), ("rgb-1", 2.0, -1.0), ("imagenet", DEVIATION / 128, MEAN / 128 - 1)],
)
def test_a_scaling_that_is_set_reaches_the_model(tmp_path, scaling, times, plus):
    network = load_reid(model(tmp_path / "m.onnx", times=times, plus=plus), scaling, (16, 32))
    ordered = COLOURS if scaling == "bgr-255" else COLOURS[:, ::-1]
    assert network.embed(*scene(1)) == pytest.approx(np.tanh(ordered / 128 - 1), abs=0.01)


def test_imagenet_scaling_is_recognised(tmp_path):
    file = model(tmp_path / "m.onnx", times=DEVIATION / 128, plus=MEAN / 128 - 1)
    assert load_reid(file, "auto", (16, 32)).scaling == "imagenet"


def test_the_intel_model_is_recognised(data_dir):
    network = load_reid(str(data_dir / "models" / "person-reidentification-retail-0287.onnx"), "auto", (8, 8))
    assert (network.scaling, network.length) == ("bgr-255", 256)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"pooled": False}, "one vector for an image, but gives 'y' 1×3×32×16"),
        ({"times": 0.0}, "the same for every image"),
        ({"plus": np.nan}, "not finite"),
        ({"last": "Softmax"}, "class probabilities"),
    ],
)
def test_an_unsuitable_model_is_refused_before_any_frame(tmp_path, fault, cause):
    with pytest.raises(InputError, match=f"m.onnx: unsuitable for re-identification: .*{cause}"):
        create_tracker("dcem", reid=model(tmp_path / "m.onnx", **fault))


def test_a_config_refuses_a_file_that_is_no_model(tmp_path):
    (tmp_path / "m.onnx").write_text("words")
    for name, cause in (("m.onnx", "not an ONNX model"), ("none.onnx", "does not exist")):
        config = tmp_path / "config.yaml"
        config.write_text(
            f"sequences: [{{synthetic: crowd}}]\ntrackers: [{{name: npf, params: {{reid: {name}}}}}]"
        )
        with pytest.raises(InputError, match=cause):
            load_config(config)


def test_all_trackers_of_a_frame_share_a_few_embeddings(tmp_path, monkeypatch):
    model(tmp_path / "m.onnx")
    names = ("spa", "pf", "pf", "dcem")
    trackers = [create_tracker(name, seed=seed, reid=tmp_path / "m.onnx") for seed, name in enumerate(names)]
    runs, run = [], ReidNetwork._run
    monkeypatch.setattr(ReidNetwork, "_run", lambda *arguments: runs.append(1) or run(*arguments))
    for number in range(1, 31):
        frame, boxes = scene(number)
        for tracker in trackers:
            tracker.update(frame, boxes)
    for tracker in trackers:
        assert len(set(tracker.finish().ids)) == 3
    assert 0 < len(runs) == max(tracker.diagnostics()["embeddings"]["used"] for tracker in trackers) <= 30


def test_a_model_that_cannot_be_used_is_noted(tmp_path):
    file, (frame, boxes) = model(tmp_path / "m.onnx"), scene(1)
    for tracker, given in (
        (create_tracker("pf", reid=file), None),
        (create_tracker("pf", reid=file, boxes=boxes), frame),
        (create_tracker("dcem-base", reid=file), frame),
    ):
        tracker.update(given, boxes)
        assert any("re-identification model was not used" in note for note in tracker.notes)


def test_a_model_and_own_embeddings_are_not_mixed(tmp_path):
    frame, boxes = scene(1)
    with pytest.raises(InputError, match="not both"):
        create_tracker("pf", reid=model(tmp_path / "m.onnx")).update(
            frame, Detections(boxes, embeddings=COLOURS)
        )


def test_linking_joins_by_the_model(tmp_path):
    """The first walker's track breaks for longer than `merge_seconds`."""
    scenes = [scene(number) for number in range(1, 101)]
    tracks = Tracks.concatenate(
        Tracks(one.number, [1 + 3 * (one.number > 50), 2, 3], boxes) for one, boxes in scenes
    )
    tracks = tracks.select(~np.isin(tracks.ids, (1, 4)) | (np.abs(tracks.frames - 50) > 20))
    for reid, count in ((None, 4), (model(tmp_path / "m.onnx"), 3)):
        linked = link_tracks(
            tracks, [frame for frame, _ in scenes], merge_seconds=1, camera_motion=False, reid=reid
        )
        assert len(set(linked.ids)) == count
