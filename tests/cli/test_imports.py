"""What a plain command leaves unloaded, since imports are most of its time."""

import subprocess
import sys

import pytest

PROGRAM = """
import atexit, sys
from mottrack.cli.main import main
atexit.register(lambda: print(*sys.modules))
main()
"""
NEVER = {"av", "jinja2", "matplotlib", "motmetrics", "pandas", "rich", "skimage", "mottrack.cli.run"}


@pytest.mark.parametrize(
    ("command", "answer", "unused"),
    [
        ("eval truth.txt boxes.txt", "HOTA", {"cv2", "numba", "PIL", "scipy", "ssl", "yaml"}),
        ("track walk", "2 tracks", {"mottrack.metrics.scoring"}),
    ],
)
def test_heavy_libraries_are_not_imported(command, answer, unused, tmp_path):
    rows = "".join(f"{frame},{n},{60 * n},9,40,80,1,-1,-1,-1\n" for frame in range(1, 6) for n in (1, 2))
    (tmp_path / "walk" / "det").mkdir(parents=True)
    for name in ("truth.txt", "boxes.txt", "walk/det/det.txt"):
        (tmp_path / name).write_text(rows)
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, *command.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    assert answer in done.stdout
    assert (NEVER | unused).intersection(done.stdout.split()) == set()
