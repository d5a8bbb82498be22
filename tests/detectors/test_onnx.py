import numpy as np
import pytest

from benchmarks.detectors import accuracy
from mottrack import InputError, create_detector, open_sequence
from mottrack.experiment.config import load_config

onnx = pytest.importorskip("onnx")
pytest.importorskip("onnxruntime")

SIDE = 64
CELLS = 8 * 8 + 4 * 4 + 2 * 2
IMAGE = np.zeros((64, 128, 3), np.uint8)  # scaled by a half, leaving 32 rows of padding


def model(path, output, *, shape=(1, 3, SIDE, SIDE), names=None, red_weights=0.0, **metadata):
    """A model that gives `output` + `red_weights` × the largest value of its first input channel."""
    constants = {"output": output, "weights": red_weights}
    tensors = [onnx.numpy_helper.from_array(np.float32(value), name) for name, value in constants.items()]
    tensors.append(onnx.numpy_helper.from_array(np.array(0), "zero"))
    node, value = onnx.helper.make_node, onnx.helper.make_tensor_value_info
    nodes = [
        node("Gather", ["images", "zero"], ["channel"], axis=1),
        node("ReduceMax", ["channel"], ["largest"], keepdims=0),
        node("Mul", ["largest", "weights"], ["extra"]),
        node("Add", ["output", "extra"], ["result"]),
    ]
    ends = [value("images", onnx.TensorProto.FLOAT, shape)], [value("result", onnx.TensorProto.FLOAT, None)]
    graph = onnx.helper.make_graph(nodes, "tiny", *ends, tensors)
    built = onnx.helper.make_model(graph, opset_imports=[onnx.helper.make_opsetid("", 13)], ir_version=8)
    metadata |= {"names": dict(enumerate(names))} if names else {}
    onnx.helper.set_model_props(built, {key: str(value) for key, value in metadata.items()})
    onnx.save(built, path)
    return path


