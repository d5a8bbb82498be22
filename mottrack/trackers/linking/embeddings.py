"""Appearance descriptions as embeddings: vectors whose distance tells targets apart."""

from dataclasses import dataclass

import numpy as np

from mottrack.appearance import AppearanceModel
from mottrack.core.arrays import Floats, Ints
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame

_DIMENSIONS = 24
_SHRINKAGE = 1.0
_MOST_FEATURES = 1024  # beyond this the eigenproblem costs more than the tracking


@dataclass(frozen=True)
class Metric:
    """Embeds descriptions, at a length of about 1. `projection` is a matrix, or a scale a feature."""

    mean: Floats
    projection: Floats

    @classmethod
    def fit(cls, descriptions: Floats, groups: Ints, learn: bool) -> "Metric":
        """Fisher's discriminant if `learn`; otherwise each feature over its standard deviation (eq. 5)."""
        mean = descriptions.mean(axis=0, dtype=np.float64)
        centred = descriptions - mean
        if learn and len(mean) <= _MOST_FEATURES:
            return cls(mean, _discriminant(centred, groups))
        return cls(mean, 1 / (centred.std(axis=0) + 1e-6) / np.sqrt(len(mean)))

    def embed(self, descriptions: Floats) -> Floats:
        if self.projection.ndim == 1:
            return (descriptions - self.mean) * self.projection
        return unit_vectors((descriptions - self.mean) @ self.projection)


class Describer:
    """A row of features for each box, if there are boxes and pixels. Trackers of a run share the work."""

    def __init__(self, model: AppearanceModel) -> None:
        self._model, self._key = model, (type(model), repr(model.params))

    def __call__(self, frame: Frame, boxes: Floats) -> Floats | None:
        if not frame.has_image or not len(boxes):
            return None
        key = *self._key, boxes.tobytes()
        descriptions = np.asarray(frame.shared(key, lambda: self._model.describe(frame, boxes)))
        if descriptions.dtype.kind not in "biuf" or not np.isfinite(descriptions).all():
            raise InputError(
                f"dcem and linking need an appearance model that describes a box by finite numbers, such "
                f"as 'rgb-hog-lbp' or 'histogram'; {type(self._model).__name__} does not"
            )
        return descriptions.astype(np.float32).reshape(len(boxes), -1)


def embedding_noise(before: Floats, after: Floats, visibility: Floats) -> float:
    """The mean of 1 − cos between embeddings of one target a moment apart; 1 when they are only noise."""
    agreement = visibility @ (unit_vectors(before) * unit_vectors(after)).sum(axis=1)
    return float(1 - agreement / (visibility.sum() + 1))


def trust(noise: float) -> float:
    """How far to heed embeddings, from 0 to 1. Among identical targets they are all noise."""
    return min(max(1.5 - 2.5 * noise, 0.0), 1.0)


def unit_vectors(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)


def _discriminant(centred: Floats, groups: Ints) -> Floats:
    """The directions that vary much between groups and little within them.

    Each group is known to show one target, so the footage itself teaches which features follow the background
    and the pose, and which follow the target.
    """
    _, group, counts = np.unique(groups, return_inverse=True, return_counts=True)
    sums = np.add.reduceat(centred[np.argsort(group)], np.cumsum(counts) - counts)
    total = centred.T @ centred
    within = total - sums.T @ (sums / counts[:, None])
    floor = (_SHRINKAGE * within.trace() + 1e-3 * total.trace()) / len(total) + 1e-9
    whitening = np.linalg.inv(np.linalg.cholesky(within + floor * np.eye(len(total))))
    return whitening.T @ np.linalg.eigh(whitening @ total @ whitening.T)[1][:, -_DIMENSIONS:]
