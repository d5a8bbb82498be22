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
from scipy.optimize import nnls

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.kernels import inner_kernel, kernel

_LAGS = np.array([1, 2, 4, 8, 16])  # runs of the detector
_MEMORIES = 0.05 * 2.0 ** np.arange(8)  # the τ that are tried, in seconds
_LONGEST_LAG_SECONDS = 0.8  # longer lags count less: only calm targets have such long tracklets
_PRIOR_SAMPLES = 5.0
_SETTLED_SAMPLES = 20.0  # times the lag, since neighbouring differences overlap
_MOST_SAMPLES = 50_000.0  # older ones fade, so that endless footage may change
_EXACT, _NOISY = 0.014, 0.02  # box sizes; labelled boxes and the best detectors stay below the first
_NOISE_SHARES = 0.45, 0.72  # of the jitter; at a low frame rate, much of that is quick motion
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

    def add(self, paths: Floats, ages: Ints, trusted: Bools, times: Floats) -> None:
        """Take the tracklets of one run. `times` are those of the runs, newest first, as `paths` are."""
        _add_differences(paths, ages, trusted, times, self._sums, self._counts, self._seconds)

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
        noise, drift, speed, memory = np.column_stack(
            [_best_fit(designs, part, weights) for part in variances.T]
        )
        return Motion(noise, drift, speed, memory, jitter, on_foot / 2)


def _terms(seconds: Floats, memory: Floats) -> Floats:
    """What `noise`, `drift` and `speed` each add to D(t)."""
    travel = 2 * memory**2 * (seconds / memory + np.expm1(-seconds / memory))
    terms = np.empty((3, *travel.shape))
    terms[0], terms[1], terms[2] = 2.0, seconds, travel
    return terms


def _best_fit(designs: Floats, variances: Floats, weights: Floats) -> list[float]:
    fits = [nnls(design, weights) for design in designs * (weights / variances)[:, None]]
    best = min(range(len(fits)), key=lambda index: fits[index][1])
    return [*fits[best][0], _MEMORIES[best]]


@kernel
def _add_differences(
    paths: Floats, ages: Ints, trusted: Bools, times: Floats, sums: Floats, counts: Floats, seconds: Floats
) -> None:
    for row in range(len(paths)):
        for index in range(len(_LAGS)):
            lag = _LAGS[index]
            if not trusted[row] or ages[row] < 2 * lag:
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
