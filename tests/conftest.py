import os
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parent.parent
DATA_FOLDERS = (
    "mot15",
    "mot17",
    "dancetrack",
    "kitti",
    "animals",
    "otb",
    "results",
    "mot17-09",
    "cvml",
    "models",
)


@pytest.fixture(scope="session")
def data_dir():
    """The real footage. Without it tests skip, or fail if MOTTRACK_REQUIRE_DATA is set."""
    folder = Path(os.environ.get("MOTTRACK_DATA") or REPOSITORY.parent / "shared" / "data")
    if missing := [name for name in DATA_FOLDERS if not (folder / name).is_dir()]:
        reason = f"needs the real data, and MOTTRACK_DATA lacks {', '.join(missing)} (see docs/data.md)"
        if os.environ.get("MOTTRACK_REQUIRE_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def nano_models(data_dir):
    """The parameters that `nano` cannot do without."""
    return {part: str(data_dir / "models" / f"nanotrackv2_{part}_sim.onnx") for part in ("backbone", "head")}
