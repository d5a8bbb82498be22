"""Noticing that a tracker leaves most confident detections unused, and naming the likely cause."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Array, Floats
from mottrack.core.boxes import areas, intersection, iou_matrix
from mottrack.core.detections import Detections
from mottrack.core.tracks import Tracks

_SAMPLE_FRAMES = 48  # estimates a share to within about 0.07, even if a frame's boxes all fare alike
_SAMPLE_BOXES = 64  # of a frame's confident ones; this bounds the cost in a dense crowd
_FEWEST_FRAMES = 6  # twice what trackers take to confirm a track
_FIRST_REVIEW = 256  # frames with detections
_CONFIDENT = 0.8  # of the way from no score to the best ones; below it, real detectors have many false boxes
_SAME_TARGET = 0.3  # IoU; the usual least overlap of a match
_INSIDE = 0.8  # of a box's area, for it to be a part of another
_ODD_AREA = 4.0  # twice or half the size
_EVEN_ODDS = 0.5


@dataclass(frozen=True)
class _Sample:
    """A frame with detections and the tracker's answer. `earlier` were detected `gap` frames before."""

    number: int
    detections: Detections
    answer: Tracks
    earlier: Floats
    gap: int


class _Confident(NamedTuple):
    """Confident detections. `weights` say how many each stands for."""

    boxes: Floats
    scores: Floats
    used: Array
    weights: Floats


class UnusedDetections:
    """Keeps an even sample of the frames, so that neither memory nor time a frame grows with the footage."""

    def __init__(self) -> None:
        self._samples: list[_Sample] = []
        self._count = 0
        self._latest: tuple[int, Floats] | None = None
        self._random = random.Random(0)  # not the tracker's own, whose draws shape its results

    def record(self, number: int, detections: Detections, answer: Tracks) -> None:
        """Take a frame that has detections (reservoir sampling)."""
        before, earlier = self._latest or (number - 1, detections.boxes)
        self._latest = number, detections.boxes
        self._count += 1
        place = self._count - 1 if self._count <= _SAMPLE_FRAMES else int(self._random.random() * self._count)
        if place < _SAMPLE_FRAMES:
            self._samples[place : place + 1] = [_Sample(number, detections, answer, earlier, number - before)]

    @property
    def review_is_due(self) -> bool:
        """True each time the footage has doubled in length, since live footage may never finish."""
        return self._count >= _FIRST_REVIEW and self._count.bit_count() == 1

    def note(self, result: Tracks | None, own_cause: Callable[[Floats], str | None]) -> str | None:
        """What to tell the user, if anything. Without a final `result`, the frames' answers are judged.

        `own_cause` is asked first, with the unused scores. A note holds no figure that varies with the seed,
        so that a run can show it once.
        """
        if len(self._samples) < _FEWEST_FRAMES:
            return None
        least = least_confident(np.concatenate([one.detections.scores for one in self._samples]))
        if result is None and sum(_claimed_lead(one, least) for one in self._samples) >= 0:
            return None
        judged = [_judge(one, least, result) for one in self._samples]
        boxes, scores, used, weights = map(np.concatenate, zip(*judged, strict=True))
        if weights[used].sum() >= weights[~used].sum():
            return None
        overlaps = [
            iou_matrix(one.boxes[~one.used], sample.earlier).max(axis=1)
            for sample, one in zip(self._samples, judged, strict=True)
        ]
        cause = (
            own_cause(scores[~used])
            or _sparse_frames([one.gap for one in self._samples])
            or _fast_motion(np.concatenate(overlaps))
            or _odd_size(areas(boxes[used]), areas(boxes[~used]))
            or _low_scores(scores[~used])
            or "they are steady from frame to frame, so check the parameters that start and confirm a track"
        )
        return f"most confident detections are in no track: {cause}"


def least_confident(scores: Floats) -> float:
    """On any scale. The very best scores are passed over, since they may be outliers."""
    ranked = np.sort(scores)
    none, best = min(ranked[0], 0.0), ranked[-min(_FEWEST_FRAMES, len(ranked))]
    return float(none + _CONFIDENT * (best - none))


def _claimed_lead(sample: _Sample, least: float) -> int:
    """How many more confident detections the answer names than leaves out. That spares measuring overlaps."""
    index, scores = sample.answer.detection_index, sample.detections.scores.tolist()
    claimed = set() if index is None else set(index.tolist())
    return sum(1 if row in claimed else -1 for row, score in enumerate(scores) if score >= least)


def _judge(sample: _Sample, least: float, result: Tracks | None) -> _Confident:
    found = sample.detections
    confident = np.flatnonzero(found.scores >= least)
    rows = confident[:: len(confident) // _SAMPLE_BOXES + 1]
    boxes = found.boxes[rows]
    if result is None:
        tracked = sample.answer.boxes
    else:
        tracked = result.boxes[slice(*np.searchsorted(result.frames, [sample.number, sample.number + 1]))]
    weights = np.full(len(rows), len(confident) / max(len(rows), 1))
    return _Confident(boxes, found.scores[rows], are_tracked(boxes, tracked), weights)


def are_tracked(boxes: Floats, tracked: Floats) -> Array:
    """Not one to one: the second box on a tracked target is not lost, nor is a box on a part of it."""
    used = iou_matrix(boxes, tracked).max(axis=1, initial=0) >= _SAME_TARGET
    if not used.all():
        used |= (intersection(boxes[:, None], boxes[used][None]) >= _INSIDE * areas(boxes)[:, None]).any(
            axis=1
        )
    return used


def _sparse_frames(gaps: list[int]) -> str | None:
    gap = sorted(gaps)[len(gaps) // 2]
    if gap == 1:
        return None
    return (
        f"only one frame in {gap} has detections, and tracks do not last from one of those to the next; "
        "detect more often, or choose a tracker that follows the pixels in between"
    )


def _fast_motion(overlaps: Floats) -> str | None:
    if np.median(overlaps) >= _SAME_TARGET:
        return None
    return (
        "they hardly overlap those of the frame before, so the targets move too far a frame for the size of "
        "their boxes, or the detections flicker; use a higher frame rate or a tracker that allows more motion"
    )


def _odd_size(used: Floats, unused: Floats) -> str | None:
    ratio = np.median(unused) / np.median(used) if len(used) else 1.0
    if 1 / _ODD_AREA < ratio < _ODD_AREA:
        return None
    return (
        f"they are much {'larger' if ratio > 1 else 'smaller'} than the tracked ones; track each kind apart"
    )


def _low_scores(scores: Floats) -> str | None:
    if np.median(scores) >= _EVEN_ODDS:
        return None
    return f"even they score below {_EVEN_ODDS}, so they may be false, or below a threshold of the tracker"
