"""Which jobs go to the next free worker.

A larger batch repeats less of what jobs share, such as decoding and `spa`'s foreground; a smaller one spreads
more evenly and loses less to an interruption. Batches are therefore cut as workers become free, from the
speed that each tracker has shown so far.
"""

import math
from collections.abc import Iterable

from mottrack.experiment.jobs.job import Feed, Job, Outcome

MAX_JOBS = 16  # each holds its tracker in memory
WORK_PER_SHARED_SECOND = 10
_OPENING_SECONDS = 0.1
_DECODING_SECONDS_PER_PIXEL = 5e-9
_LITTLE_DECODING_SECONDS = 0.3


class Batcher:
    """Hands out each job once, and again alone if its batch took a worker down."""

    def __init__(self, jobs: Iterable[Job]) -> None:
        self._waiting = sorted(jobs, key=lambda job: (-_decoding_seconds(job.feed), job.seed))
        self._alone: list[Job] = []
        self._seconds_per_frame: dict[str, float] = {}
        self._shared_per_frame: dict[str, float] = {}
        self._on_trial: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._waiting or self._alone)

    def take(self, workers: int) -> list[Job]:
        """The next batch, all of one sequence."""
        if self._alone:
            return [self._alone.pop(0)]
        measured = [job for job in self._waiting if job.label in self._seconds_per_frame]
        untried = [job for job in self._waiting if not self._begun(job.label)]
        if measured and not untried:
            batch = self._fill(measured, workers)
        else:
            batch = self._trial(untried or self._waiting, workers)
        self._waiting = [job for job in self._waiting if job not in batch]
        return batch

    def learn(self, job: Job, outcome: Outcome) -> None:
        frames = max(1, outcome.frames - outcome.skipped_frames)
        self._seconds_per_frame[job.label] = outcome.seconds / frames
        self._shared_per_frame[job.label] = outcome.shared_seconds / frames

    def retry_alone(self, jobs: Iterable[Job]) -> None:
        self._alone.extend(jobs)

    def _begun(self, label: str) -> bool:
        return label in self._on_trial or label in self._seconds_per_frame

    def _trial(self, jobs: list[Job], workers: int) -> list[Job]:
        """One job each of this worker's share of new trackers, on the shortest sequence.

        Dealing the trackers out also means that each one's kernels are compiled by one worker only.
        Compiling takes some far longer than others, so they go one by one where decoding again costs little.
        """
        firsts: dict[str, Job] = {}
        for job in jobs:
            if job.feed is jobs[-1].feed:
                firsts.setdefault(job.label, job)
        share = math.ceil(len(self._on_trial | firsts.keys()) / workers)
        if workers > 1 and _decoding_seconds(jobs[-1].feed) < _LITTLE_DECODING_SECONDS:
            share = 1
        batch = list(firsts.values())[: min(share, MAX_JOBS)]
        self._on_trial.update(job.label for job in batch)
        return batch

    def _fill(self, jobs: list[Job], workers: int) -> list[Job]:
        """Jobs of the longest sequence until shared work is a small part; fewer as the run nears its end."""
        feed = jobs[0].feed
        # A tracker's seeds stay together, and those that have most to share come first.
        own = [job for job in jobs if job.feed is feed]
        own.sort(key=lambda job: (-self._shared_per_frame[job.label], job.label))
        shared = _decoding_seconds(feed) + self._shared_per_frame[own[0].label] * feed.frames
        budget = WORK_PER_SHARED_SECOND * shared
        if workers > 1:
            budget = max(shared, min(budget, sum(map(self._seconds, jobs)) / (2 * workers)))
        batch: list[Job] = []
        for job in own[:MAX_JOBS]:
            if budget > 0:
                batch.append(job)
                budget -= self._seconds(job)
        return batch

    def _seconds(self, job: Job) -> float:
        return self._seconds_per_frame[job.label] * job.feed.frames


def _decoding_seconds(feed: Feed) -> float:
    return _OPENING_SECONDS + feed.frames * feed.pixels * _DECODING_SECONDS_PER_PIXEL
