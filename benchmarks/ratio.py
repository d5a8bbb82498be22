"""What every benchmark shares: the result row, timing and the data folder."""

import os
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Ratio:
    """One measured ratio with its goal. `detail` gives the two quantities behind it."""

    name: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def goal(self):
        return f">= {self.at_least:g}" if self.at_least is not None else f"<= {self.at_most:g}"

    @property
    def met(self):
        return self.value >= self.at_least if self.at_least is not None else self.value <= self.at_most


class UnavailableError(Exception):
    """This benchmark cannot run here; the message says what it lacks."""


def best_seconds(work, repeats=3):
    """The shortest wall time of `work()`, which leaves out compilation and most outside load."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def data_dir():
    """The real footage."""
    folder = Path(os.environ.get("MOTTRACK_DATA", ""))
    if not (folder / "mot15").is_dir():
        raise UnavailableError("set MOTTRACK_DATA to the folder that holds mot15/ and otb/")
    return folder
