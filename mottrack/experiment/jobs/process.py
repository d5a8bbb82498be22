"""Setting up the process that runs jobs, so that workers neither crowd each other nor differ in result."""

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

import scipy.linalg  # noqa: F401 - SciPy has a BLAS of its own, which can be limited only once it is loaded
from threadpoolctl import threadpool_limits

from mottrack.core.kernels import get_threads, set_threads
from mottrack.core.opencv import cv2
from mottrack.experiment.jobs.clock import watch_one_off_costs

_lock = threading.Lock()
_settings = ExitStack()
_users = 0


@contextmanager
def working(threads: int) -> Iterator[None]:
    """Limit threads and watch one-off costs.

    Both hold for the whole process, and a cluster worker may run several batches at once: the first to
    arrive sets up and the last to leave restores.
    """
    global _users
    with _lock:
        if _users == 0:
            _limit_threads(threads)
            _settings.enter_context(watch_one_off_costs())
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _settings.close()


def _limit_threads(threads: int) -> None:
    _settings.callback(set_threads, get_threads())
    _settings.callback(cv2.setNumThreads, cv2.getNumThreads())
    set_threads(threads)
    cv2.setNumThreads(threads)
    # The order of BLAS's sums depends on its thread count, and so would the tracks.
    _settings.enter_context(threadpool_limits(1))


def look_for_plugins_in(folders: Iterable[str]) -> None:
    """Let `module:Class` find modules in these folders."""
    sys.path.extend(folder for folder in folders if folder not in sys.path)
