"""What a set of parameters is worth: one metric, pooled over sequences and averaged over seeds."""

import statistics
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mottrack.core.errors import InputError
from mottrack.data.formats.writing import store
from mottrack.experiment.config import Config
from mottrack.experiment.few_frames.clip import LabelledClip
from mottrack.experiment.few_frames.ranking import Ranking, estimate_hota
from mottrack.experiment.few_frames.tally import HotaTally
from mottrack.experiment.jobs.dispatch import Progress, execute
from mottrack.experiment.jobs.job import Job, Outcome
from mottrack.experiment.jobs.pool import Pool
from mottrack.experiment.storage.store import read_stored
from mottrack.experiment.tracker_spec import TrackerSpec
from mottrack.experiment.tuning.split import Excerpt
from mottrack.metrics.scoring import Score, pool


class _ScoredExcerpt(NamedTuple):
    """`few` is there when HOTA is to be estimated from few frames."""

    score: Score
    few: tuple[LabelledClip, HotaTally] | None


@dataclass(frozen=True)
class Objective:
    config: Config
    metric: str
    workers: Pool
    progress: Progress | None
    _latest: dict[tuple[str, int], dict[str, _ScoredExcerpt]] = field(
        default_factory=dict
    )  # by label and seed

    @property
    def scores(self) -> dict[tuple[str, int], dict[str, Score]]:
        """Those of the latest measurement, by label and seed, and then by sequence."""
        return {key: {name: one.score for name, one in own.items()} for key, own in self._latest.items()}

    def ranking(self) -> Ranking | None:
        """That of the latest measurement, if it was estimated from few frames."""
        clips, tallies = {}, defaultdict[str, dict[int, dict[str, HotaTally]]](lambda: defaultdict(dict))
        for (label, seed), own in self._latest.items():
            for name, one in own.items():
                if one.few:
                    clips[name], tallies[label][seed][name] = one.few
        return Ranking(clips, tallies) if clips else None

    def measure(
        self, specs: list[TrackerSpec], parts: list[Excerpt], stage: str
    ) -> Iterator[tuple[str, float | str]]:
        """Each label with its value, or the cause of its failure, as soon as its last job ends."""
        feeds = {part.footage.feed(part.last): part for part in parts}
        jobs = [
            Job(feed, one, seed) for one in specs for feed in feeds for seed in one.seeds(self.config.seeds)
        ]
        estimated = self.metric == "HOTA" and any(part.few_frames(self.config.evaluation) for part in parts)
        ended: dict[str, dict[Job, _ScoredExcerpt | str]] = defaultdict(dict)
        self._latest.clear()
        for job, outcome in execute(jobs, self.workers, stage, self.progress):
            ended[job.label][job] = score = self._score(outcome, feeds[job.feed], estimated)
            if isinstance(score, _ScoredExcerpt):
                self._latest.setdefault((job.label, job.seed), {})[str(feeds[job.feed])] = score
            own = [other for other in jobs if other.label == job.label]
            if len(ended[job.label]) == len(own):
                yield job.label, self._value([(one.seed, ended[job.label][one]) for one in own])

    def _score(self, outcome: Outcome, part: Excerpt, estimated: bool) -> _ScoredExcerpt | str:
        """The tracks are read from a file as a run's are, so that the tuned config gives the same figure."""
        if outcome.error is not None:
            return f"{part.footage.name}: {outcome.error}"
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "tracks.txt")
            store(file, outcome.written)
            try:
                tracks, evaluation = read_stored(file), self.config.evaluation
                score = part.score(tracks, evaluation)
                return _ScoredExcerpt(score, part.tally(tracks, evaluation) if estimated else None)
            except InputError as error:
                return f"{part.footage.name}: {error.cause}"

    def _value(self, results: list[tuple[int, _ScoredExcerpt | str]]) -> float | str:
        by_seed = defaultdict(list)
        for seed, result in results:
            if isinstance(result, str):
                return result
            by_seed[seed].append(result)
        return statistics.fmean(map(self._pooled, by_seed.values()))

    def _pooled(self, results: list[_ScoredExcerpt]) -> float:
        """The estimate, unlike plain HOTA, cannot be raised by tuning the boxes towards the draft's."""
        if tallies := [one.few[1] for one in results if one.few]:
            return estimate_hota(tallies)
        return pool(one.score for one in results).summary()[self.metric]
