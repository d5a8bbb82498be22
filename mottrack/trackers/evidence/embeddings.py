"""The detections' re-identification embeddings: the user's own, or a network's when they are asked for."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any, Literal

import numpy as np
from pydantic import field_validator

from mottrack.appearance.reid import load_reid, unit_vectors
from mottrack.core.arrays import Array, Floats, Ints
from mottrack.core.boxes import share_in_image
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.network import Scaling
from mottrack.core.params import Params, param
from mottrack.trackers.evidence.likeness import DistanceScale, Surveys, credible_visibility
from mottrack.trackers.evidence.observations import Observations

_LEAST_VISIBILITY = 0.3  # with less, a box shows its occluder
_OVERLAP_POWER = 0.4  # a box covers more than its target does, and a network looks past the rest
_MATURE_VIEWS = 2.4
_REMEMBERED_EMBEDDINGS = 2000
_ENOUGH_PAIRS = 100  # to tell the user that the embeddings are of no use


class ReidParams(Params):
    reid: str | None = param(None, "A re-identification model: an ONNX file.")
    reid_scaling: Literal["auto", Scaling] = param("auto", "How that model wants its pixels.")
    reid_width: int = param(128, "Width of a crop, if the model leaves it free.", ge=8, le=2048)
    reid_height: int = param(256, "Height of a crop, if the model leaves it free.", ge=8, le=2048)
    reid_seconds: float = param(
        15.0, "How long a lost target can be known again by its embeddings.", ge=0, le=3600
    )
    reid_returns: bool = param(False, "Give a target that left the image its old id when it returns.")

    @field_validator("reid", mode="before")
    @classmethod
    def _accept_a_path(cls, value: Any) -> Any:
        return fspath(value) if isinstance(value, PathLike) else value


@dataclass(frozen=True)
class Views:
    """The weighted mean of one target's embeddings, and their `count`, with half-hidden ones in part."""

    mean: Array
    count: float = 0.0
    weight: float = 0.0

    @property
    def maturity(self) -> float:
        """From 0 to 1, how far the mean can be believed."""
        return min(self.count / _MATURE_VIEWS, 1.0)

    def joined(self, others: "Views", fade: float) -> "Views":
        """With `fade` left of these."""
        weight = fade * self.weight + others.weight
        mean = self.mean + (others.mean - self.mean) * (others.weight / weight if weight else 0.0)
        return Views(mean, fade * self.count + others.count, weight)


