"""Use every command and every library once, on tiny inputs, in the current folder."""

import contextlib
import io
import time
from pathlib import Path

import numpy as np
import onnx
from distributed import LocalCluster

import mottrack
from mottrack.cli.main import COMMANDS, main
from mottrack.core.opencv import cv2

CONFIG = """
sequences:
  - {synthetic: crowd, name: a, targets: 3, frames: 12, width: 200, seed: 1}
  - {synthetic: crowd, name: b, targets: 3, frames: 12, width: 200, seed: 2}
trackers: [bis-pf, dcem]
output: run
"""


def command(line):
    started, said = time.monotonic(), io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        try:
            main(line.split())
        except SystemExit as ended:
            status = ended.code
    if status:
        raise SystemExit(f"{said.getvalue()}\n`mottrack {line}` ended with status {status}")
    if "--help" not in line:
        print(f"mottrack {line}: {time.monotonic() - started:.0f} s", flush=True)
    return said.getvalue()


def check_commands():
    for name in COMMANDS:
        assert "Usage" in command(f"{name} --help")
    assert "bis-pf" in command("list")
    command("init")
    Path("smoke.yaml").write_text(CONFIG)
    command("run --config smoke.yaml --jobs 1")
    assert "data:image/jpeg" in Path("run/report.html").read_text(encoding="utf-8")
    assert "dcem" in command("report run --format markdown")
    for rules in ("trackeval", "motmetrics"):
        assert "100.0" in command(f"eval run/truth/a.txt run/truth/a.txt --rules {rules}")
    command("tune --config smoke.yaml --tracker dcem --trials 3 --jobs 1 --output study")
    command("convert run/truth/a.txt converted.txt")
    command("render run --sequence a --tracker dcem --output a.mp4")
    command("track a.mp4 --tracker dcem --output a.txt")
    assert mottrack.open_sequence("a.mp4").length == 12


def check_workers():
    """On stored tracks, so that the workers compile nothing."""
    Path("stored.yaml").write_text(CONFIG.replace("bis-pf, dcem", "{label: theirs, results: run/truth}"))
    assert "100.0" in command("run --config stored.yaml --jobs 2 --output on-cores")
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert "100.0" in command(
            f"run --config stored.yaml --scheduler {cluster.scheduler_address} -o on-cluster"
        )


def check_onnx():
    rows = onnx.numpy_helper.from_array(np.array([[[8, 8, 24, 40, 0.9, 0]]], np.float32))
    shapes = {"images": (1, 3, 64, 64), "boxes": (1, 1, 6)}
    ends = [
        [onnx.helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shapes[name])] for name in shapes
    ]
    graph = onnx.helper.make_graph([onnx.helper.make_node("Constant", [], ["boxes"], value=rows)], "g", *ends)
    onnx.save(
        onnx.helper.make_model(graph, opset_imports=[onnx.helper.make_opsetid("", 13)], ir_version=8),
        "m.onnx",
    )
    found = mottrack.create_detector("onnx", model="m.onnx").detect(np.zeros((64, 64, 3), np.uint8))
    assert found.boxes.tolist() == [[8, 8, 16, 32]]


def check_deep_images():
    Path("thermal").mkdir()
    for number in (1, 2):
        cv2.imwrite(f"thermal/{number}.tif", np.full((8, 8), 7000 + 100 * number, np.uint16))
    assert [frame.image.max() for frame in mottrack.open_sequence("thermal")] == [0, 255]


if __name__ == "__main__":
    check_commands()
    check_workers()
    check_onnx()
    check_deep_images()
