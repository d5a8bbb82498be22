"""Assignment of skeleton points to targets by colour, space and motion (section 3.2, eq. 5-9)."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from mottrack.appearance.template import PRESENCE, STRANGER, ProbabilisticTemplate
from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import areas
from mottrack.core.kernels import kernel
from mottrack.core.opencv import cv2
from mottrack.trackers.spa.models import SilhouetteModel
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.silhouettes import colour_bins
from mottrack.trackers.spa.skeleton import Skeleton

_REACH = 0.5  # box sizes beyond a box within which its target can have points
_SPACE_SIGMA = 0.6  # box sizes
_SPEED_SHARE = 0.3  # limbs and wheels stray from a target's motion in proportion to its speed
_SHAPE_BLUR = 0.1  # of the box's sides
_OPACITY = 0.9  # the chance that the middle of a nearer box hides what is behind it
_UNSEEN_SHAPE = 0.6  # a target can win the middle of its box even if it has never owned it
_OVERHANG = 0.04  # box sizes

# Floors of the likelihoods, so that no one cue can veto the others.
_RARE_COLOUR, _ODD_MOTION, _ODD_PLACE, _ODD_CELL = 2e-3, 0.05, 0.05, 0.2
_STRANGER_LOG_LIKELIHOOD = -8.5


@dataclass(frozen=True)
class Predictions:
    """The targets' `models`, with their `boxes` and expected `motions` in the shrunk frame's pixels.

    `log_priors` favour some in a dispute, and `hidden[i, j]` says that target j is in front of target i.
    """

    models: list[SilhouetteModel]
    boxes: Floats
    motions: Floats
    log_priors: Floats
    hidden: Bools


def assign_points(
    skeleton: Skeleton,
    targets: Predictions,
    motion_sigma: float,
    params: SpaParams,
    template: ProbabilisticTemplate | None,
) -> Ints:
    """Each point's label, which is k + 1 for the k-th target, or `STRANGER`.

    Log likelihoods are summed for each pair of a `target` and a `point` within its reach.
    """
    target, point, offsets, coverage = _pairs_in_reach(skeleton.points.positions, targets.boxes)
    colours = skeleton.points.colours.take(point, axis=0)
    score = _by_colour(targets, target, colours, params.floors)  # eq. 6
    if template is not None and params.shape_cue:
        score += _by_shape(targets, target, offsets, coverage, colours, template)
    else:
        score += _by_space(targets, target, offsets)  # eq. 7
    score += _by_motion(
        targets.motions[target], skeleton.motions[point], motion_sigma, params.floors
    )  # eq. 8

    keys = np.array([model.key for model in targets.models])
    score += params.point_memory * (skeleton.former[point] == keys[target])
    if params.strangers:
        score[score < _STRANGER_LOG_LIKELIHOOD] = -np.inf
    score += targets.log_priors[target]
    labels = np.full(len(skeleton.points), STRANGER)
    _take_likeliest(labels, target, point, score, np.log1p(-_OPACITY * coverage), targets.hidden)  # eq. 9
    return labels


def _by_colour(targets: Predictions, target: Ints, colours: Floats, floor: bool) -> Floats:
    """Without the floor, a colour that the target has never shown gives −∞."""
    histograms = np.array([model.colours for model in targets.models])
    with np.errstate(divide="ignore"):
        return np.log(histograms[target, colour_bins(colours)] + (_RARE_COLOUR if floor else 0.0))


def _by_space(targets: Predictions, target: Ints, offsets: Floats) -> Floats:
    """The last frame's centroid moves with the box."""
    centroids, boxes = np.array([model.centroid for model in targets.models]), targets.boxes[target]
    distances = np.square((offsets - centroids[target]) * boxes[:, 2:]).sum(axis=1)
    return -distances / (_SPACE_SIGMA**2 * areas(boxes))


def _by_shape(
    targets: Predictions,
    target: Ints,
    offsets: Floats,
    coverage: Floats,
    colours: Floats,
    template: ProbabilisticTemplate,
) -> Floats:
    """In place of eq. 7: how likely the target is to cover this part of its box, and in this colour."""
    references = np.array([model.reference for model in targets.models])
    cells = references.shape[1]
    column, row = np.minimum(np.maximum((offsets + 0.5) * cells, 0), cells - 1).astype(int).T
    shapes = _blur(cells) @ references[..., PRESENCE] @ _blur(cells).T
    shapes /= np.maximum(shapes.max(axis=(1, 2), keepdims=True), 1e-6)
    shape = np.maximum(shapes[target, row, column], _UNSEEN_SHAPE * coverage)
    likeness = template.likeness(references[target, row, column, :PRESENCE], colours)
    beyond, aspect = np.maximum(np.abs(offsets) - 0.5, 0) ** 2, targets.boxes[:, 2] / targets.boxes[:, 3]
    overhang = beyond[:, 0] * aspect[target] + beyond[:, 1] / aspect[target]
    return np.log((shape + _ODD_PLACE) * (likeness + _ODD_CELL)) - overhang / (2 * _OVERHANG**2)


@cache
def _blur(cells: int) -> Floats:
    """The matrix that blurs a template's columns."""
    return cv2.GaussianBlur(np.eye(cells), (1, 0), sigmaX=0, sigmaY=_SHAPE_BLUR * cells)


def _by_motion(expected: Floats, motions: Floats, sigma: float, floor: bool) -> Floats:
    variance = sigma**2 + _SPEED_SHARE**2 * np.square(expected).sum(axis=1)
    exponent = -np.square(motions - expected).sum(axis=1) / variance
    return np.log(np.exp(exponent) + _ODD_MOTION) if floor else exponent


def _pairs_in_reach(positions: Floats, boxes: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Targets and points, point by point, with the point's offset and the chance that the box covers it.

    Offsets are from the box's centre, in its widths and heights. The chance is that for an unknown shape:
    1 mid-box, and 0 at the edges.
    """
    pairs = np.empty((len(positions) * len(boxes), 5))
    pairs = pairs[: _find_pairs(positions, boxes, pairs)]
    return pairs[:, 0].astype(int), pairs[:, 1].astype(int), pairs[:, 2:4], pairs[:, 4]


@kernel
def _find_pairs(positions: Floats, boxes: Floats, pairs: Floats) -> int:
    count = 0
    for k in range(len(positions)):
        for n in range(len(boxes)):
            width, height = boxes[n, 2], boxes[n, 3]
            x, y = (
                (positions[k, 0] - boxes[n, 0]) / width - 0.5,
                (positions[k, 1] - boxes[n, 1]) / height - 0.5,
            )
            reach = _REACH * math.sqrt(width * height)
            if (abs(x) - 0.5) * width < reach and (abs(y) - 0.5) * height < reach:
                pairs[count, 0], pairs[count, 1], pairs[count, 2], pairs[count, 3] = n, k, x, y
                pairs[count, 4] = max(1 - (2 * x) ** 4, 0.0) * max(1 - (2 * y) ** 12, 0.0)
                count += 1
    return count


@kernel
def _take_likeliest(
    labels: Ints, target: Ints, point: Ints, score: Floats, uncovered: Floats, hidden: Bools
) -> None:
    """A pair's score falls by the log chance that each nearer target leaves its point `uncovered`."""
    first, best = 0, -np.inf
    for pair in range(len(point)):
        if point[pair] != point[first]:
            first, best = pair, -np.inf
        total, other = score[pair], first
        while other < len(point) and point[other] == point[pair]:
            total += uncovered[other] * hidden[target[pair], target[other]]
            other += 1
        if total > best:
            labels[point[pair]], best = target[pair] + 1, total
