"""The ground truth as a detector, spoilt by set amounts, to see what a tracker makes of each fault."""

from typing import Any

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import from_centre_form, to_centre_form
from mottrack.core.classes import ClassNames
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.params import Params, param
from mottrack.core.tracks import Tracks
from mottrack.detectors.base import Detector

# The ranges overlap, so that no threshold removes all the clutter for free.
_TRUE_SCORES = (0.5, 1.0)
_CLUTTER_SCORES = (0.1, 0.7)


class OracleParams(Params):
    noise: float = param(
        0.0, "Standard deviation of each box's centre and size, as a share of its size.", ge=0, le=1
    )
    misses: float = param(0.0, "The chance that a true box is left out.", ge=0, le=1)
    clutter: float = param(0.0, "The mean number of false boxes a frame.", ge=0, le=1000)
    seed: int = param(0, "Seed of the noise, misses and clutter.", ge=0)


class Oracle(Detector):
    """The ground truth's boxes, with set noise, misses and clutter."""

    Params = OracleParams
    params: OracleParams

    def __init__(self, *, truth: Tracks | None = None, **params: Any) -> None:
        super().__init__(**params)
        if truth is None:
            raise InputError("the oracle detector needs ground truth, and this sequence has none")
        self._truth = truth.select(truth.scores != 0)
        boxes = self._truth.boxes
        self._extent = (boxes[:, :2] + boxes[:, 2:]).max(axis=0, initial=1)

    def find(self, frame: Frame) -> Detections:
        rng = np.random.default_rng([self.params.seed, frame.number])  # frames may be skipped without effect
        rows = np.arange(*np.searchsorted(self._truth.frames, [frame.number, frame.number + 1]))
        rows = rows[rng.random(len(rows)) >= self.params.misses]
        seen = self._jitter(self._truth.boxes[rows], rng)
        false, models = self._clutter(frame, rng)
        true_scores = rng.uniform(*_TRUE_SCORES, len(seen)) if self.params.clutter else np.ones(len(seen))
        scores = np.concatenate([true_scores, rng.uniform(*_CLUTTER_SCORES, len(false))])
        order = rng.permutation(len(scores))  # rows in the order of their ids would give the ids away
        boxes, classes = np.concatenate([seen, false])[order], self._truth.classes
        classes = None if classes is None else classes[np.concatenate([rows, models])[order]]
        return Detections(boxes, scores[order], classes, class_names=self._truth.class_names)

    def _classes_on_offer(self) -> ClassNames:
        numbers = () if self._truth.classes is None else np.unique(self._truth.classes).tolist()
        return {number: str(number) for number in numbers} | dict(self._truth.class_names)

    def _jitter(self, boxes: Floats, rng: np.random.Generator) -> Floats:
        if not self.params.noise:
            return boxes
        states, errors = to_centre_form(boxes), rng.normal(0, self.params.noise, boxes.shape)
        states[:, :2] += errors[:, :2] * boxes[:, 2:]
        states[:, 2:] *= np.exp(errors[:, 2:])
        return from_centre_form(states)

    def _clutter(self, frame: Frame, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Boxes anywhere in the image, and the rows of the truth whose size and class they have."""
        count = rng.poisson(self.params.clutter) if self._truth else 0
        models = rng.integers(len(self._truth) or 1, size=count)
        sizes = self._truth.boxes[models, 2:]
        room = np.maximum(np.asarray(frame.size or self._extent) - sizes, 0)
        return np.hstack([rng.random((count, 2)) * room, sizes]), models
