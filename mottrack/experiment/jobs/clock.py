"""Timing a tracker's own work, without the one-off costs of compiling kernels and importing modules."""

import builtins
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

from numba.core import event

_COMPILER = "numba:compiler_lock"  # held while a kernel is compiled or loaded from the cache


class _OneOffCosts(threading.local):
    """Seconds of one-off work in this thread. Compiling imports and imports nest, hence the depth."""

    seconds = 0.0
    _depth = 0
    _began = 0.0

    def begin(self) -> None:
        if self._depth == 0:
            self._began = perf_counter()
        self._depth += 1

    def end(self) -> None:
        if self._depth == 1:
            self.seconds += perf_counter() - self._began
        self._depth = max(0, self._depth - 1)


_costs = _OneOffCosts()


class _CompilerListener(event.Listener):
    def on_start(self, _: event.Event) -> None:
        _costs.begin()

    def on_end(self, _: event.Event) -> None:
        _costs.end()


@contextmanager
def watch_one_off_costs() -> Iterator[None]:
    """Count compilation and imports while the block runs. Python has no event for the end of an import."""
    plain_import = builtins.__import__

    def timed_import(*arguments: Any, **options: Any) -> Any:
        _costs.begin()
        try:
            return plain_import(*arguments, **options)
        finally:
            _costs.end()

    builtins.__import__ = timed_import
    try:
        with event.install_listener(_COMPILER, _CompilerListener()):
            yield
    finally:
        builtins.__import__ = plain_import


def one_off_seconds() -> float:
    """All one-off work that this thread has done under `watch_one_off_costs`."""
    return _costs.seconds


def work_time() -> float:
    """A clock in seconds that stands still during one-off work."""
    return perf_counter() - _costs.seconds
