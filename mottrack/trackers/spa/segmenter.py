"""The occlusion segmentation of one frame (sections 2 to 4), or a rival from the paper's table 4."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mottrack.appearance.template import ANYONE, BACKGROUND, ProbabilisticTemplate
from mottrack.core.arrays import Floats, Ints
from mottrack.trackers.spa.assignment import Claimants, assign_points
from mottrack.trackers.spa.dense import label_foreground
from mottrack.trackers.spa.depth import undisputed
from mottrack.trackers.spa.flow import flow_around
from mottrack.trackers.spa.kmeans import cluster_foreground
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.skeleton import SkeletonWindow
from mottrack.trackers.spa.view import View

_FLOW_ERROR = 0.5  # pixels
_SWAY = 7.0  # pixels a second by which the parts of a target move apart
_SPACE_SHARE = 0.5  # of the widest spacing, so that the points' Gaussians cover the gaps between them
_COLOUR_SIGMA = 25.0


@dataclass(frozen=True)
class Segmentation:
    """All in the view's pixels. `owners` is an owner map, and `points` are (x, y, label) with its labels.

    `occluded` is where the points lay that have just been covered: the paper's set O.
    """

    view: View
    claimants: Claimants
    flow: Floats
    owners: Ints
    points: Floats = field(default_factory=lambda: np.empty((0, 3)))
    occluded: Floats = field(default_factory=lambda: np.empty((0, 2)))

    @cached_property
    def learnable(self) -> Ints:
        """The owner map of the pixels that are safe to learn from."""
        return undisputed(self.owners, self.claimants.boxes, self.claimants.hidden)


class Segmenter:
    """Give it the frames of one sequence in order."""

    def __init__(self, params: SpaParams, template: ProbabilisticTemplate | None) -> None:
        self._params, self._template = params, template
        self._window = SkeletonWindow(params)

    def segment(self, now: View, ahead: View, seconds: float, claimants: Claimants) -> Segmentation:
        """Divide the foreground of `now`, which lies `seconds` before `ahead`."""
        flow = flow_around(claimants.boxes, now, ahead, self._params.flow)
        motion_sigma = _FLOW_ERROR + _SWAY * abs(seconds)
        if self._params.segmentation == "none":
            owners = np.where(now.foreground > 0, np.int32(ANYONE), np.int32(BACKGROUND))
            return Segmentation(now, claimants, flow.field, owners)
        if self._params.segmentation == "kmeans":
            owners = cluster_foreground(now, flow.field, claimants.boxes, motion_sigma)
            return Segmentation(now, claimants, flow.field, owners)

        skeleton = self._window.advance(now, ahead, flow)  # eq. 1-4 and table 2
        labels = assign_points(skeleton, claimants, motion_sigma, self._params, self._template)  # eq. 5-9
        sigmas = _SPACE_SHARE * self._params.widest_spacing, motion_sigma, _COLOUR_SIGMA
        owners = label_foreground(now, flow.field, skeleton, labels, sigmas)  # eq. 10

        keys = np.array([0, *(target.key for target in claimants.targets)])
        self._window.remember(keys[np.maximum(labels, 0)])
        points = np.column_stack([skeleton.points.positions, labels])
        return Segmentation(now, claimants, flow.field, owners, points, skeleton.occluded)