class Embeddings:
    """Give it every run of the detector, through `check` and `observe`.

    Of the latest observations, those that are `known` have their unit `vectors`: the ones of a survey, and
    those that were asked for with `fetch`. Each class has its own calibration.
    """

    def __init__(self, params: ReidParams, note: Callable[[str], None] = lambda _: None) -> None:
        size = params.reid_width, params.reid_height
        self._network = None if params.reid is None else load_reid(params.reid, params.reid_scaling, size)
        self._length = 0 if self._network is None else self._network.length
        self._note, self._surveys = note, Surveys()
        self._metrics: dict[int, _Metric] = defaultdict(_Metric)
        self._embed: Callable[[Ints], Array] | None = None
        self._used = self._detections = 0
        self.known, self.vectors, self.visibility = np.empty(0, bool), np.empty((0, 0)), np.empty(0)
        self.is_survey = False

    @property
    def in_use(self) -> bool:
        """Whether any detection so far could have had an embedding."""
        return self._detections > 0

    @property
    def are_trusted(self) -> bool:
        return any(metric.scale.trust for metric in self._metrics.values())

    def check(self, frame: Frame, detections: Detections) -> None:
        """Refuse embeddings that cannot be compared with the others."""
        if detections.embeddings is None or not len(detections):
            return
        if self._network is not None:
            raise InputError(
                f"frame {frame.number}: give either the detections' own embeddings or 'reid', not both"
            )
        length = detections.embeddings.shape[1]
        if length != (self._length or length):
            raise InputError(
                f"frame {frame.number}: embeddings of length {length}, but earlier ones had {self._length}"
            )
        self._length = length

    def observe(self, frame: Frame, detections: Detections, seen: Observations) -> None:
        """Take the next run of the detector, and survey it if that is due."""
        self._embed, self.is_survey = self._source(frame, detections), False
        if self._embed is None and not self.in_use:
            return
        self._detections += len(seen)
        self.known, self.vectors = np.zeros(len(seen), bool), np.zeros((len(seen), self._length), np.float32)
        self.visibility = np.zeros(len(seen)) if self._embed is None else _in_view(frame, seen)
        rows = self._surveys.rows(frame, self.visibility)
        if len(rows):
            self.is_survey = True
            self.fetch(rows)
            self._learn(seen, rows[self.known[rows]])

    def fetch(self, rows: Ints) -> None:
        """Make these rows known, unless they are doubtful or hidden, or their vector is 0 or not finite."""
        rows = rows[~self.known[rows] & (self.visibility[rows] > _LEAST_VISIBILITY)]
        if self._embed is not None and len(rows):
            found = self._embed(rows).astype(np.float64)
            sound = np.isfinite(found).all(axis=1) & found.any(axis=1)
            self.vectors[rows[sound]], self.known[rows[sound]] = unit_vectors(found[sound]), True
            self._used += len(rows)

    def view(self, row: int) -> Views:
        """A known row. In a mean, one clear view outweighs many poor ones."""
        share = float(self.visibility[row])
        return Views(self.vectors[row].copy(), count=share**1.4, weight=share**3.5)

    def no_view(self) -> Views:
        return Views(np.zeros(self._length, np.float32))

    def likeness(self, references: Array, others: Array, classes: Ints) -> Floats:
        """References × others of these classes, from 1 for one target to -1 for two; 0 is no opinion.

        Either may be means of vectors.
        """
        table = np.zeros((len(references), len(others)))
        for name in self._metrics.keys() & set(classes.tolist()):
            table[:, classes == name] = self._metrics[name].scale.likeness(
                references, others[classes == name]
            )
        return table

    def diagnostics(self) -> dict[str, Any]:
        """`embeddings`: for how many of the `detections` one was `used`."""
        return {"embeddings": {"used": self._used, "detections": self._detections}} if self.in_use else {}

    def __str__(self) -> str:
        scales = [
            f"class {name}: " * (len(self._metrics) > 1) + str(metric.scale)
            for name, metric in self._metrics.items()
        ]
        head = f"embeddings for {self._used} of {self._detections} detections"
        return "\n  distances: ".join(
            [head + (f", from {self._network.scaling}" if self._network else ""), *scales]
        )

    def _source(self, frame: Frame, detections: Detections) -> Callable[[Ints], Array] | None:
        network, given = self._network, detections.embeddings
        if network is None:
            return None if given is None else given.__getitem__
        if not frame.has_image:
            self._note("There are no frames, so the re-identification model was not used.")
            return None
        return lambda rows: network.embed(frame, detections.boxes[rows])

    def _learn(self, seen: Observations, rows: Ints) -> None:
        for name in np.unique(seen.classes[rows]).tolist():
            own = rows[seen.classes[rows] == name]
            self._metrics[name].learn(seen, own, self.vectors[own])
        if not self.are_trusted and any(one.scale.pairs >= _ENOUGH_PAIRS for one in self._metrics.values()):
            self._note("The embeddings did not tell the targets apart, and were ignored while that lasted.")


def _in_view(frame: Frame, seen: Observations) -> Floats:
    """How well each box shows its target, past other targets and the image's edge."""
    inside = 1.0 if frame.size is None else share_in_image(seen.boxes, frame.size)
    return credible_visibility(seen) ** _OVERLAP_POWER * inside**2


class _Metric:
    """The cosine distance about the footage's mean embedding, which holds the light and the background.

    The fewer targets there are, the more that mean is one of them, and the less of it is taken out.
    """

    def __init__(self) -> None:
        self.scale = DistanceScale(self._distances)
        self._mean: Array | float = 0.0
        self._crowd, self._count = 1.0, 0

    def learn(self, seen: Observations, rows: Ints, vectors: Array) -> None:
        self._count = min(self._count + len(rows), max(_REMEMBERED_EMBEDDINGS, len(rows)))
        rate = len(rows) / self._count
        self._mean = self._mean + rate * (vectors.mean(axis=0) - self._mean)
        self._crowd += rate * (len(rows) - self._crowd)
        self.scale.learn(seen, rows, vectors)

    def _distances(self, references: Array, others: Array) -> Floats:
        centre = (1 - 1 / self._crowd) * self._mean
        # About their own mean a few targets point apart, yet they are no less alike than strangers.
        return 1 - np.maximum(unit_vectors(references - centre) @ unit_vectors(others - centre).T, 0)
