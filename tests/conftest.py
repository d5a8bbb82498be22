import os
import shutil
import signal
import socket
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
BROWSER_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session", autouse=True)
def offline_models(tmp_path_factory):
    """No test may reach the models' authors or the user's cache: the mirror is a closed port of ours."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        patch.setenv("MOTTRACK_MODEL_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("MOTTRACK_MODELS", str(tmp_path_factory.mktemp("models")))
        patch.setenv("no_proxy", "127.0.0.1,localhost")
        yield


@pytest.fixture(scope="session", autouse=True)
def heed_ctrl_c():
    """A shell starts background jobs with SIGINT ignored, and their children would inherit that."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)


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


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    driver = shutil.which("chromedriver")
    if not (chromium and driver):
        give_up = pytest.fail if os.environ.get("MOTTRACK_REQUIRE_BROWSER") else pytest.skip
        give_up("needs chromium and chromedriver on the PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in BROWSER_FLAGS + ["--no-sandbox"] * is_root:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened
