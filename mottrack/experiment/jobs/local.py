"""Worker processes on this machine."""

import contextlib
import gc
import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection

from joblib.externals.loky import ProcessPoolExecutor

from mottrack.core.kernels import get_threads
from mottrack.experiment.jobs.job import Job, Outcome
from mottrack.experiment.jobs.lockstep import run_batch
from mottrack.experiment.jobs.pool import POLL_SECONDS, Pool, Task

_ONE_BLAS_THREAD = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class LocalProcesses(Pool):
    """Each worker has an executor to itself, so that a crash costs one batch and shows whose it was."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._threads = 1
        self._idle: list[_Worker] = []
        self._busy: dict[Future, tuple[_Worker, Task]] = {}

    def expect(self, jobs: int) -> None:
        self._threads = max(1, get_threads() // max(1, min(self.workers, jobs)))

    def submit(self, task: Task) -> None:
        worker = self._idle.pop() if self._idle else _Worker()
        try:
            with _ctrl_c_held_back():
                self._busy[worker.executor.submit(_work, task.jobs, self._threads)] = worker, task
        except BrokenExecutor:  # it was killed while idle
            worker.stop()
            self.submit(task)

    def collect(self) -> list[Task]:
        done, _ = wait(self._busy, POLL_SECONDS, FIRST_COMPLETED)
        for worker, task in self._busy.values():
            while worker.news.poll():
                task.on_frame(worker.news.recv())
        return [self._end(future) for future in done]

    def _end(self, future: Future) -> Task:
        worker, task = self._busy.pop(future)
        try:
            task.outcomes = future.result()
        except BrokenExecutor:
            worker.stop()
        else:
            self._idle.append(worker)
        return task

    def close(self) -> None:
        for worker in [*self._idle, *(worker for worker, _ in self._busy.values())]:
            worker.stop()
        self._idle, self._busy = [], {}


@contextlib.contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A worker started in here inherits the mask, so Ctrl-C cannot break into its imports."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


class _Worker:
    def __init__(self) -> None:
        self.news, self._sender = multiprocessing.Pipe(duplex=False)
        self.executor = ProcessPoolExecutor(
            1, initializer=_set_up, initargs=(self._sender, os.getpid()), env=_ONE_BLAS_THREAD
        )

    def stop(self) -> None:
        self.executor.shutdown(kill_workers=True)
        self.news.close()
        self._sender.close()


class _Reporter:
    """Tells the parent how far the batch is, a few times a second."""

    pipe: Connection
    _last = -math.inf

    def __call__(self, frames: int) -> None:
        if time.monotonic() - self._last > POLL_SECONDS:
            self._last = time.monotonic()
            with contextlib.suppress(OSError):
                self.pipe.send(frames)


_reporter = _Reporter()


def _set_up(pipe: Connection, parent: int) -> None:
    gc.freeze()  # the libraries stay, so the collector need not walk over them
    _reporter.pipe = pipe
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process; the parent deals with it
    if os.name == "posix":
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """A killed run leaves no workers behind."""
    while os.getppid() == parent:
        time.sleep(POLL_SECONDS)
    os._exit(1)


def _work(jobs: list[Job], threads: int) -> list[Outcome]:
    return run_batch(jobs, threads, _reporter)
