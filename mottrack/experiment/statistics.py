"""Intervals, paired differences, and whether the tracker on top has earned its place.

There are two questions, each with its own evidence. Seeds say whether a lead would survive a rerun on the
same footage. Only sequences say whether it would survive other footage, so there the seeds of a sequence
are averaged into one observation.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import stdtr, stdtrit

ALPHA = 0.05
FEWEST_OBSERVATIONS = 3
_ROUNDING = 1e-9

Answer = Literal["supported", "not supported", "exact", "cannot tell"]


@dataclass(frozen=True)
class Estimate:
    """A mean of `count` observations. `error` is its standard error, or None when they cannot give one.

    `exact` says that nothing was random, so that there is nothing to estimate.
    """

    mean: float
    count: int
    error: float | None = None
    exact: bool = False

    @property
    def margin(self) -> float | None:
        """Half the width of Student's 95 % interval."""
        return None if self.error is None else float(stdtrit(self.count - 1, 1 - ALPHA / 2)) * self.error

    @property
    def interval(self) -> tuple[float, float] | None:
        margin = self.margin
        return None if margin is None else (self.mean - margin, self.mean + margin)

    @property
    def p_value(self) -> float | None:
        """The chance of a mean this far above zero if the true mean were zero."""
        return None if self.error is None else float(stdtr(self.count - 1, -self.mean / self.error))


def estimate(observations: Sequence[float]) -> Estimate:
    """The mean, with an error only if there are enough observations and they differ."""
    values = np.asarray(observations, dtype=float)
    mean = float(values.mean()) if len(values) else np.nan
    if len(values) < FEWEST_OBSERVATIONS or np.ptp(values) < _ROUNDING:
        return Estimate(mean, len(values))
    return Estimate(mean, len(values), float(values.std(ddof=1) / np.sqrt(len(values))))


@dataclass(frozen=True)
class Results:
    """One tracker's scores, higher being better: pooled for each seed, and the mean for each sequence."""

    label: str
    by_seed: Mapping[int, float]
    by_sequence: Mapping[str, float]
    deterministic: bool = False

    @property
    def exact(self) -> bool:
        """Whether every run gives this score: by declaration, or because enough seeds all did."""
        values = list(self.by_seed.values())
        return self.deterministic or (len(values) >= FEWEST_OBSERVATIONS and bool(np.ptp(values) < _ROUNDING))

    @property
    def score(self) -> Estimate:
        found = estimate(list(self.by_seed.values()))
        return Estimate(found.mean, found.count, exact=True) if self.exact else found


@dataclass(frozen=True)
class Difference:
    """How far `tracker` is ahead of `rival`, paired by seed and paired by sequence."""

    tracker: str
    rival: str
    over_seeds: Estimate
    over_sequences: Estimate
    sequences_won: int


def difference(tracker: Results, rival: Results) -> Difference:
    gaps = [
        value - rival.by_sequence[name]
        for name, value in tracker.by_sequence.items()
        if name in rival.by_sequence
    ]
    won = sum(gap > _ROUNDING for gap in gaps)
    return Difference(tracker.label, rival.label, _over_seeds(tracker, rival), estimate(gaps), won)


def _over_seeds(tracker: Results, rival: Results) -> Estimate:
    """An exact score stands against each seed of the other tracker; it adds no observations."""
    first, second = tracker.score.mean, rival.score.mean
    if tracker.exact and rival.exact:
        return Estimate(first - second, 1, exact=True)
    seeds = set.intersection(*(set(one.by_seed) for one in (tracker, rival) if not one.exact))
    gaps = [tracker.by_seed.get(seed, first) - rival.by_seed.get(seed, second) for seed in sorted(seeds)]
    return estimate(gaps) if gaps else Estimate(first - second, 0)


@dataclass(frozen=True)
class Finding:
    """The answer to one question, and the comparison that decided it."""

    answer: Answer
    closest: Difference


@dataclass(frozen=True)
class Standings:
    """Two or more trackers, best first, and how well the first one's lead over all the others holds."""

    ranking: list[Results]
    leads: list[Difference]
    on_rerun: Finding
    on_other_footage: Finding

    @property
    def tied(self) -> list[str]:
        """The other trackers that share the top score."""
        top = self.ranking[0].score.mean
        return [one.label for one in self.ranking[1:] if top - one.score.mean < _ROUNDING]

    @property
    def scope(self) -> Literal["footage like this", "this footage"] | None:
        """What the first tracker is declared the winner on, if anything.

        A claim about other footage must also pass the seeds' test where that can be made, so that two
        questions do not give luck two chances.
        """
        if self.tied or self.on_rerun.answer == "not supported":
            return None
        if self.on_other_footage.answer == "supported":
            return "footage like this"
        return "this footage" if self.on_rerun.answer == "supported" else None


def rank(results: Sequence[Results]) -> list[Results]:
    return sorted(results, key=lambda one: -one.score.mean)


def compare(results: Sequence[Results]) -> Standings:
    """Rank two or more trackers and test the first against every other.

    Any of k trackers could have come first by luck, so each gets a k-th of the 5 % (Bonferroni). Having
    to beat all its rivals at once costs the leader no further correction.
    """
    ranking = rank(results)
    leads = [difference(ranking[0], rival) for rival in ranking[1:]]
    level = ALPHA / len(ranking)
    on_rerun = _finding([(lead, lead.over_seeds) for lead in leads], level)
    on_other_footage = _finding([(lead, lead.over_sequences) for lead in leads], level)
    return Standings(ranking, leads, on_rerun, on_other_footage)


def _finding(gaps: list[tuple[Difference, Estimate]], level: float) -> Finding:
    """The weakest answer among the leader's gaps, which come nearest rival first."""
    for lead, gap in gaps:
        if gap.p_value is not None and gap.p_value > level:
            return Finding("not supported", lead)
    for lead, gap in gaps:
        if gap.p_value is None and not gap.exact:
            return Finding("cannot tell", lead)
    nearest, gap = gaps[0]
    return Finding("exact" if gap.exact else "supported", nearest)
