"""Trajectory hypotheses and what each adds to the energy."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.trackers.dcem import terms
from mottrack.trackers.dcem.classes import ClassChanges
from mottrack.trackers.dcem.continuity import Continuity
from mottrack.trackers.dcem.params import DcemParams
from mottrack.trackers.dcem.window import TemporalWindow
from mottrack.trackers.evidence.cadence import frame_weight
from mottrack.trackers.linking.embeddings import trust
from mottrack.trackers.linking.spline import Spline, Stiffness, extrapolate, fit_spline

_APPEARANCE_SCALE = 6.0  # brings eq. 6 to the size of the label cost, without which it decides nothing
_MEMORY_SECONDS = 5.0
_USUAL_DRIFT = 0.05  # of an embedding from its trajectory's mean, beyond its noise between frames
# Noisy boxes are best judged against a smooth curve, and exact ones by their continuity. The weights of the
# two fall to these shares at the other extreme.
_LEAST_CURVE, _LEAST_CONTINUITY = 0.05, 0.2
_EXACT_PRESENCE = 2.7  # in plain view; it keeps the bar for weak tracks that the curve's terms then lower
_PLAIN_CONFIDENCE = 0.85
_MOST_PLAIN_COST = 0.6  # of what its detections save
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
    continuity: float = 0.0
    acceleration: float = 0.0
    presence: float = 0.0
    stillness: float = 0.0
    class_change: float = 0.0


@dataclass(eq=False)
class Trajectory:
    """A set of detections with the spline through them, alive from frame `first` to frame `last`.

    `values` are its `Terms`: the change from leaving these detections outliers, other trajectories aside.
    `cost` is their sum, and `code` is the voted class.
    """

    energy: "Energy"
    members: Ints
    first: int
    last: int
    code: int
    values: tuple[float, ...]
    cost: float

    @cached_property
    def path(self) -> Floats:
        """Its state in each frame. Only costs are remembered, so a recurring hypothesis is refitted."""
        return self.energy.spline(self.members).path

    @property
    def ticks(self) -> Floats:
        return self.energy.window.ticks[self.first : self.last + 1]

    @property
    def terms(self) -> Terms:
        return Terms(*self.values)

    def heading(self, ticks: Floats, baseline: float) -> Floats:
        """Its states at these times, going straight on past its ends."""
        return extrapolate(self.path, self.ticks, ticks, baseline)


class Energy:
    """Eq. 1 and 7 over one window."""

    def __init__(self, window: TemporalWindow, params: DcemParams) -> None:
        self.window, self.params = window, params
        self.frame_weight = each = frame_weight(1 / window.fps)
        # Where the detector often misses, each detection stands for more frames.
        self.weights = each / window.recall * window.confidence
        self.precision = window.noise_levels.precision(window.states)
        self.stiffness = _stiffness(window, params)
        noisiness = window.motion.noisiness if params.adapt else 1.0
        self._curve = _LEAST_CURVE + (1 - _LEAST_CURVE) * noisiness
        # A slow detector's boxes weigh more, so breaks and jumps must cost more, or each box is a trajectory.
        sparseness = math.sqrt(window.stride)
        self._persistence = params.persistence * sparseness
        self._continuity_weight = params.continuity * sparseness * (1 - (1 - _LEAST_CONTINUITY) * noisiness)
        self.swap_margin = params.swap_margin * (1 - noisiness)
        self.data_weight = self._curve * params.data
        dearer = _EXACT_PRESENCE - (_EXACT_PRESENCE - 1) * noisiness
        self._presence, self._relief = params.presence * each * dearer, 1 - (1 - params.occlusion) / dearer
        self.best_gains = (params.outlier - self.data_weight) * self.weights - self._presence * window.stride
        self._pulls, self._bending = params.data * self.weights, np.array(self.stiffness[1:])
        self._memory = math.exp(-1 / (_MEMORY_SECONDS * window.fps))
        self._trust = trust(window.embedding_noise) if params.learn_appearance else 1.0
        self._continuity = Continuity(window) if params.continuity else None
        self.classes = ClassChanges(window, self.weights, params.class_change)
        # Row × class: what a detection on the very curve saves. One of another class makes two changes.
        self.savings = params.outlier - 2 * self.classes.costs[self.classes.codes]
        # Footage of under a second cannot bring the evidence that a trajectory usually needs.
        self._label = params.label * min(1, window.length / window.fps) ** 2
        self._known: dict[int, tuple[int, int, int, tuple[float, ...], float]] = {}

    def of_outliers(self) -> Terms:
        """The energy when every detection is an outlier."""
        pairs = np.count_nonzero(self.window.successors >= 0)
        return Terms(
            outlier=self.params.outlier * float(self.weights.sum()),
            smoothness=self.params.smoothness * self.frame_weight * pairs,
        )

    def trajectory(self, members: Ints) -> Trajectory:
        """The hypothesis through these ascending rows. Many moves arrive at one that was judged before."""
        key = hash(members.tobytes())
        if key in self._known:
            return Trajectory(self, members, *self._known[key])
        spline, (code, class_change) = self.spline(members), self.classes.of(members)
        first, values = self.window.frames.item(members[0]), (*self._terms(members, spline), class_change)
        self._known[key] = first, first + len(spline.path) - 1, code, values, sum(values)
        trajectory = Trajectory(self, members, *self._known[key])
        trajectory.path = spline.path
        return trajectory

    def spline(self, members: Ints) -> Spline:
        """The best curve through these ascending rows (eq. 2)."""
        window = self.window
        frames, states = window.frames[members], window.states.take(members, axis=0)
        precision, ticks = self.precision.take(members, axis=0), window.ticks[frames[0] : frames[-1] + 1]
        return fit_spline(frames, states, precision, self._pulls[members], ticks, self.stiffness)

    def costs_of_cuts(self, members: Ints, cuts: list[int]) -> list[float]:
        """What parting a trajectory before each of these places adds to the terms that need no curve."""
        whole = sum(self._appearance_terms(members))
        return [
            self._label
            + self._ends(members[cut], members[cut - 1])
            + sum(self._appearance_terms(members[:cut]) + self._appearance_terms(members[cut:]))
            - whole
            for cut in cuts
        ]

    def _terms(self, members: Ints, spline: Spline) -> tuple[float, ...]:
        """The `Terms` up to that of the classes."""
        window, weight, each, curve = self.window, self.params, self.frame_weight, self._curve
        path, controls, units, spacing = spline
        speed, turning, bent_ends, bending, still = terms.of_curve(
            controls, units, spacing, window.fps, self._bending
        )
        explained, distance, held, doubles, alive = terms.of_members(
            members,
            path,
            window.frames,
            window.states,
            self.precision,
            self.weights,
            window.successors,
            window.starts,
            window.corners,
            window.confidence,
            self._relief,
        )
        runs = len(members) * each / window.recall
        misfit = (
            weight.data * distance,
            speed,
            weight.angular_velocity * turning,
            bent_ends,
            bending,
            weight.stillness * runs * still,
        )
        if weight.adapt and held == len(members) - 1 and explained > _PLAIN_CONFIDENCE * runs:
            # One confident tracklet is a target, however unlike the others it moves.
            curve = min(curve, _MOST_PLAIN_COST * weight.outlier * explained / sum(misfit))
        distance, speed, turning, bent_ends, bending, still = (curve * cost for cost in misfit)
        return (
            distance,
            -weight.outlier * explained,
            -weight.smoothness * each * held,
            weight.detection_exclusion * each * doubles,
            0.0,  # trajectory exclusion, which the solution keeps
            self._label,
            speed,
            turning,
            self._ends(members[0], members[-1]),
            bent_ends,
            *self._appearance_terms(members),
            self._continuity_weight * self._continuity.cost(members) if self._continuity else 0.0,
            bending,
            self._presence * (alive + window.stride - 1),
            still,
        )

    def _ends(self, start: int, end: int) -> float:
        """E_per, of a start at one row and an end at another."""
        return self._persistence * (
            self.window.unlikely_start.item(start) + self.window.unlikely_end.item(end)
        )

    def _appearance_terms(self, members: Ints) -> tuple[float, float]:
        window, weight = self.window, self.params
        if window.embeddings is None:
            return 0.0, 0.0
        usual = window.embedding_noise + _USUAL_DRIFT
        change = terms.appearance_change(members, window.embeddings, window.visibility, self._memory, usual)
        four_points = _APPEARANCE_SCALE * terms.appearance(members, window.embeddings)
        return (
            weight.appearance_weight * self._trust * four_points,
            weight.appearance_change * self._trust * self.frame_weight * change,
        )


def _stiffness(window: TemporalWindow, params: DcemParams) -> Stiffness:
    """The quadratic terms' weights, from seconds into ticks."""
    fps, ease = window.fps, 1 / window.noise_levels.process_noise
    rigidity = 1 / np.array(window.noise_levels.size_process_noise)
    return Stiffness(
        window.noise_levels.knot_spacing(params.knot_seconds, fps),
        np.array([*[params.linear_velocity * ease] * 2, *_SIZE_VELOCITY * rigidity]) * fps,
        params.acceleration * np.array([ease, ease, *_SIZE_STIFFNESS * rigidity]) * fps**3,
        params.boundary * np.full(4, ease) * (2 * fps) ** 2,
    )
