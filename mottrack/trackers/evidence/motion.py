"""How noisy the boxes are and how the targets move and change shape, measured on tracklets.

Each part of a state (centre x and y in box sizes, ln width, ln height) is the sum of three things: white
noise, a random walk, and the path of a velocity that wanders about 0 and forgets itself in a time τ. Over a
time t, such a sum changes with the variance

    D(t) = 2 · noise + drift · t + 2 · speed · τ² · (t/τ − 1 + e^(−t/τ)),

and its second difference has the variance 4 D(t) − D(2t). Both are measured at several lags, and fitted.

Targets that crouch and stretch on a floor move their centre far more than their lower edge. Where that edge
is the calmer of the two, it stands for y.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.kernels import inner_kernel, kernel
from mottrack.trackers.evidence.tracklets import CONFIDENT

_LAGS = np.array([1, 2, 4, 8, 16])  # runs of the detector
_MEMORIES = 0.05 * 2.0 ** np.arange(8)  # the τ that are tried, in seconds
_LONGEST_LAG_SECONDS = 0.8  # longer lags count less: only calm targets have such long tracklets
_PRIOR_SAMPLES = 5.0
_SETTLED_SAMPLES = 20.0  # times the lag, since neighbouring differences overlap
_MOST_SAMPLES = 50_000.0  # older ones fade, so that endless footage may change
_EXACT, _NOISY = 0.014, 0.02  # box sizes; labelled boxes and the best detectors stay below the first
_NOISE_SHARES = 0.45, 0.72  # of the jitter; at a low frame rate, much of that is quick motion
_ROUNDING = 1e-10
_MEAN_TO_DEVIATION = math.sqrt(math.pi / 2)  # of |x| for a normal x; it heeds outliers less than x² does


@dataclass(frozen=True)
class Motion:
    """For each part of a state, the variances `noise`, `drift` (a second) and `speed`, and τ as `memory`.

    `jitter` is the variance about the line through a box's two neighbours, be that noise or motion.
    `footing` is the point whose y is described, in heights below the centre: 0, or ½ for the lower edge.
    """

    noise: Floats
    drift: Floats
    speed: Floats
    memory: Floats
    jitter: Floats
    footing: float = 0.0

    @cached_property
    def noisiness(self) -> float:
        """From 0 to 1, how far the boxes are worth smoothing: they jitter, and mostly through noise."""
        noise, jitter = self.noise.mean(), self.jitter.mean()
        large = np.interp(math.sqrt(min(noise, jitter)), (_EXACT, _NOISY), (0, 1))
        return float(large and large * np.interp(noise / jitter, _NOISE_SHARES, (0, 1)))

    def variogram(self, seconds: Floats) -> Floats:
        """D(t) as times × parts."""
        terms = _terms(seconds[:, None], self.memory)
        return terms[0] * self.noise + terms[1] * self.drift + terms[2] * self.speed

    def __str__(self) -> str:
        rows = {
            "noise": np.sqrt(self.noise),
            "drift in a second": np.sqrt(self.drift),
            "speed, a second": np.sqrt(self.speed),
            "seconds that it lasts": self.memory,
        }
        head = f"{'in box sizes':22}" + "".join(f"{part:>8}" for part in ("x", "y", "width", "height"))
        return "\n".join(
            [head, *(f"{name:22}" + "".join(f"{v:8.3f}" for v in row) for name, row in rows.items())]
        )


# What is assumed until the footage has shown otherwise: walkers under a fair detector.
WALKERS = Motion(
    noise=np.square([0.025, 0.025, 0.05, 0.03]),
    drift=np.square([0.06, 0.06, 0.2, 0.08]),
    speed=np.array([1.0, 0.3, 0.03, 0.03]),
    memory=np.full(4, 3.0),
    jitter=np.zeros(4),
)


class MotionMeter:
    """Sums the first and second differences along tracklets."""

    def __init__(self) -> None:
        self._sums = np.zeros((2, len(_LAGS), 5))  # the fifth part is the lower edge
        self._counts = np.zeros(len(_LAGS))
        self._seconds = np.zeros(len(_LAGS))

    def add(self, paths: Floats, ages: Ints, confidence: Floats, times: Floats) -> None:
        """Take one run's confident tracklets. `times` are those of the runs, newest first, as `paths` are."""
        _add_differences(paths, ages, confidence, times, self._sums, self._counts, self._seconds)

    def fit(self) -> Motion:
        """The motion whose variances have the least relative error."""
        if not self._counts[0]:
            return WALKERS
        seconds = np.where(self._counts > 0, self._seconds, _LAGS * self._seconds[0] / self._counts[0])
        seconds = seconds / np.where(self._counts > 0, self._counts, 1)
        near, far = WALKERS.variogram(seconds), WALKERS.variogram(2 * seconds)
        centre, foot = self._sums[1].sum(axis=0)[[1, 4]]
        on_foot = self._counts[0] > _SETTLED_SAMPLES and foot < centre
        sums = self._sums[..., [0, 4 if on_foot else 1, 2, 3]]
        deviations = _MEAN_TO_DEVIATION * sums + _PRIOR_SAMPLES * np.sqrt([near, 4 * near - far])
        variances = np.square(deviations / (self._counts + _PRIOR_SAMPLES)[:, None]).reshape(-1, 4)
        weights = (self._counts + 1) / (self._counts + _SETTLED_SAMPLES * _LAGS)
        weights *= np.minimum(1, _LONGEST_LAG_SECONDS / seconds) ** 2
        weights = np.sqrt(np.concatenate([weights / 2, weights]))  # steady travel blurs first differences
        near, far = _terms(seconds, _MEMORIES[:, None]), _terms(2 * seconds, _MEMORIES[:, None])
        designs = np.concatenate([near, 4 * near - far], axis=2).transpose(1, 2, 0)
        # A second difference has six times the variance of white noise. The prior here is 0.
        jitter = np.square(_MEAN_TO_DEVIATION * sums[1, 0] / (self._counts[0] + _PRIOR_SAMPLES)) / 6
        fading = min(1.0, _MOST_SAMPLES / self._counts[0])
        for total in (self._sums, self._counts, self._seconds):
            total *= fading
        fits, chosen = np.zeros((4, 3)), np.zeros(4, np.int64)
        _best_fits(np.ascontiguousarray(designs), np.ascontiguousarray(variances), weights, fits, chosen)
        noise, drift, speed = fits.T.copy()
        return Motion(noise, drift, speed, _MEMORIES[chosen], jitter, on_foot / 2)


