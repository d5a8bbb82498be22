import numpy as np
import pytest

from benchmarks.detectors import accuracy
from mottrack import InputError, create_detector, open_sequence

onnx = pytest.importorskip("onnx")
pytest.importorskip("onnxruntime")

SIDE = 64
CELLS = 8 * 8 + 4 * 4 + 2 * 2
IMAGE = np.zeros((64, 128, 3), np.uint8)  # scaled by a half, leaving 32 rows of padding


def model(path, output, *, shape=(1, 3, SIDE, SIDE), names=None, red_weights=0.0):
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
    if names:
        onnx.helper.set_model_props(built, {"names": repr(dict(enumerate(names)))})
    onnx.save(built, path)
    return path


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
        (lambda path: model(path, LAYOUTS["yolov5"], shape=(1, 10)), "must take one image"),
        (lambda path: model(path, LAYOUTS["yolov5"], shape=(1, 1, 28, 28)), "fails on one 28×28"),
    ],
)
def test_an_unsuitable_model_is_refused_with_its_cause(tmp_path, make, cause):
    make(tmp_path / "m.onnx")
    with pytest.raises(InputError, match=f"m.onnx: .*{cause}"):
        create_detector("onnx", model=tmp_path / "m.onnx")


def test_a_model_must_be_named():
    with pytest.raises(InputError, match="--model"):
        create_detector("onnx")


def test_the_real_yolox_finds_the_people(data_dir):
    sequence = open_sequence(data_dir / "mot15/TUD-Stadtmitte")
    detector = create_detector("onnx", model=data_dir / "models/yolox_nano.onnx")
    assert min(accuracy(sequence, detector, range(1, 180, 20))) > 0.75
