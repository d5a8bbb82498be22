"""What a set of parameters is worth: one metric, pooled over sequences and averaged over seeds."""

import statistics
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from mottrack.core.errors import InputError
from mottrack.data.formats.writing import store
from mottrack.experiment.config import Config
from mottrack.experiment.contender import Contender
from mottrack.experiment.jobs.dispatch import Progress, execute
from mottrack.experiment.jobs.job import Job, Outcome
from mottrack.experiment.jobs.pool import Pool
from mottrack.experiment.storage.store import read_stored
from mottrack.experiment.tuning.split import Part
from mottrack.metrics.scoring import Score, pool


@dataclass(frozen=True)
class Objective:
    config: Config
    metric: str
    workers: Pool
    progress: Progress | None
    scores: dict[tuple[str, int], dict[str, Score]] = field(default_factory=dict)  # by label and seed

    def measure(
        self, contenders: list[Contender], parts: list[Part], stage: str
    ) -> Iterator[tuple[str, float | str]]:
        """Each label with its value, or the cause of its failure, as soon as its last job ends."""
        feeds = {part.footage.feed(part.last): part for part in parts}
        jobs = [
            Job(feed, one, seed)
            for one in contenders
            for feed in feeds
            for seed in one.seeds(self.config.seeds)
        ]
        ended: dict[str, dict[Job, Score | str]] = defaultdict(dict)
        for job, outcome in execute(jobs, self.workers, stage, self.progress):
            ended[job.label][job] = score = self._score(outcome, feeds[job.feed])
            if isinstance(score, Score):
                self.scores.setdefault((job.label, job.seed), {})[str(feeds[job.feed])] = score
            own = [other for other in jobs if other.label == job.label]
            if len(ended[job.label]) == len(own):
                yield job.label, self._value([(one.seed, ended[job.label][one]) for one in own])

    def _score(self, outcome: Outcome, part: Part) -> Score | str:
        """The tracks are read from a file as a run's are, so that the tuned config gives the same figure."""
        if outcome.error is not None:
            return f"{part.footage.name}: {outcome.error}"
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "tracks.txt")
            store(file, outcome.written)
            try:
                return part.score(read_stored(file), self.config.evaluation)
            except InputError as error:
                return f"{part.footage.name}: {error.cause}"

    def _value(self, results: list[tuple[int, Score | str]]) -> float | str:
        by_seed = defaultdict(list)
        for seed, result in results:
            if isinstance(result, str):
                return result
            by_seed[seed].append(result)
        return statistics.fmean(pool(scores).summary()[self.metric] for scores in by_seed.values())
