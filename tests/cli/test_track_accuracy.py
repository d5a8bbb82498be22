import pytest

from mottrack import evaluate
from mottrack.cli.main import main


def test_dcem_with_yolox_and_default_flags(data_dir, tmp_path):
    pytest.importorskip("onnxruntime")
    folder, model = data_dir / "mot15/TUD-Stadtmitte", data_dir / "models/yolox_nano.onnx"
    arguments = [
        folder,
        "--tracker",
        "dcem",
        "--detector",
        "onnx",
        "--model",
        model,
        "-o",
        tmp_path / "out.txt",
    ]
    with pytest.raises(SystemExit, match="0"):
        main(["track", *map(str, arguments)])
    assert evaluate(folder / "gt/gt.txt", tmp_path / "out.txt").pooled["MOTA"] >= 75
