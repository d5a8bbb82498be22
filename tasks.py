"""Set up `.venv` in this clone, then run the demo or the tests. Needs only Python 3.11 or later.

python3 tasks.py demo [OPTIONS of mottrack run]
python3 tasks.py test [OPTIONS of pytest]
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
TASKS = {
    "demo": (".", ["mottrack", "run", "--config", "configs/demo.yaml"]),
    "test": (".[dev]", ["pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]),
}


def run_module(*arguments, **options):
    return subprocess.run([PYTHON, "-m", *arguments], cwd=ROOT, check=False, **options).returncode


def pip(*arguments):
    if run_module("pip", "--quiet", "--disable-pip-version-check", *arguments):
        sys.exit(f"pip {' '.join(arguments)} failed; its message is above")


def install(requirement):
    """Install once for each state of pyproject.toml."""
    digest = hashlib.sha256(requirement.encode() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = VENV / f"installed-{digest[:16]}"
    if stamp.exists():
        return
    print(f"Installing into {VENV} (first time only; a minute or two) ...", flush=True)
    if not PYTHON.exists() or run_module("pip", "--version", capture_output=True):
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    pip("install", "--editable", requirement)
    if run_module("mottrack.core.opencv", capture_output=True):
        # Servers often lack libGL, which the build without windows does not need.
        pip("uninstall", "--yes", "opencv-python")
        pip("install", "--force-reinstall", "--no-deps", "opencv-python-headless")
    stamp.touch()


def main(arguments):
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("mottrack needs Python 3.11 or later")
    if not arguments or arguments[0] not in TASKS:
        sys.exit(__doc__)
    requirement, command = TASKS[arguments[0]]
    install(requirement)
    return run_module(*command, *arguments[1:])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
