"""Trajectory hypotheses and what each adds to the energy."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.trackers.dcem import terms
from mottrack.trackers.dcem.params import DcemParams
from mottrack.trackers.dcem.window import Window
from mottrack.trackers.linking.looks import trust
from mottrack.trackers.linking.motion import frame_weight
from mottrack.trackers.linking.spline import Spline, Stiffness, fit_spline

_APPEARANCE_SCALE = 6.0  # brings eq. 6 to the size of the label cost, without which it decides nothing
_MEMORY_SECONDS = 5.0
_USUAL_DRIFT = 0.05  # of a look from its trajectory's mean, beyond the flicker between frames
_SLOW = 0.15  # box sizes a second
_SIZE_VELOCITY = 0.8
_SIZE_STIFFNESS = 10.0  # against that of position


class Terms(NamedTuple):
    """The weighted terms of the energy."""

    data: float = 0.0
    outlier: float = 0.0
    smoothness: float = 0.0
    detection_exclusion: float = 0.0
    trajectory_exclusion: float = 0.0
    label: float = 0.0
    linear_velocity: float = 0.0
    angular_velocity: float = 0.0
    persistence: float = 0.0
    boundary: float = 0.0
    appearance: float = 0.0
    appearance_change: float = 0.0
    acceleration: float = 0.0
    presence: float = 0.0
    stillness: float = 0.0


@dataclass(frozen=True, eq=False, slots=True)
class Trajectory:
    """A set of detections with the spline through them, alive from frame `first` to frame `last`.

    `terms` is the change from leaving these detections outliers, other trajectories aside; `cost` is its sum.
    """

    members: Ints
    first: int
    last: int
    path: Floats
    terms: Terms
    cost: float


class Energy:
    """Eq. 1 and 7 over one window."""

    def __init__(self, window: Window, params: DcemParams) -> None:
        self.window, self.params = window, params
        self.frame_weight = frame_weight(window.fps)
        # Where the detector often misses, each detection stands for more frames.
        self.weights = self.frame_weight / window.recall * window.confidence
        self.precision = window.motion.precision(window.states)
        self.stiffness = _stiffness(window, params)
        self._memory = math.exp(-1 / (_MEMORY_SECONDS * window.fps))
        self._trust = trust(window.flicker) if params.learn_appearance else 1.0

    def of_outliers(self) -> Terms:
        """The energy when every detection is an outlier."""
        pairs = np.count_nonzero(self.window.successors >= 0)
        return Terms(
            outlier=self.params.outlier * terms.outlier(self.weights),
            smoothness=self.params.smoothness * self.frame_weight * pairs,
        )

    def trajectory(self, members: Ints) -> Trajectory:
        """The best curve through these ascending rows (eq. 2), with its terms."""
        frames, states = self.window.frames[members], self.window.states.take(members, axis=0)
        pulls = self.params.data * self.weights[members]
        spline = fit_spline(frames, states, self.precision.take(members, axis=0), pulls, self.stiffness)
        values = Terms(
            **self._detection_terms(members, spline.path),
            **self._label_terms(members, spline),
            **self._appearance_terms(members),
        )
        return Trajectory(members, int(frames[0]), int(frames[-1]), spline.path, values, sum(values))

    def _detection_terms(self, members: Ints, path: Floats) -> dict[str, float]:
        window, weight, each = self.window, self.params, self.frame_weight
        distance = terms.data(members, window.frames, window.states, self.precision, self.weights, path)
        doubles = terms.detection_exclusion(members, window.frames)
        return {
            "data": weight.data * distance,
            "outlier": -weight.outlier * terms.outlier(self.weights[members]),
            "smoothness": -weight.smoothness * each * terms.smoothness(members, window.successors),
            "detection_exclusion": weight.detection_exclusion * each * doubles,
        }

    def _label_terms(self, members: Ints, spline: Spline) -> dict[str, float]:
        """Eq. 4, and our three terms on motion and life span."""
        window, weight, stiffness = self.window, self.params, self.stiffness
        path, controls, units, spacing = spline
        seconds = spacing / window.fps
        alive = terms.presence(
            members, window.frames, window.starts, window.corners, window.confidence, path, weight.occlusion
        )
        loose_ends = terms.persistence(members, window.unlikely_start, window.unlikely_end)
        still = len(members) / window.recall * terms.stillness(controls, units, _SLOW * seconds)
        return {
            # Footage of under a second cannot bring the evidence that a trajectory usually needs.
            "label": weight.label * min(1, window.length / window.fps) ** 2,
            "linear_velocity": terms.linear_velocity(controls, units, spacing, stiffness.velocity),
            "angular_velocity": weight.angular_velocity * terms.angular_velocity(controls, units, seconds),
            "persistence": weight.persistence * loose_ends,
            "boundary": terms.boundary(controls, units, spacing, stiffness.boundary),
            "acceleration": terms.acceleration(controls, units, spacing, stiffness.acceleration),
            "presence": weight.presence * self.frame_weight * alive,
            "stillness": weight.stillness * self.frame_weight * still,
        }

    def _appearance_terms(self, members: Ints) -> dict[str, float]:
        window, weight = self.window, self.params
        if window.looks is None:
            return {}
        usual = window.flicker + _USUAL_DRIFT
        change = terms.appearance_change(members, window.looks, window.clarity, self._memory, usual)
        four_points = _APPEARANCE_SCALE * terms.appearance(members, window.looks)
        return {
            "appearance": weight.appearance_weight * self._trust * four_points,
            "appearance_change": weight.appearance_change * self._trust * self.frame_weight * change,
        }


def _stiffness(window: Window, params: DcemParams) -> Stiffness:
    """The quadratic terms' weights, from seconds into frames."""
    fps, ease = window.fps, 1 / window.motion.agility
    return Stiffness(
        window.motion.knot_spacing(params.knot_seconds, fps),
        np.repeat([params.linear_velocity * ease, _SIZE_VELOCITY], 2) * fps,
        params.acceleration * np.repeat([ease, _SIZE_STIFFNESS], 2) * fps**3,
        params.boundary * np.full(4, ease) * (2 * fps) ** 2,
    )
