"""The occlusion segmentation of one frame (sections 2 to 4), or a rival from the paper's table 4."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mottrack.appearance.template import ANYONE, STRANGER, ProbabilisticTemplate
from mottrack.core.arrays import Array, Bools, Floats, Ints
from mottrack.core.boxes import areas, from_centre_form, intersection
from mottrack.core.opencv import cv2
from mottrack.trackers.evidence.context import lead_in_depth
from mottrack.trackers.particle.clouds import VELOCITY
from mottrack.trackers.spa.assignment import Predictions, assign_points
from mottrack.trackers.spa.dense import all_to, cluster_foreground, label_foreground
from mottrack.trackers.spa.flow import Flow
from mottrack.trackers.spa.models import SilhouetteModel
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.shrinking import ShrunkFrame, region_of
from mottrack.trackers.spa.skeleton import PointTracker

_FLOW_ERROR = 0.5  # pixels
_SWAY = 7.0  # pixels a second by which the parts of a target move apart
_SPACE_SHARE = 0.5  # of the widest spacing, so that the points' Gaussians cover the gaps between them
_COLOUR_SIGMA = 25.0
_CREDIBLE_LOG_PRIOR = -1.0  # a track below this hides nobody
_CLEARLY_LOWER = 0.04  # of the smaller height; less is within a box's error


@dataclass(frozen=True)
class FramePair:
    """Frames t and t + 1, and the flow over the `seconds` between them.

    Before a pause and at the end, frame t − 1 stands in for `ahead`, and the seconds are negative.
    """

    now: ShrunkFrame
    ahead: ShrunkFrame
    flow: Flow
    seconds: float


@dataclass(frozen=True)
class Segmentation:
    """All in the shrunk frame's pixels. `owners` is an owner map, and `points` are (x, y, label).

    `occluded` finds where the points lay that have just been covered: the paper's set O.
    """

    frames: FramePair
    targets: Predictions
    owners: Ints
    points: Floats = field(default_factory=lambda: np.empty((0, 3)))
    occluded: Callable[[], Floats] = lambda: np.empty((0, 2))

    @cached_property
    def learnable(self) -> Ints:
        """The owner map of the pixels that are safe to learn from."""
        return undisputed(self.owners, self.targets.boxes, self.targets.hidden)

    def in_frame(self, ids: dict[SilhouetteModel, int], shape: tuple[int, ...]) -> dict[str, Array]:
        """`mask`, `points` and `occluded` in the pixels of the whole frame, with track ids for labels."""
        names = np.array([0, *(ids.get(model, 0) for model in self.targets.models)], np.int32)
        zoom, mask = self.frames.now.shrink, np.zeros(shape[:2], np.int32)
        grown = cv2.resize(
            names[np.maximum(self.owners, 0)], None, fx=zoom, fy=zoom, interpolation=cv2.INTER_NEAREST
        )
        mask[: grown.shape[0], : grown.shape[1]] = grown
        points = np.column_stack(
            [self.points[:, :2] * zoom, names[np.maximum(self.points[:, 2], 0).astype(int)]]
        )
        return {"mask": mask, "points": points, "occluded": self.occluded() * zoom}


class Segmenter:
    """Give it consecutive frames."""

    def __init__(self, params: SpaParams, template: ProbabilisticTemplate | None) -> None:
        self._params, self._template = params, template
        self._points = PointTracker(params)

    def segment(self, frames: FramePair, targets: Predictions) -> Segmentation:
        """Divide the foreground of frame t among the targets."""
        now, flow, params = frames.now, frames.flow.field, self._params
        motion_sigma = _FLOW_ERROR + _SWAY * abs(frames.seconds)
        if params.segmentation == "none":
            return Segmentation(frames, targets, all_to(ANYONE, now))
        if params.segmentation == "kmeans":
            return Segmentation(frames, targets, cluster_foreground(now, flow, targets.boxes, motion_sigma))

        skeleton = self._points.advance(now, frames.ahead, frames.flow)  # eq. 1-4 and table 2
        labels = assign_points(skeleton, targets, motion_sigma, params, self._template)  # eq. 5-9
        sigmas = _SPACE_SHARE * params.widest_spacing, motion_sigma, _COLOUR_SIGMA
        owners = label_foreground(now, flow, skeleton, labels, sigmas)  # eq. 10

        keys = np.array([0, *(model.key for model in targets.models)])
        self._points.remember(keys[np.maximum(labels, 0)])
        points = np.column_stack([skeleton.points.positions, labels])
        return Segmentation(frames, targets, owners, points, skeleton.occluded)


def predict_targets(
    models: list[SilhouetteModel], states: Floats, log_priors: Floats, frames: FramePair, by_depth: bool
) -> Predictions:
    """From the filter's mean `states`. A target moves as its pixels last did, if enough of them showed."""
    states = states / frames.now.shrink
    boxes, velocities = from_centre_form(states), states[:, VELOCITY]
    for row, (model, area) in enumerate(zip(models, areas(boxes).tolist(), strict=True)):
        if (motion := model.motion) is not None:
            velocities[row] = motion * math.sqrt(area)
    hidden = hidden_by(boxes, boxes) & (log_priors > _CREDIBLE_LOG_PRIOR) & by_depth
    return Predictions(models, boxes, velocities * frames.seconds, log_priors, hidden)


def hidden_by(boxes: Floats, others: Floats) -> Bools:
    """Boxes × others: whether the two overlap and the other is clearly nearer."""
    lower = lead_in_depth(boxes, others)
    overlapping = intersection(boxes[:, None], others[None]) > 0
    return overlapping & (lower > _CLEARLY_LOWER * np.minimum(boxes[:, 3, None], others[:, 3]))


def undisputed(owners: Ints, boxes: Floats, hidden: Bools) -> Ints:
    """The owner map without the pixels that a target has inside a nearer target's box.

    A model that learnt from those could take on its occluder's colours, and then win ever more of them.
    """
    safe = owners.copy() if hidden.any() else owners
    for farther, nearer in np.argwhere(hidden).tolist():
        patch = safe[region_of(boxes[nearer], 0, safe.shape)]
        patch[patch == farther + 1] = STRANGER
    return safe
