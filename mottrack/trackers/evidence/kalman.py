"""The measured motion as a Kalman filter for each part of a box, and how well a box fits its prediction.

A `mean` is 4 parts × (value, rate): centres in pixels, sizes as logarithms. A `covariance` is 4 parts ×
(value², value · rate, rate²), with centres in box sizes. The rate and the covariance of y are those of
the point that `footing` names. The kernels take one of each for every track.

A track's `surprise` is the running mean of its squared errors, in the scene's deviations. Its process noise
is the scene's times the root of that: a lively target gets more room, and a still one less.
"""

import math
from typing import NamedTuple

import numpy as np

from mottrack.core.arrays import Floats, Ints, Records
from mottrack.core.kernels import inner_kernel, kernel
from mottrack.trackers.evidence.motion import Motion

# Tracklets hold only the calm moments of unhidden targets, so a filter must allow for more than they show.
_NOISE_MARGIN = 2.7
_SPEED_MARGIN = np.array([3.3, 3.3, 2.0, 2.0])
_LEAST_NOISE, _LEAST_MOTION = 1e-5, 1e-4

_TAILS = 2.3  # degrees of freedom of Student's t: limbs swing, and neighbours cut boxes short
_EDGE_SHARE = 0.7  # top and bottom are judged apart, since a raised arm or a hidden leg moves only one
_VAGUENESS = 0.57  # ½ in theory; a little more keeps a lost track from taking a found one's box
_REFERENCE_VARIANCE = 0.05**2  # a perfect fit under this variance scores 0
_GATE_DEVIATIONS, _GATE_SIDES = 5.0, 0.55
_MOST_SQUARED_ERROR = 9.0
_FAR_FASTER = 2.0  # times the speed with its margin
_LEAST_SURPRISE, MOST_SURPRISE, _SURPRISE_SECONDS = 0.1, 30.0, 0.4

PER_LEVEL = 3.0  # what a jump in score costs a fit: it changes gradually as a target is covered and uncovered


def surprise_rate(seconds: float) -> float:
    """How far a running surprise moves towards the latest one, after this time."""
    return -math.expm1(-seconds / _SURPRISE_SECONDS)


class Dynamics(NamedTuple):
    """A `Motion` with its margins, as a filter uses it."""

    noise: Floats
    drift: Floats
    speed: Floats
    memory: Floats
    footing: float

    @classmethod
    def of(cls, motion: Motion, speed_margin: float = 1.0) -> "Dynamics":
        """`speed_margin` is a share of the usual one."""
        return cls(
            _NOISE_MARGIN * motion.noise + motion.jitter + _LEAST_NOISE,
            motion.drift + _LEAST_MOTION,
            speed_margin * _SPEED_MARGIN * motion.speed + _LEAST_MOTION,
            motion.memory,
            motion.footing,
        )

    def transition(self, seconds: float) -> Floats:
        """4 parts × (the share of the rate that is left, how far it carries, the added covariance, speed)."""
        steps = np.empty((4, 6))
        _transition(self.drift, self.speed, self.memory, seconds, steps)
        return steps


class Follower:
    """Filters boxes of known identity, which lie at most `longest` frames apart."""

    def __init__(self, dynamics: Dynamics, fps: float, pace: float, longest: int) -> None:
        self.steps = np.array([dynamics.transition(gap / fps) for gap in range(longest + 1)])
        self.footing = dynamics.footing
        self._start, self._rate = np.array([dynamics.noise, dynamics.speed]), surprise_rate(pace)

    def follow(
        self, rows: Ints, frames: Ints, states: Floats, factors: Floats
    ) -> tuple[Floats, Floats, float, Floats]:
        """The last mean, covariance and surprise of a track through these rows, and each later row's fit."""
        mean, covariance, fits = np.zeros((4, 2)), np.zeros((4, 3)), np.empty(len(rows) - 1)
        surprise = _follow(
            rows,
            frames,
            states,
            factors,
            self._start,
            self.steps,
            self.footing,
            self._rate,
            mean,
            covariance,
            fits,
        )
        return mean, covariance, surprise, fits


