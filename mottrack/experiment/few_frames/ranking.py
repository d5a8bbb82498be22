"""HOTA estimated from few frames, an interval for each difference, and what more frames would do."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from mottrack.core.arrays import Floats
from mottrack.core.boxes import iou
from mottrack.experiment.few_frames.clip import LabelledClip
from mottrack.experiment.few_frames.sampling import USUAL_COUNT, choose_frames
from mottrack.experiment.few_frames.tally import HotaTally
from mottrack.experiment.statistics import ALPHA, Results, difference, rank

NEGLIGIBLE = 1.0  # points of HOTA
FEWEST_FRAMES = 5  # with fewer, the intervals are tens of points wide, and hardly any association shows
MOST_GROWTH = 4  # times the frames that a user has labelled: the most that we ask for
# Two standard errors that the labelled frames cannot show, set by benchmarks/few_frames.py without MOT17.
# Where two trackers' boxes differ by 1 − IoU, HOTA may differ by as much, and drafted labels hide this share:
_HIDDEN_SHARE = 0.15
# Trackers that agree on every labelled box still differ elsewhere, by about this many boxes' worth:
_UNSEEN_BOXES = 0.3
_DECIMALS = 9  # beyond them lies only rounding error

BySequence = Mapping[str, HotaTally]


@dataclass(frozen=True)
class Gap:
    """How far `tracker` is ahead of `rival`. `margin` is half the 95 % interval, if there is one."""

    tracker: str
    rival: str
    lead: float
    margin: float | None

    @property
    def is_clear(self) -> bool:
        return self.margin is not None and self.lead > self.margin

    @property
    def risk(self) -> float:
        """The most that `rival` may be ahead."""
        return np.inf if self.margin is None else self.margin - self.lead

    @property
    def is_negligible(self) -> bool:
        return self.margin is not None and abs(self.lead) + self.margin <= NEGLIGIBLE


@dataclass(frozen=True)
class Advice:
    """Label `count` frames of each sequence, which adds `frames`. That should drop `ruled_out`."""

    count: int
    frames: dict[str, list[int]]
    ruled_out: list[str]
    settles: bool


class _SwayedScores(NamedTuple):
    """A tracker's scores, and for each sequence how far each labelled frame sways their mean."""

    results: Results
    influence: dict[str, Floats]


