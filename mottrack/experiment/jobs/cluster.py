"""The workers of a Dask cluster. They need the same mottrack, and the data under the same paths."""

import logging
import time
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait

from mottrack.core.errors import InputError, MottrackError, import_extra
from mottrack.detectors import DETECTORS
from mottrack.experiment.jobs.job import Job, Outcome
from mottrack.experiment.jobs.lockstep import run_batch
from mottrack.experiment.jobs.pool import POLL_SECONDS, Pool, Task
from mottrack.experiment.jobs.process import look_for_plugins_in
from mottrack.experiment.storage import fingerprints
from mottrack.trackers import TRACKERS

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 60


class Cluster(Pool):
    """Workers may come and go: the scheduler gives a lost worker's batch to another."""

    def __init__(self, address: str, plugin_folders: list[str]) -> None:
        self._distributed = import_extra("distributed", "cluster")
        try:
            self._client = self._distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at '{address}': {error}") from None
        self._address, self._plugin_folders = address, plugin_folders
        self._executor = self._client.get_executor(pure=False)
        self._busy: dict[Future, Task] = {}
        self._last_manned = time.monotonic()

    def expect(self, jobs: int) -> None:
        self._last_manned = time.monotonic()
        self._count_workers()

    def submit(self, task: Task) -> None:
        self._busy[self._executor.submit(_work, task.jobs, self._plugin_folders, _code(task.jobs))] = task

    def collect(self) -> list[Task]:
        done, _ = wait(self._busy, POLL_SECONDS, FIRST_COMPLETED)
        ended = [self._end(future) for future in done]
        if not ended:
            self._count_workers()
        return ended

    def _end(self, future: Future) -> Task:
        task = self._busy.pop(future)
        try:
            task.outcomes = future.result()
        except (self._distributed.KilledWorker, CancelledError):
            self._count_workers()
        except Exception as error:  # a job's own errors are among its outcomes
            raise self._stopped(f"cannot run the jobs ({error})") from error
        return task

    def _count_workers(self) -> None:
        try:
            threads = sum(self._client.nthreads().values()) if self._client.status == "running" else None
        except OSError:
            threads = None
        if threads is None:
            raise self._stopped("went away")
        if threads:
            self._last_manned = time.monotonic()
        elif time.monotonic() - self._last_manned > NO_WORKER_SECONDS:
            raise self._stopped(f"has had no worker for {NO_WORKER_SECONDS} s")
        self.workers = max(1, threads)

    def _stopped(self, what: str) -> MottrackError:
        return MottrackError(f"the Dask cluster at {self._address} {what}; the same command resumes")

    def close(self) -> None:
        log = logging.getLogger("distributed.client")
        level = log.level
        log.setLevel(logging.CRITICAL)  # a client that is closed while it reconnects logs a traceback
        self._client.close()
        log.setLevel(level)


def _work(jobs: list[Job], plugin_folders: list[str], code: str) -> list[Outcome]:
    look_for_plugins_in(plugin_folders)
    if _code(jobs) != code:
        raise MottrackError("a worker's mottrack or plug-in differs from the one here; update and restart it")
    return run_batch(jobs, threads=1)  # Dask already gives a worker one batch for each of its threads


def _code(jobs: list[Job]) -> str:
    names = sorted({job.spec.name for job in jobs if job.spec and job.spec.results is None})
    components = [TRACKERS.load(name) for name in names]
    if detector := jobs[0].feed.source.detector:
        components.append(DETECTORS.load(detector["name"]))
    return fingerprints.of(*map(fingerprints.of_source, components))