@kernel
def _transition(drift: Floats, speed: Floats, memory: Floats, seconds: float, steps: Floats) -> None:
    """Exact for an integrated Ornstein-Uhlenbeck process beside a random walk."""
    for part in range(4):
        tau, lost = memory[part], -math.expm1(-seconds / memory[part])
        steps[part, 0], steps[part, 1] = 1 - lost, tau * lost
        # The closed form cancels to nothing over a short time, where its first term is enough.
        travel = 2 * seconds / tau - 2 * lost - lost**2 if lost > 1e-3 else 2 * lost**3 / 3
        steps[part, 2] = drift[part] * seconds + speed[part] * tau**2 * travel
        steps[part, 3] = speed[part] * tau * lost**2
        steps[part, 4] = speed[part] * lost * (2 - lost)
        steps[part, 5] = speed[part]


@inner_kernel
def _drop(footing: float, log_height: float) -> float:
    """How far below its centre a box's footing lies."""
    return footing * math.exp(log_height) if footing else 0.0


@inner_kernel
def _predict(mean: Floats, covariance: Floats, steps: Floats, scale: float, footing: float) -> None:
    mean[1, 0] += _drop(footing, mean[3, 0])
    # A target far faster than the others is of another kind, and swerves in proportion to its own speed.
    usual = (steps[0, 5] + steps[1, 5]) * math.exp(mean[2, 0] + mean[3, 0])
    haste = max(1.0, (mean[0, 1] ** 2 + mean[1, 1] ** 2) / (_FAR_FASTER**2 * usual))
    for part in range(4):
        left, reach, factor = steps[part, 0], steps[part, 1], scale * haste if part < 2 else scale
        mean[part, 0] += reach * mean[part, 1]
        mean[part, 1] *= left
        cross, rate = covariance[part, 1], covariance[part, 2]
        covariance[part, 0] += 2 * reach * cross + reach**2 * rate + factor * steps[part, 2]
        covariance[part, 1] = left * (cross + reach * rate) + factor * steps[part, 3]
        covariance[part, 2] = left**2 * rate + factor * steps[part, 4]
    mean[1, 0] -= _drop(footing, mean[3, 0])


@inner_kernel
def _fit(
    mean: Floats, covariance: Floats, state: Floats, noise: Floats, factor: float, footing: float
) -> float:
    size, tall = math.exp((mean[2, 0] + mean[3, 0]) / 2), math.exp((mean[3, 0] - mean[2, 0]) / 2)
    width, height = state[2] - mean[2, 0], state[3] - mean[3, 0]
    x, y = (state[0] - mean[0, 0]) / size, (state[1] - mean[1, 0]) / size
    if footing:
        y += footing * tall * math.expm1(height)
    of_x, of_y = covariance[0, 0] + factor * noise[0], covariance[1, 0] + factor * noise[1]
    of_width, of_height = covariance[2, 0] + factor * noise[2], covariance[3, 0] + factor * noise[3]
    edges = 1.0
    for reach in ((-0.5 - footing) * tall, (0.5 - footing) * tall):
        edges *= 1 + (y + reach * height) ** 2 / (of_y + reach**2 * of_height) / _TAILS
    misfit = (
        math.log((1 + x**2 / of_x / _TAILS) * (1 + width**2 / of_width / _TAILS))
        + _EDGE_SHARE * math.log(edges)
        + (1 - _EDGE_SHARE) * math.log((1 + y**2 / of_y / _TAILS) * (1 + height**2 / of_height / _TAILS))
    )
    vagueness = math.log(of_x * of_y * of_width * of_height / _REFERENCE_VARIANCE**4)
    return -(_TAILS + 1) / 2 * misfit - _VAGUENESS * vagueness


@inner_kernel
def _correct(
    mean: Floats, covariance: Floats, state: Floats, noise: Floats, factor: float, footing: float
) -> float:
    mean[1, 0] += _drop(footing, mean[3, 0])
    size, surprise = math.exp((mean[2, 0] + mean[3, 0]) / 2), 0.0
    for part in range(4):
        value, cross, error = covariance[part, 0], covariance[part, 1], state[part] - mean[part, 0]
        if part == 1:
            error += _drop(footing, state[3])
        squared = (error / size if part < 2 else error) ** 2 / (value + factor * noise[part])
        surprise += min(squared, _MOST_SQUARED_ERROR) / 4
        # An outlier may be the box's error or the target's swerve, so it is believed by half.
        total = value + factor * noise[part] * math.sqrt(max(1.0, (_TAILS + squared) / (_TAILS + 1)))
        mean[part, 0] += value / total * error
        mean[part, 1] += cross / total * error
        covariance[part, 0] -= value**2 / total
        covariance[part, 1] -= value * cross / total
        covariance[part, 2] -= cross**2 / total
    mean[1, 0] -= _drop(footing, mean[3, 0])
    return surprise