class Ranking:
    """`tallies` are by tracker, seed and sequence. Every seed must have every one of the `clips`."""

    def __init__(
        self,
        clips: Mapping[str, LabelledClip],
        tallies: Mapping[str, Mapping[int, BySequence]],
        deterministic: Collection[str] = (),
    ) -> None:
        self.clips, self._tallies = clips, tallies
        self._fits = {label: _fit(label, seeds, label in deterministic) for label, seeds in tallies.items()}
        self.results = rank([fit.results for fit in self._fits.values()])

    @cached_property
    def thin(self) -> list[str]:
        """The sequences whose labelled frames are too few, or too close together, for an interval."""
        return [
            name for name, clip in self.clips.items() if round(clip.worth) < min(FEWEST_FRAMES, clip.length)
        ]

    @cached_property
    def leads(self) -> list[Gap]:
        """The leader's gaps to the others, nearest first."""
        return [self.gap(self.results[0].label, rival.label) for rival in self.results[1:]]

    @property
    def open_leads(self) -> list[Gap]:
        """The gaps to the trackers that cannot be told from the leader."""
        return [gap for gap in self.leads if not gap.is_clear]

    @property
    def winner(self) -> str | None:
        return self.results[0].label if self.leads and not self.open_leads else None

    @property
    def is_settled(self) -> bool:
        """Whether no other tracker can be enough ahead of the leader to matter."""
        return all(gap.risk <= NEGLIGIBLE for gap in self.leads)

    def gap(self, tracker: str, rival: str, count: int = 0) -> Gap:
        """With a `count`, the margin is the one to expect with so many frames of each sequence."""
        first, second = self._fits[tracker].results, self._fits[rival].results
        lead = round(first.score.mean - second.score.mean, _DECIMALS)
        if self._digests(tracker) == self._digests(rival):
            return Gap(tracker, rival, 0.0, 0.0)
        if self.thin:
            return Gap(tracker, rival, lead, None)
        margins = (
            self._sampling_margin(tracker, rival, count),
            ndtri(1 - ALPHA / 2) * _HIDDEN_SHARE * self._box_difference(tracker, rival),
            difference(first, second).over_seeds.margin or 0.0,
        )
        return Gap(tracker, rival, lead, round(float(np.linalg.norm(margins)), _DECIMALS))

    @cached_property
    def advice(self) -> Advice | None:
        """The fewest frames that should settle the ranking, or else narrow it most. None if none would."""
        if self.is_settled:
            return None
        partial = {name: clip for name, clip in self.clips.items() if len(clip.frames) < clip.length}
        if self.thin:
            bunched = max(len(self.clips[name].frames) for name in self.thin)
            count = max(USUAL_COUNT, _rounded_up(bunched + FEWEST_FRAMES))
            return Advice(count, self._frames_up_to(count), [], settles=False)
        if not partial:
            return None
        now = _rounded_up(min(len(clip.frames) for clip in partial.values()))
        longest = max(clip.length for clip in partial.values())
        best = None
        for count in sorted({min(growth * now, longest) for growth in range(2, MOST_GROWTH + 1)}):
            gaps = [self.gap(gap.tracker, gap.rival, count) for gap in self.open_leads]
            ruled_out = [gap.rival for gap in gaps if gap.is_clear]
            # Half, since a lead that was picked for being the largest tends to shrink.
            settles = all(gap.risk <= NEGLIGIBLE / 2 or gap.is_negligible for gap in gaps)
            if settles or len(ruled_out) > (len(best.ruled_out) if best else 0):
                best = Advice(count, self._frames_up_to(count), ruled_out, settles)
            if settles:
                break
        return best

    def _frames_up_to(self, count: int) -> dict[str, list[int]]:
        added = {name: choose_frames(clip.length, count, clip.frames) for name, clip in self.clips.items()}
        return {name: frames for name, frames in added.items() if frames}

    def _sampling_margin(self, tracker: str, rival: str, count: int) -> float:
        """Evenly spread frames follow slow changes, so only the differences between neighbours are noise."""
        tallies = next(iter(self._tallies[tracker].values()))
        targets = sum(one.targets for one in tallies.values())
        variance, freedom = 0.0, np.inf
        for name, clip in self.clips.items():
            now = len(clip.frames)
            then = min(max(count, now), clip.length)
            if then == clip.length:
                continue
            worth = clip.worth * then / now
            sway = self._fits[tracker].influence[name] - self._fits[rival].influence[name]
            noise = now**2 * np.mean(np.diff(sway) ** 2) / 2 / worth
            unseen = _UNSEEN_BOXES * 100 * clip.length / then / max(targets, 1)
            variance += (1 - then / clip.length) * (noise + unseen**2)
            freedom = min(freedom, worth - 1)
        return float(stdtrit(freedom, 1 - ALPHA / 2) * np.sqrt(variance))

    def _box_difference(self, tracker: str, rival: str) -> float:
        """The points of HOTA that could turn on where exactly the drafted boxes lie."""
        first, second = (next(iter(self._tallies[label].values())) for label in (tracker, rival))
        apart = shared = 0.0
        for name, clip in self.clips.items():
            overlaps = iou(first[name].boxes, second[name].boxes)
            apart += clip.step * np.nansum(1 - overlaps[clip.drafted])
            shared += clip.step * np.isfinite(overlaps).sum()
        level = (self._fits[tracker].results.score.mean + self._fits[rival].results.score.mean) / 2
        return level * apart / max(shared, 1)

    def _digests(self, label: str) -> set[tuple[bytes, ...]]:
        return {tuple(one[name].digest for name in self.clips) for one in self._tallies[label].values()}


def estimate_hota(tallies: Collection[HotaTally]) -> float:
    """One result's HOTA, pooled over these clips."""
    association, union = _sums(tallies)
    return float(100 * np.sqrt(association / union).mean())


def _rounded_up(count: int) -> int:
    return -(-count // 10) * 10


def _fit(label: str, seeds: Mapping[int, BySequence], deterministic: bool) -> _SwayedScores:
    names, influences = next(iter(seeds.values())), [_influence(tallies) for tallies in seeds.values()]
    by_seed = {seed: estimate_hota(tallies.values()) for seed, tallies in seeds.items()}
    by_sequence = {name: fmean(estimate_hota([one[name]]) for one in seeds.values()) for name in names}
    influence = {name: np.mean([one[name] for one in influences], axis=0) for name in names}
    return _SwayedScores(Results(label, by_seed, by_sequence, deterministic), influence)


def _influence(tallies: BySequence) -> dict[str, Floats]:
    """The derivative of pooled HOTA by each frame's weight."""
    association, union = _sums(tallies.values())
    curve = 100 * np.sqrt(association / union)
    return {
        name: (curve * (one.association / association - one.union / union)).mean(axis=1) / 2
        for name, one in tallies.items()
    }


def _sums(tallies: Collection[HotaTally]) -> tuple[Floats, Floats]:
    """At each threshold; never zero, so that both can divide."""
    association = np.sum([one.association.sum(axis=0) for one in tallies], axis=0)
    union = np.sum([one.union.sum(axis=0) for one in tallies], axis=0)
    return np.maximum(association, np.finfo(float).tiny), np.maximum(union, 1)
