"""What every benchmark shares: the result row, timing and the data folder."""

import importlib.util
import math
import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

MOTTRACK = [sys.executable, "-m", "mottrack"]

_clock = time.perf_counter


@dataclass(frozen=True)
class Ratio:
    """One measured ratio with its goal, if it has one. `detail` gives the two quantities behind it."""

    name: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    @classmethod
    def of(cls, name, ours, theirs, unit="s", **goal):
        return cls(name, ours / theirs, f"{ours:.3g} / {theirs:.3g} {unit}", **goal)

    @property
    def goal(self):
        if self.at_least is not None:
            return f">= {self.at_least:.3g}"
        return "" if self.at_most is None else f"<= {self.at_most:.3g}"

    @property
    def verdict(self):
        if not self.goal:
            return ""
        is_met = self.value >= self.at_least if self.at_least is not None else self.value <= self.at_most
        return "ok" if is_met else "MISSED"


@dataclass(frozen=True)
class Row:
    """Ratios that are measured only if their name is chosen."""

    name: str
    measure: Callable[[], Iterable[Ratio]]


class UnavailableError(Exception):
    """This benchmark cannot run here; the message says what it lacks."""


def require(*packages):
    for package in packages:
        if importlib.util.find_spec(package) is None:
            raise UnavailableError(f"needs the {package} package, from the 'dev' and 'benchmarks' extras")


def count_processor_time():
    """From now on, time is what this process and its finished children have used."""
    import resource

    global _clock

    def used():
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    _clock = used


def seconds(work):
    started = _clock()
    work()
    return _clock() - started


def best_seconds(work, repeats=3):
    """The shortest time of `work()`, which leaves out compilation and most outside load."""
    return best_of_each([work], repeats)[0]


def best_of_each(works, repeats=3):
    """They take turns, so that a slow minute of the machine falls on all alike."""
    best = [math.inf] * len(works)
    for _ in range(repeats):
        best = [min(so_far, seconds(work)) for so_far, work in zip(best, works, strict=True)]
    return best


def process(*command):
    """Work that runs a command to its end."""
    return lambda: subprocess.run(command, check=True, capture_output=True)


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def data_dir():
    """The real footage."""
    folder = Path(os.environ.get("MOTTRACK_DATA", ""))
    if not (folder / "mot15").is_dir():
        raise UnavailableError("set MOTTRACK_DATA to the folder that holds mot15/ and otb/")
    return folder
