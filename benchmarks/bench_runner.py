"""The runner: two workers against one, memory on long footage, and how quickly the command starts."""

import json
import os
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

from benchmarks.ratio import MOTTRACK, Ratio, UnavailableError, best_of_each, process
from mottrack import create_tracker, synthetic_sequence

ONE_THREAD = {"NUMBA_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
SEEDS = 50
SHORT, LONG = 150, 1500
# A process begins with its parent's peak memory as its own, so a small one stands in between.
LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure():
    yield _help()
    yield _growth()
    if os.name != "posix" or (os.cpu_count() or 1) < 2:
        raise UnavailableError("the rest needs two cores, and Linux or macOS")
    _run([_crowd(20)], seeds=1, jobs=1)  # fills the kernel cache
    yield _peak_memory()
    yield _two_workers()


def _help():
    times = best_of_each([process(*MOTTRACK, "--help"), process(sys.executable, "-c", "import numpy")], 10)
    return Ratio.of("--help against import numpy", *times, at_most=3)


def _growth():
    """The peak of a whole process hides small leaks, so this counts what the tracker holds at the end."""
    _traced(20)
    (short_held, short_output), (long_held, long_output) = _traced(SHORT), _traced(LONG)
    held, output = long_held - short_held, long_output - short_output
    name = "bis-pf on 10× the frames: added memory against added output"
    return Ratio(name, held / output, f"{held / 1e3:.0f} kB, {output / 1e3:.0f} kB", at_most=1.5)


def _traced(frames):
    """The bytes that tracking holds after the last frame, and the bytes of its result."""
    options = _crowd(frames)
    scene = synthetic_sequence(options.pop("synthetic"), **options)
    tracemalloc.start()
    tracker = create_tracker("bis-pf")
    for frame in scene:
        tracker.update(frame, scene.detections.get(frame.number))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    tracks = tracker.finish()
    return held, sum(column.nbytes for column in (tracks.frames, tracks.ids, tracks.boxes, tracks.scores))


def _peak_memory():
    short, long = (_run([_crowd(frames)], seeds=1, jobs=1)[1] for frames in (SHORT, LONG))
    detail = f"{long / 1e6:.0f} MB, {short / 1e6:.0f} MB"
    return Ratio("a whole run on 10× the frames: peak resident memory", long / short, detail, at_most=1.1)


def _two_workers():
    scenes = [_crowd(200, seed=seed) for seed in range(2)]
    one, two = (_run(scenes, seeds=SEEDS, jobs=jobs)[0] for jobs in (1, 2))
    name = f"two workers against one single-threaded worker: the whole command, {len(scenes) * SEEDS} jobs"
    return Ratio(name, one / two, f"{one:.1f} s, {two:.1f} s", at_least=1.7)


def _crowd(frames, seed=0):
    return {"synthetic": "crowd", "frames": frames, "width": 480, "seed": seed}


def _run(sequences, *, seeds, jobs):
    """The seconds and peak resident bytes of `mottrack run` with bis-pf, into a new folder."""
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "config.yaml")
        config.write_text(
            json.dumps({"sequences": sequences, "trackers": ["bis-pf"], "seeds": seeds, "output": "run"})
        )
        command = [*MOTTRACK, "run", "--config", config, "--jobs", str(jobs)]
        launch = [sys.executable, "-c", LAUNCHER, *command]
        done = subprocess.run(launch, env=os.environ | ONE_THREAD, capture_output=True, text=True, check=True)
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024)
