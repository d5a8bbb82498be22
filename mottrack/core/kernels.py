"""Numba kernels: cached on disk, free of the GIL, and split over threads without changing the result."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from mottrack.core.kernel_cache import cache_on_disk
from mottrack.core.kernel_compiler import KernelCompiler

F = TypeVar("F", bound=Callable[..., Any])

_threads: int = numba.config.NUMBA_NUM_THREADS


def kernel(function: F) -> F:
    """Compile on first use. Division by zero gives inf or NaN, as in NumPy."""
    return _compile(function)


def fast_kernel(function: F) -> F:
    """A kernel whose sums may be reordered, so that they vectorise.

    Leave no sum to an `inner_kernel` below one: it would round differently when loaded from the cache.
    """
    return _compile(function, fastmath={"reassoc", "contract", "arcp", "nsz"})


def inner_kernel(function: F) -> F:
    """A kernel that only kernels call. It is inlined, and compiles sooner without a way in from Python."""
    return cast(F, register_jitable(error_model="numpy", forceinline=True)(function))


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(pipeline_class=KernelCompiler, **options)(function)
    cache_on_disk(dispatcher, function)
    return cast(F, dispatcher)


def get_threads() -> int:
    """How many threads the kernels use: all cores, or NUMBA_NUM_THREADS, until `set_threads` is called."""
    return _threads


def set_threads(count: int) -> None:
    """Limit the kernels of this process to `count` threads."""
    global _threads
    _threads = max(1, count)


def run_split(work: Callable[..., None], count: int, *arguments: Any, grain: int = 1) -> None:
    """Call `work(start, stop, *arguments)` on slices of `range(count)`, one slice a thread.

    Items must not depend on each other. No thread gets fewer than `grain` items, since waking one costs
    tens of microseconds. Plain threads compile several times faster than Numba's `parallel=True`, and are
    safe inside the threads of a cluster worker.
    """
    parts = max(1, min(_threads, count // max(grain, 1)))
    first, *rest = pairwise(count * part // parts for part in range(parts + 1))
    others = [_pool(os.getpid()).submit(work, *span, *arguments) for span in rest]
    try:
        work(*first, *arguments)
    finally:
        for other in others:
            other.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process, because threads do not survive a fork."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="mottrack")
