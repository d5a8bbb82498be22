"""Assignment of skeleton points to targets by colour, space and motion (section 3.2, eq. 5-9)."""

from dataclasses import dataclass

import numpy as np

from mottrack.appearance.template import COLOUR, PRESENCE, STRANGER, ProbabilisticTemplate
from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import areas, centres
from mottrack.core.opencv import cv2
from mottrack.trackers.spa.colours import colour_bins
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.skeleton import Skeleton
from mottrack.trackers.spa.targets import Target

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
class Claimants:
    """The targets, with their `boxes` and expected `motions` in the view's pixels.

    `claims` are their log priors, and `hidden[i, j]` says that target j is in front of target i.
    """

    targets: list[Target]
    boxes: Floats
    motions: Floats
    claims: Floats
    hidden: Bools


def assign_points(
    skeleton: Skeleton,
    claimants: Claimants,
    motion_sigma: float,
    params: SpaParams,
    template: ProbabilisticTemplate | None,
) -> Ints:
    """Eq. 9: each point's label, which is k + 1 for the k-th target, or `STRANGER`."""
    target, point = _pairs_in_reach(skeleton.points.positions, claimants.boxes)
    colours = skeleton.points.colours[point]
    offsets = skeleton.points.positions[point] - centres(claimants.boxes)[target]
    score = _by_colour(claimants, target, colours, params.floors)
    score += _by_motion(claimants.motions[target], skeleton.motions[point], motion_sigma, params.floors)
    if template is not None and params.shape_cue:
        score += _by_shape(claimants, target, offsets, colours, template)
    else:
        score += _by_space(claimants, target, offsets)

    keys = np.array([one.key for one in claimants.targets])
    score += params.point_memory * (skeleton.former[point] == keys[target])
    if params.strangers:
        score[score < _STRANGER_LOG_LIKELIHOOD] = -np.inf
    table = np.full((len(keys), len(skeleton.points)), -np.inf)
    table[target, point] = score + claimants.claims[target]
    cover = np.zeros_like(table)
    cover[target, point] = _OPACITY * _middleness(offsets, claimants.boxes[target])
    table += claimants.hidden @ np.log1p(-cover)
    return np.where(np.isfinite(table).any(axis=0), table.argmax(axis=0) + 1, STRANGER)


def _pairs_in_reach(positions: Floats, boxes: Floats) -> tuple[Ints, ...]:
    reach = boxes[:, 2:] / 2 + _REACH * np.sqrt(areas(boxes))[:, None]
    x, y = (
        np.abs(positions[:, axis] - centres(boxes)[:, axis, None]) < reach[:, axis, None] for axis in (0, 1)
    )
    return np.nonzero(x & y)


def _middleness(offsets: Floats, boxes: Floats) -> Floats:
    """The chance that a target of unknown shape covers a place: 1 mid-box, 0 at the box's edges."""
    return np.prod(np.maximum(1 - np.abs(2 * offsets / boxes[:, 2:]) ** (4, 12), 0), axis=1)


def _by_colour(claimants: Claimants, target: Ints, colours: Floats, floor: bool) -> Floats:
    """The logarithm of eq. 6. Without the floor, a colour that the target has never shown gives −∞."""
    histograms = np.array([one.colours for one in claimants.targets])
    with np.errstate(divide="ignore"):
        return np.log(histograms[target, colour_bins(colours)] + (_RARE_COLOUR if floor else 0.0))


def _by_space(claimants: Claimants, target: Ints, offsets: Floats) -> Floats:
    """The logarithm of eq. 7. The last frame's centroid moves with the box."""
    centroids = np.array([one.centroid for one in claimants.targets]) * claimants.boxes[:, 2:]
    return -np.square(offsets - centroids[target]).sum(axis=1) / (
        _SPACE_SIGMA**2 * areas(claimants.boxes)[target]
    )


def _by_motion(expected: Floats, motions: Floats, sigma: float, floor: bool) -> Floats:
    """The logarithm of eq. 8."""
    variance = sigma**2 + _SPEED_SHARE**2 * np.square(expected).sum(axis=1)
    exponent = -np.square(motions - expected).sum(axis=1) / variance
    return np.log(np.exp(exponent) + _ODD_MOTION) if floor else exponent


def _by_shape(
    claimants: Claimants, target: Ints, offsets: Floats, colours: Floats, template: ProbabilisticTemplate
) -> Floats:
    """In place of eq. 7: how likely the target is to cover this part of its box, and in this colour."""
    references, boxes = np.array([one.reference for one in claimants.targets]), claimants.boxes[target]
    cells = references.shape[1]
    column, row = np.clip((offsets / boxes[:, 2:] + 0.5) * cells, 0, cells - 1).astype(int).T
    shapes = np.array(
        [cv2.GaussianBlur(one[..., PRESENCE], (0, 0), _SHAPE_BLUR * cells) for one in references]
    )
    shapes /= np.maximum(shapes.max(axis=(1, 2), keepdims=True), 1e-6)
    overhang = np.square(np.maximum(np.abs(offsets) - boxes[:, 2:] / 2, 0)).sum(axis=1) / areas(boxes)
    likeness = template.likeness(references[target, row, column, COLOUR], colours)
    shape = np.maximum(shapes[target, row, column], _UNSEEN_SHAPE * _middleness(offsets, boxes))
    return np.log((shape + _ODD_PLACE) * (likeness + _ODD_CELL)) - overhang / (2 * _OVERHANG**2)