def _terms(seconds: Floats, memory: Floats) -> Floats:
    """What `noise`, `drift` and `speed` each add to D(t)."""
    travel = 2 * memory**2 * (seconds / memory + np.expm1(-seconds / memory))
    terms = np.empty((3, *travel.shape))
    terms[0], terms[1], terms[2] = 2.0, seconds, travel
    return terms


@kernel
def _best_fits(designs: Floats, variances: Floats, weights: Floats, fits: Floats, chosen: Ints) -> None:
    """For each part, the design and its three coefficients, none negative, with the least relative error.

    Non-negative least squares is plain least squares on some of the terms, so all seven choices are tried.
    """
    system, solution = np.zeros((3, 4)), np.zeros(3)
    for part in range(4):
        best = 0.0
        for design in range(len(designs)):
            for used in range(1, 8):  # a bit for each term
                for i in range(3):
                    for j in range(4):
                        system[i, j] = 0.0
                        for lag in range(len(weights) if used >> i & 1 else 0):
                            other = designs[design, lag, j] / variances[lag, part] if j < 3 else 1.0
                            own = designs[design, lag, i] / variances[lag, part]
                            system[i, j] += weights[lag] ** 2 * own * other
                explained = _solve(system, solution)
                if explained > best * (1 + _ROUNDING) and min(solution[0], solution[1], solution[2]) >= 0:
                    best, chosen[part] = explained, design
                    for i in range(3):
                        fits[part, i] = solution[i]


@inner_kernel
def _solve(system: Floats, solution: Floats) -> float:
    """Gaussian elimination of 3×4 normal equations. Returns the sum of squares that the solution explains.

    A term without an equation, or that is a mix of the earlier ones, is set to 0.
    """
    explained = 0.0
    for i in range(3):
        diagonal = system[i, i]
        for k in range(i):
            factor = system[i, k] / system[k, k]
            for j in range(k, 4):
                system[i, j] -= factor * system[k, j]
        if not system[i, i] > _ROUNDING * diagonal:
            system[i, i] = math.inf
        explained += system[i, 3] ** 2 / system[i, i]
    for i in range(2, -1, -1):
        rest = system[i, 3]
        for j in range(i + 1, 3):
            rest -= system[i, j] * solution[j]
        solution[i] = rest / system[i, i]
    return explained


@kernel
def _add_differences(
    paths: Floats,
    ages: Ints,
    confidence: Floats,
    times: Floats,
    sums: Floats,
    counts: Floats,
    seconds: Floats,
) -> None:
    for row in range(len(paths)):
        for index in range(len(_LAGS)):
            lag = _LAGS[index]
            if confidence[row] <= CONFIDENT or ages[row] < 2 * lag:
                break
            later, earlier = times[0] - times[lag], times[lag] - times[2 * lag]
            counts[index] += 1
            seconds[index] += later
            size = math.exp((paths[row, lag, 2] + paths[row, lag, 3]) / 2)
            for part in range(5):
                unit = 1.0 if part in (2, 3) else size
                middle = _part(paths[row, lag], part)
                step = (_part(paths[row, 0], part) - middle) / unit
                before = (middle - _part(paths[row, 2 * lag], part)) / unit
                sums[0, index, part] += abs(step)
                sums[1, index, part] += abs(step - before * later / earlier)


@inner_kernel
def _part(state: Floats, part: int) -> float:
    return state[part] if part < 4 else state[1] + math.exp(state[3]) / 2