def several_outputs(path, outputs, *, sized=False):
    """A model with these constant outputs. A `sized` one multiplies `boxes` by its second input."""
    node, value = onnx.helper.make_node, onnx.helper.make_tensor_value_info
    inputs = [value("images", onnx.TensorProto.FLOAT, (1, 3, SIDE // 2 if sized else SIDE, SIDE))]
    tensors = [onnx.numpy_helper.from_array(np.float32(one), f"{name}_") for name, one in outputs.items()]
    nodes = [node("Identity", [f"{name}_"], [name]) for name in outputs if not (sized and name == "boxes")]
    if sized:
        inputs.append(value("orig_target_sizes", onnx.TensorProto.INT64, ("N", 2)))
        nodes += [
            node("Cast", ["orig_target_sizes"], ["size"], to=onnx.TensorProto.FLOAT),
            node("Concat", ["size", "size"], ["sizes"], axis=1),
            node("Mul", ["boxes_", "sizes"], ["boxes"]),
        ]
    ends = [value(name, onnx.TensorProto.FLOAT, None) for name in outputs]
    graph = onnx.helper.make_graph(nodes, "tiny", inputs, ends, tensors)
    onnx.save(
        onnx.helper.make_model(graph, opset_imports=[onnx.helper.make_opsetid("", 13)], ir_version=8), path
    )
    return path


def padded(*rows, count=300):
    return np.vstack([rows, np.zeros((count - len(rows), len(rows[0])))])[None]


def table(count, classes, *candidates, objectness=True):
    """Rows of centre, size, objectness if wanted, and class scores, from (box, class, score)."""
    rows = np.zeros((1, count, 4 + objectness + classes))
    for row, (box, kind, score) in zip(rows[0], candidates, strict=False):
        row[:4], row[4 : 4 + objectness], row[4 + objectness + kind] = box, 0.9, score / 0.9**objectness
    return rows


def undecoded_yolox():
    rows = np.zeros((1, CELLS, 85))
    rows[0, 64 + 1 * 4 + 2, :6] = 0, 0, np.log(1), np.log(0.5), 1, 0.8  # stride 16, row 1, column 2
    return rows


CENTRED = ((32, 32, 16, 8), 0, 0.8)
LAYOUTS = {
    "yolox": undecoded_yolox(),
    "yolox decoded": table(CELLS, 80, ((32, 16, 16, 8), 0, 0.8)),
    "yolov5": table(3 * CELLS, 80, CENTRED),
    "yolov5, one class": table(3 * CELLS, 1, CENTRED),
    "yolov5, few rows": table(3, 80, CENTRED),
    "yolov8": table(CELLS, 3, CENTRED, objectness=False).transpose(0, 2, 1),
    "yolov8, as many classes as cells": table(CELLS, 80, CENTRED, objectness=False).transpose(0, 2, 1),
    "yolov8, few rows": table(3, 80, CENTRED, objectness=False).transpose(0, 2, 1),
    "yolov8, one class": table(20, 1, CENTRED, objectness=False).transpose(0, 2, 1),
    "end-to-end": np.array([[[24, 28, 40, 36, 0.8, 0]] + [[0] * 6] * 299]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_recognised_and_mapped_back_to_the_frame(tmp_path, layout):
    found = create_detector("onnx", model=model(tmp_path / "m.onnx", LAYOUTS[layout])).detect(IMAGE)
    np.testing.assert_allclose(found.boxes, [[48, 24, 32, 16]], atol=1e-4)
    np.testing.assert_allclose(found.scores, [0.8], atol=1e-6)


CORNERS = [24, 28, 40, 36, 0.8, 0]
FRACTIONS = [0.5, 0.5, 0.25, 0.25]
ONE, THREE = {"names": ["ant"]}, {"names": ["ant", "bee", "fly"]}
WEAK_QUERY = [0.1, 0.1, 0.3, 0.3, 0.01]
EXPORTS = {
    "pose": (padded(CORNERS + [150] * 51), ONE | {"task": "pose", "end2end": True}),
    "pose, no metadata": (padded(CORNERS + [150] * 51), {}),
    "pose, few objects": (padded(CORNERS + [150] * 51, count=6), ONE | {"task": "pose", "end2end": True}),
    "segment with NMS": (
        padded(CORNERS + [-3] * 32, count=20),
        THREE | {"task": "segment", "args": {"nms": True}},
    ),
    "corners for every cell": (padded(CORNERS, count=CELLS), {}),
    "rotated": (padded([32, 32, 8, 16, 0.8, np.pi / 2], count=CELLS).mT, ONE | {"task": "obb"}),
    "rotated, end to end": (
        padded([32, 32, 8, 16, 0.8, 0, np.pi / 2]),
        ONE | {"task": "obb", "end2end": True},
    ),
    "rt-detr": (padded([*FRACTIONS, 0.8, 0], [*WEAK_QUERY, 2]), THREE | {"task": "detect"}),
    "rt-detr, one class": (padded([*FRACTIONS, 0.8], WEAK_QUERY), ONE | {"task": "detect"}),
    "rt-detr, two classes": (padded([*FRACTIONS, 1e-5, 0.8], [*WEAK_QUERY, 1e-5]), {}),
    "rt-detr, a score a class": (padded([*FRACTIONS, 0.8] + [0.01] * 9), {}),
    "batch of 8": (padded(CORNERS).repeat(8, axis=0), {"shape": (8, 3, SIDE, SIDE)}),
    "grey": (padded(CORNERS), {"shape": (1, 1, SIDE, SIDE), "channels": 1}),
    "size in the metadata": (
        padded([24, 12, 40, 20, 0.8, 0]),
        {"shape": ("n", 3, "h", "w"), "imgsz": [32, 64]},
    ),
}


def nanodet(cells, row, distances):
    """Scores, and logits that put all weight on these distances from the cell in `row`."""
    scores, logits = np.zeros((1, cells, 3)), np.full((1, cells, 4, 8), -30.0)
    scores[0, row, 1] = 0.8
    for side, distance in enumerate(distances):
        logits[0, row, side, [int(np.floor(distance)), int(np.ceil(distance))]] = 5
    return scores, logits.reshape(1, cells, 32)


def nanodet_by_stride():
    scores, logits = nanodet(CELLS, 3 * 8 + 3, (0.5, 0, 1.5, 1))  # centred on (28, 28)
    levels = slice(0, 64), slice(64, 80), slice(80, 84)
    return {
        f"{kind}{k}": part[:, rows]
        for k, rows in enumerate(levels)
        for kind, part in (("a", logits), ("b", scores))
    }


SEVERAL = {
    "nanodet": nanodet_by_stride(),
    "nanodet-plus": {"output": np.dstack(nanodet(CELLS + 1, 4 * 8 + 4, (1, 1, 1, 1)))},
    "rf-detr": {"dets": [[FRACTIONS]], "labels": [[[-9, np.log(4)] + [-9] * 89]]},
    "rt-detr": {"labels": [[3]], "boxes": [[[3 / 8, 3 / 8, 5 / 8, 5 / 8]]], "scores": [[0.8]]},
}


@pytest.mark.parametrize("export", [*EXPORTS, *(f"{name} outputs" for name in SEVERAL)])
def test_other_exports_give_the_same_box(tmp_path, export):
    if export in EXPORTS:
        path = model(tmp_path / "m.onnx", EXPORTS[export][0], **EXPORTS[export][1])
    else:
        name = export.removesuffix(" outputs")
        path = several_outputs(tmp_path / "m.onnx", SEVERAL[name], sized=name == "rt-detr")
    found = create_detector("onnx", model=path).detect(IMAGE)
    np.testing.assert_allclose(found.boxes, [[48, 24, 32, 16]], atol=1e-4)
    np.testing.assert_allclose(found.scores, [0.8], atol=1e-6)


def test_rotated_neighbours_are_both_kept_and_a_double_is_not(tmp_path):
    ships = [[x, y, 40, 3, score, np.pi / 4] for x, y, score in ((30, 34, 0.7), (33, 31, 0.9), (34, 32, 0.8))]
    path = model(tmp_path / "m.onnx", padded(*ships, count=CELLS).mT, names=["ship"], task="obb")
    detector = create_detector("onnx", model=path)
    found = detector.detect(np.zeros((SIDE, SIDE, 3), np.uint8))
    np.testing.assert_allclose(found.scores, [0.9, 0.7], atol=1e-6)
    np.testing.assert_allclose(found.boxes[:, 2:], 43 / np.sqrt(2), atol=1e-4)
    assert "rotated" in detector.notes[0]


@pytest.mark.parametrize(
    ("scaling", "first_channel"),
    [("bgr-255", 51), ("rgb-255", 204), ("rgb-1", 0.8), ("imagenet", 1.3755), ("imagenet-bgr", -0.9156)],
)
def test_the_scaling_can_be_chosen(tmp_path, scaling, first_channel):
    weights = padded([0, 0, 0, 0, 0.001, 0])
    path = model(tmp_path / "m.onnx", padded([24, 28, 40, 36, 0.5, 0]), red_weights=weights)
    detector = create_detector("onnx", model=path, scaling=scaling)
    found = detector.detect(np.full((SIDE, SIDE, 3), (51, 0, 204), np.uint8))
    assert 1000 * (found.scores[0] - 0.5) == pytest.approx(first_channel, abs=1e-3)


@pytest.mark.parametrize(
    ("rows", "advice"),
    [
        (np.zeros((1, 0, 6)), "read as end-to-end"),
        (table(CELLS, 80), "'scaling'"),
        (table(3 * CELLS, 80, (CENTRED[0], 2, 0.8)), "leaves out: car"),
    ],
)
def test_a_model_that_finds_nothing_says_so(tmp_path, rows, advice):
    detector = create_detector("onnx", model=model(tmp_path / "m.onnx", rows))
    assert not detector.detect(IMAGE)
    assert not detector.detect(IMAGE)
    assert "found nothing in any of 2 frames" in detector.notes[-1]
    assert advice in detector.notes[-1]


def test_weights_in_a_side_file_count_as_the_model(tmp_path):
    path, side = tmp_path / "m.onnx", tmp_path / f"{'w' * 150}.data"
    config = {
        "sequences": [
            {"synthetic": "balls", "frames": 1, "detector": {"name": "onnx", "params": {"model": path}}}
        ],
        "trackers": ["pf"],
    }
    keys = []
    for score in (0.8, 0.9, 0.8):
        side.unlink(missing_ok=True)
        whole = onnx.load(model(path, padded([*CORNERS[:4], score, 0])))
        onnx.save(whole, path, save_as_external_data=True, location=side.name)
        keys.append(load_config(config).footage[0].detecting_key())
    assert keys[0] == keys[2] != keys[1]
    side.unlink()
    with pytest.raises(InputError, match=r"w\.data', which is missing"):
        create_detector("onnx", model=path)


def test_an_open_input_size_is_a_parameter(tmp_path):
    path = model(tmp_path / "m.onnx", LAYOUTS["yolov5"], shape=("batch", 3, "height", "width"))
    found = create_detector("onnx", model=path, input_size=SIDE).detect(IMAGE)
    np.testing.assert_allclose(found.boxes, [[48, 24, 32, 16]])


def test_yolov5_is_fed_rgb_from_0_to_1(tmp_path):
    weights = np.zeros((1, 3 * CELLS, 6))
    weights[0, 0, 5] = 1
    path = model(tmp_path / "m.onnx", table(3 * CELLS, 1, (CENTRED[0], 0, 0)), red_weights=weights)
    found = create_detector("onnx", model=path).detect(np.full((64, 64, 3), (0, 0, 204), np.uint8))
    np.testing.assert_allclose(found.scores, [0.9 * 0.8], atol=1e-6)


@pytest.mark.parametrize(
    ("classes", "expected"),
    [(None, [0]), ("all", [0, 2, 16]), ("car, dog", [2, 16]), (2, [2]), ([0, "Dog"], [0, 16])],
)
def test_the_class_filter_and_the_removal_of_duplicates(tmp_path, classes, expected):
    box = CENTRED[0]
    rows = table(
        3 * CELLS, 80, CENTRED, ((33, 32, 16, 8), 0, 0.7), (box, 2, 0.6), (box, 16, 0.5), (box, 5, 0.01)
    )
    detector = create_detector("onnx", model=model(tmp_path / "m.onnx", rows), classes=classes)
    assert detector.detect(IMAGE).classes.tolist() == expected
    assert detector.detect(IMAGE).class_names[0] == "person"
    assert bool(detector.notes) == (classes is None)


def test_a_model_with_its_own_names_keeps_all_classes_and_ignores_extra_columns(tmp_path):
    rows = table(CELLS, 34, (CENTRED[0], 1, 0.8), objectness=False)
    rows[..., 6:] = -3  # a segmentation model's mask coefficients
    path = model(tmp_path / "m.onnx", rows.transpose(0, 2, 1), names=["ant", "bee"])
    assert create_detector("onnx", model=path).detect(IMAGE).classes.tolist() == [1]
    assert not create_detector("onnx", model=path, classes="ant").detect(IMAGE)
    with pytest.raises(InputError, match="did you mean 'bee'"):
        create_detector("onnx", model=path, classes="bees")
    with pytest.raises(InputError, match="classes 0 to 1"):
        create_detector("onnx", model=path, classes=2)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "does not exist"),
        (lambda path: path.write_text("<html>not found</html>"), "not an ONNX model"),
        (lambda path: model(path, np.zeros((1, 1000))), "output is 1×1000"),
        (lambda path: model(path, np.zeros((1, 100, 4))), "output is 1×100×4"),
        (lambda path: model(path, np.full((1, 197, 768), -2.0)), "not between 0 and 1"),
        (lambda path: model(path, np.zeros((1, 1000)), task="classify"), "task is 'classify'"),
        (lambda path: model(path, np.zeros((100, 7))), "output is 100×7"),
        (lambda path: model(path, np.full((1, 84, CELLS), 0.1)), "not begin with boxes in pixels"),
        (lambda path: model(path, padded([0.1, 0.1, 0.5, 0.5, 0.8, 0])), "not begin with boxes in pixels"),
        (
            lambda path: several_outputs(
                path, {"s": np.full((1, CELLS, 80), 0.1), "b": np.ones((1, CELLS, 4))}
            ),
            "1×84×80, 1×84×4",
        ),
        (lambda path: model(path, LAYOUTS["yolov5"], shape=(1, 10)), "must take one image"),
        (lambda path: model(path, LAYOUTS["yolov5"], shape=(1, 1, 28, 28)), "fails on one 28×28"),
    ],
)
def test_an_unsuitable_model_is_refused_with_its_cause(tmp_path, make, cause):
    make(tmp_path / "m.onnx")
    with pytest.raises(InputError, match=f"m.onnx: .*{cause}"):
        create_detector("onnx", model=tmp_path / "m.onnx")


def test_boxes_that_turn_out_to_be_fractions_are_refused_when_they_come(tmp_path):
    weights = padded([0.1, 0.1, 0.5, 0.5, 0.8, 0])
    offset = -np.float32(weights) * (np.float32(114) / np.float32(255))  # zeros for the blank trial image
    path = model(tmp_path / "m.onnx", 2 * offset, red_weights=2 * weights)
    detector = create_detector("onnx", model=path)
    with pytest.raises(InputError, match=r"m\.onnx: .*a pixel wide at most"):
        detector.detect(np.full_like(IMAGE, 255))


def test_a_model_must_be_named():
    with pytest.raises(InputError, match="--model"):
        create_detector("onnx")


@pytest.mark.parametrize("name", ["yolox_nano", "nanodet_m_416", "yolo11n_int8"])
def test_real_models_find_the_people(data_dir, name):
    if not (data_dir / f"models/{name}.onnx").is_file():
        pytest.skip(f"needs models/{name}.onnx")
    sequence = open_sequence(data_dir / "mot15/TUD-Stadtmitte")
    detector = create_detector("onnx", model=data_dir / f"models/{name}.onnx")
    assert min(accuracy(sequence, detector, range(1, 180, 20))) > (0.75 if name == "yolox_nano" else 0.7)
    assert len(detector.notes) == 1  # on the choice of 'person'


@pytest.mark.parametrize(
    ("scaling", "mean", "deviation"),
    [
        ("imagenet", [0.485, 0.456, 0.406], [0.229, 0.224, 0.225]),
        ("rgb-1", [0] * 3, [1] * 3),
        (None, [0] * 3, [100] * 3),
    ],
)
def test_the_scaling_of_a_real_model_is_found_out(data_dir, tmp_path, scaling, mean, deviation):
    """YOLOX behind a convolution that undoes another scaling. The last is one that no trial can find."""
    original = data_dir / "models/yolox_nano.onnx"
    built = onnx.load(original)
    undo = {"w": np.diag(deviation)[::-1].reshape(3, 3, 1, 1), "b": np.array(mean[::-1])}
    built.graph.initializer.extend(
        onnx.numpy_helper.from_array(np.float32(255 * undo[key]), key) for key in undo
    )
    built.graph.node.insert(0, onnx.helper.make_node("Conv", ["scaled", "w", "b"], ["images"]))
    built.graph.input[0].name = "scaled"
    onnx.save(built, tmp_path / "m.onnx")
    frame = next(iter(open_sequence(data_dir / "mot15/TUD-Stadtmitte")))
    detector = create_detector("onnx", model=tmp_path / "m.onnx", classes="all")
    found = detector.detect(frame)
    if scaling is None:
        assert "do not follow the objects" in detector.notes[0]
    else:
        expected = create_detector("onnx", model=original, classes="all").detect(frame)
        np.testing.assert_allclose(found.boxes, expected.boxes, atol=0.01)
        assert f"fed '{scaling}' from frame 1" in detector.notes[0]
