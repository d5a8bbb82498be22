"""`rbpf` and `npf` against OpenCV's CSRT and KCF on Dudek: CPU time a frame on one thread, and success AUC.

opencv-contrib-python cannot share an environment with opencv-python, so the first run installs it into one of
its own, under the user's cache folder.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import mottrack
from benchmarks.ratio import Ratio, UnavailableError, data_dir
from mottrack.core.opencv import cv2

PACKAGE = "opencv-contrib-python"
SPEED_UPS = {"rbpf": 8, "npf": 50}
WARM_UP = 10  # frames, in which kernels are loaded


def measure():
    folder = data_dir() / "otb" / "Dudek"
    dudek, python = mottrack.open_sequence(folder), contrib_python()
    theirs = {name: run_opencv(python, name, folder, dudek) for name in ("CSRT", "KCF")}
    ours = {name: run_ours(name, dudek) for name in SPEED_UPS}
    slow = theirs["CSRT"][1]
    for name, goal in SPEED_UPS.items():
        quick = ours[name][1]
        detail = f"{1e3 * slow:.1f} ms / {1e3 * quick:.2f} ms"
        yield Ratio(f"a CSRT frame on Dudek / one of {name}", slow / quick, detail, at_least=goal)
    auc = success_auc(dudek, ours["rbpf"][0])
    for name, (tracks, _) in theirs.items():
        other = success_auc(dudek, tracks)
        yield Ratio(f"rbpf's AUC on Dudek / {name}'s", auc / other, f"{auc:.1f} / {other:.1f}", at_least=1)


def contrib_python():
    """The Python of the cached environment, which is made if it does not work yet."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mottrack" / "opencv-contrib"
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    probe = [python, "-I", "-c", "import cv2; cv2.TrackerCSRT"]
    if python.exists() and subprocess.run(probe, capture_output=True).returncode == 0:
        return python
    for command in ([sys.executable, "-m", "venv", home], [python, "-m", "pip", "install", PACKAGE], probe):
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise UnavailableError(
                f"cannot set up {PACKAGE} in {home}: {(done.stderr or done.stdout).strip()}"
            )
    return python


def run_opencv(python, name, folder, sequence):
    """The tracks, and the mean seconds a frame."""
    start = [str(round(value)) for value in sequence.start_boxes.boxes[0]]
    command = [python, "-I", Path(__file__).with_name("opencv_trackers.py"), name, folder, *start]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    numbers = np.arange(1, len(result["boxes"]) + 1)
    return mottrack.Tracks(numbers, 1, result["boxes"]), np.mean(result["seconds"][WARM_UP:])


def run_ours(name, sequence):
    """As `run_opencv`. Each frame is decoded just before it is timed, as there."""
    tracker, seconds = mottrack.create_tracker(name, fps=sequence.fps, boxes=sequence.start_boxes.boxes), []
    threads = cv2.getNumThreads()
    cv2.setNumThreads(1)
    with threadpool_limits(1):
        for frame in sequence:
            image = frame.image
            started = time.process_time()
            tracker.update(image)
            seconds.append(time.process_time() - started)
    cv2.setNumThreads(threads)
    return tracker.finish(), np.mean(seconds[WARM_UP:])


def success_auc(sequence, tracks):
    return mottrack.evaluate(sequence.ground_truth, tracks, start="boxes").pooled["AUC"]
