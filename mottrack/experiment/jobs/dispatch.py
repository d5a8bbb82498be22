"""Keeping a pool's workers busy until every job has an outcome."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

from mottrack.experiment.jobs.batching import Batcher
from mottrack.experiment.jobs.job import Job, Outcome
from mottrack.experiment.jobs.pool import Pool, Task

_CRASH = Outcome(error="its worker process died twice, by a crash or for lack of memory")
_SECONDS_TO_JUDGE_PACE = 5


@dataclass(frozen=True)
class Status:
    """How far a stage is: `done` of `total` jobs, and `share` (0 to 1) of their frames.

    `seconds_left` is an estimate, once there is one. Without jobs, `stage` is a message.
    """

    stage: str
    done: int = 0
    total: int = 0
    share: float = 0.0
    seconds_left: float | None = None


Progress = Callable[[Status], None]


def execute(
    jobs: Iterable[Job], pool: Pool, stage: str, progress: Progress | None = None
) -> Iterator[tuple[Job, Outcome]]:
    """Each job with its outcome, as soon as its batch ends."""
    return _Dispatcher(list(jobs), pool, stage, progress).run()


class _Dispatcher:
    def __init__(self, jobs: list[Job], pool: Pool, stage: str, progress: Progress | None) -> None:
        self._pool, self._stage, self._progress = pool, stage, progress
        self._batcher = Batcher(jobs)
        self._total, self._total_frames = len(jobs), sum(job.feed.frames for job in jobs)
        self._done = self._done_frames = 0
        self._running: dict[Job, int] = {}  # a batch, known by its first job, to its frames so far
        self._pace = _Pace()
        self._paces: dict[Job, _Pace] = {}
        self._deaths_alone: Counter[Job] = Counter()

    def run(self) -> Iterator[tuple[Job, Outcome]]:
        if not self._total:
            return
        self._pool.expect(self._total)
        self._top_up()
        while self._running:
            ended = [pair for task in self._pool.collect() for pair in self._end(task)]
            self._top_up()  # first, so that the workers go on while the caller stores and scores
            yield from ended

    def _top_up(self) -> None:
        while self._batcher and len(self._running) < self._pool.workers:
            batch = self._batcher.take(self._pool.workers)
            self._running[batch[0]], self._paces[batch[0]] = 0, _Pace()
            self._pool.submit(Task(batch, partial(self._advance, batch)))
        self._report()

    def _end(self, task: Task) -> list[tuple[Job, Outcome]]:
        first = task.jobs[0]
        del self._running[first], self._paces[first]
        if task.outcomes is None:
            self._deaths_alone[first] += len(task.jobs) == 1
            if self._deaths_alone[first] < 2:
                self._batcher.retry_alone(task.jobs)
                return []
        pairs = list(zip(task.jobs, task.outcomes or [_CRASH], strict=True))
        for job, outcome in pairs:
            self._batcher.learn(job, outcome)
        self._done += len(pairs)
        self._done_frames += len(pairs) * first.feed.frames
        return pairs

    def _advance(self, batch: list[Job], frames: int) -> None:
        self._running[batch[0]] = len(batch) * min(frames, batch[0].feed.frames)
        self._paces[batch[0]].reach(frames / batch[0].feed.frames)
        self._report()

    def _report(self) -> None:
        if self._progress:
            share = (self._done_frames + sum(self._running.values())) / self._total_frames
            self._pace.reach(share)
            # The slowest batch ends a stage whose quick ones have made it look nearly done.
            estimates = [pace.seconds_left for pace in (self._pace, *self._paces.values())]
            left = max(filter(None, estimates), default=None)
            self._progress(Status(self._stage, self._done, self._total, share, left))


class _Pace:
    """The time left, at the pace since the first progress; before that, workers start and compile."""

    def __init__(self) -> None:
        self.seconds_left: float | None = None
        self._first: tuple[float, float] | None = None

    def reach(self, share: float) -> None:
        if share <= 0:
            return
        now = time.monotonic()
        then, before = self._first = self._first or (now, share)
        if now - then >= _SECONDS_TO_JUDGE_PACE and share > before:
            self.seconds_left = max(1 - share, 0) * (now - then) / (share - before)