@inner_kernel
def _heed(surprise: float, latest: float, rate: float) -> float:
    moved = surprise + rate * (latest * math.sqrt(surprise) - surprise)
    return min(max(moved, _LEAST_SURPRISE), MOST_SURPRISE)


@kernel
def predict(means: Floats, covariances: Floats, steps: Floats, surprises: Floats, footing: float) -> None:
    """Move every track on, with the process noise that its surprise gives it."""
    for track in range(len(means)):
        _predict(means[track], covariances[track], steps, math.sqrt(surprises[track]), footing)


@kernel
def follow_camera(means: Floats, camera: Floats, log_zoom: float) -> None:
    """Carry every track along with the picture, by a 2×3 affine map."""
    for track in range(len(means)):
        for order in range(2):
            x, y = means[track, 0, order], means[track, 1, order]
            for axis in range(2):
                means[track, axis, order] = camera[axis, 0] * x + camera[axis, 1] * y
        for axis in range(2):
            means[track, axis, 0] += camera[axis, 2]
            means[track, 2 + axis, 0] += log_zoom


@kernel
def gates(means: Floats, covariances: Floats) -> Floats:
    """For each track, the box in which the centre of its next detection must lie."""
    boxes = np.zeros((len(means), 4))
    for track in range(len(means)):
        sides = math.exp(means[track, 2, 0]), math.exp(means[track, 3, 0])
        for axis in range(2):
            variance = covariances[track, axis, 0] * sides[0] * sides[1]
            reach = math.sqrt(_GATE_DEVIATIONS**2 * variance + (_GATE_SIDES * sides[axis]) ** 2)
            boxes[track, axis], boxes[track, 2 + axis] = means[track, axis, 0] - reach, 2 * reach
    return boxes


@kernel
def fit(
    means: Floats,
    covariances: Floats,
    pairs: Records,
    states: Floats,
    noise: Floats,
    factors: Floats,
    footing: float,
) -> Floats:
    """For pairs of a track and a box: the log likelihood of the box under the prediction."""
    fits = np.zeros(len(pairs))
    for index, pair in enumerate(pairs):
        track, box = pair.row, pair.column
        fits[index] = _fit(means[track], covariances[track], states[box], noise, factors[box], footing)
    return fits


@kernel
def correct(
    means: Floats,
    covariances: Floats,
    surprises: Floats,
    columns: Ints,
    states: Floats,
    noise: Floats,
    factors: Floats,
    footing: float,
    rate: float,
) -> None:
    """Give each track the box in its column, unless that is -1, and move its surprise on at this rate."""
    for track, box in enumerate(columns):
        if box >= 0:
            latest = _correct(means[track], covariances[track], states[box], noise, factors[box], footing)
            surprises[track] = _heed(surprises[track], latest, rate)


@kernel
def _follow(
    rows: Ints,
    frames: Ints,
    states: Floats,
    factors: Floats,
    start: Floats,
    steps: Floats,
    footing: float,
    rate: float,
    mean: Floats,
    covariance: Floats,
    fits: Floats,
) -> float:
    noise, surprise = start[0], 1.0
    for part in range(4):
        mean[part, 0] = states[rows[0], part]
        covariance[part, 0], covariance[part, 2] = factors[rows[0]] * noise[part], start[1, part]
    for k in range(1, len(rows)):
        row = rows[k]
        _predict(
            mean, covariance, steps[abs(frames[row] - frames[rows[k - 1]])], math.sqrt(surprise), footing
        )
        fits[k - 1] = _fit(mean, covariance, states[row], noise, factors[row], footing)
        surprise = _heed(
            surprise, _correct(mean, covariance, states[row], noise, factors[row], footing), rate
        )
    return surprise


@kernel
def fit_across(
    means: Floats,
    covariances: Floats,
    scales: Floats,
    steps: Floats,
    states: Floats,
    noises: Floats,
    footing: float,
    fits: Floats,
) -> None:
    """Row by row: move a track on by its step, in place, and give the fit of a state with this noise."""
    for row in range(len(means)):
        _predict(means[row], covariances[row], steps[row], scales[row], footing)
        fits[row] = _fit(means[row], covariances[row], states[row], noises[row], 1.0, footing)
