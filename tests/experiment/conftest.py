import time
from pathlib import Path

import pytest

from mottrack.experiment.runner import run_experiment

PLUGINS = Path(__file__).parents[1] / "plugins"


@pytest.fixture
def mot_folder(tmp_path):
    """Makes a sequence without images: two targets, whose detections lie `offset` pixels to the right."""

    def make(name, frames=12, offset=0.0):
        folder = tmp_path / "data" / name
        rows = [(t, k, 10 + 2 * t, 100 * k) for t in range(1, frames + 1) for k in (1, 2)]
        for file, lines in {
            "gt/gt.txt": [f"{t},{k},{x},{y},30,60,1,-1,-1,-1\n" for t, k, x, y in rows],
            "det/det.txt": [f"{t},-1,{x + offset},{y},30,60,0.9,-1,-1,-1\n" for t, _, x, y in rows],
        }.items():
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_text("".join(lines))
        return folder

    return make


@pytest.fixture
def config(mot_folder, tmp_path):
    """Two sequences, a deterministic tracker and a random one with two seeds: six jobs."""
    return {
        "sequences": [str(mot_folder("a")), str(mot_folder("b", frames=9))],
        "trackers": [
            {"name": "cheap_trackers:Echo", "label": "echo"},
            {"name": "cheap_trackers:Shaky", "label": "shaky"},
        ],
        "seeds": 2,
        "output": str(tmp_path / "run"),
        "python_path": str(PLUGINS),
    }


@pytest.fixture
def run(config):
    """Runs the config in this process, with some keys replaced."""
    return lambda **changes: run_experiment(config | changes, jobs=1)


@pytest.fixture
def track_files():
    """The content of every tracks file of a run folder."""
    return lambda folder: {
        file.relative_to(folder).as_posix(): file.read_bytes()
        for file in Path(folder).glob("tracks/*/*/*.txt")
    }


@pytest.fixture
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not (value := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)
        return value

    return wait
