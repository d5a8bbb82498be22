"""Where batches run: the interface, and the simplest case, this process."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from mottrack.core.kernels import get_threads
from mottrack.experiment.jobs.job import Job, Outcome
from mottrack.experiment.jobs.lockstep import OnFrame, run_batch

POLL_SECONDS = 0.2


@dataclass(eq=False)
class Task:
    """A batch on its way. A task that ends without `outcomes` has lost its worker."""

    jobs: list[Job]
    on_frame: OnFrame
    outcomes: list[Outcome] | None = None


class Pool(ABC):
    """Runs up to `workers` tasks at a time."""

    workers = 1

    def expect(self, jobs: int) -> None:  # noqa: B027 - most pools have no use for it
        """Learn how many jobs are about to come."""

    @abstractmethod
    def submit(self, task: Task) -> None:
        """Start a task without waiting for it."""

    @abstractmethod
    def collect(self) -> list[Task]:
        """Wait a while, and return the tasks that have ended."""

    @abstractmethod
    def close(self) -> None:
        """Stop whatever is still running."""


class ThisProcess(Pool):
    """One batch at a time, where a debugger and a class defined in a notebook work."""

    def __init__(self) -> None:
        self._tasks: list[Task] = []

    def submit(self, task: Task) -> None:
        self._tasks.append(task)

    def collect(self) -> list[Task]:
        task = self._tasks.pop()
        task.outcomes = run_batch(task.jobs, get_threads(), task.on_frame)
        return [task]

    def close(self) -> None:
        self._tasks.clear()
