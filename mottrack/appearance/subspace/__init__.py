"""A target's appearance as a linear subspace of patches, learnt while it is tracked."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from mottrack.appearance.base import AppearanceModel
from mottrack.appearance.subspace.channels import NO_COLOURS, learn_colours
from mottrack.appearance.subspace.learning import Eigenspace
from mottrack.appearance.subspace.patches import ChannelPatches, GreyPatches, Grid, Patches
from mottrack.core.arrays import Array, Floats
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2
from mottrack.core.params import Params, param

_FEATURES: dict[str, type[Patches]] = {"channels": ChannelPatches, "grey": GreyPatches}


class SubspaceParams(Params):
    features: Literal["channels", "grey"] = param(
        "channels", "What a patch holds: cells of edges and colours, or 32×32 grey levels.", paper="grey"
    )
    basis: int = param(10, "Basis vectors that are kept.", ge=1, le=64)
    forgetting: float = param(0.95, "What is left of the past after an update.", gt=0, le=1)
    batch: int = param(5, "Patches that are gathered for one update.", ge=1, le=100)


@dataclass(frozen=True)
class Reference:
    """What is known of one target. `waiting` holds the patches that the next update will learn."""

    space: Eigenspace
    grid: Grid
    colours: Array
    seen: int = 1
    waiting: tuple[Array, ...] = ()


class Subspace(AppearanceModel):
    """Incremental PCA of a target's patches; a box is as unlike as it is far from the subspace."""

    Params = SubspaceParams
    params: SubspaceParams

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self.features = _FEATURES[self.params.features]

    def describe(self, frame: Frame, boxes: Floats) -> Array:
        """A `Reference` for each box."""
        references = np.empty(len(boxes), object)
        for index, box in enumerate(boxes):
            grid, window = self.features.grid_for(box), self.features.window_for(frame.image, box[None])
            colours = learn_colours(NO_COLOURS, window, box, 1.0)
            (first,) = self.features(window, grid, colours).cut(box[None], np.zeros(1))
            references[index] = Reference(Eigenspace.of(first), grid, colours)
        return references

    def compare(self, references: Array, others: Array) -> Floats:
        result = np.empty((len(references), len(others)))
        for row, reference in enumerate(references if len(others) else []):
            means = [
                cv2.resize(other.space.mean.reshape(*other.grid, -1), reference.grid[::-1])
                for other in others
            ]
            result[row] = _unlikeness(reference.space, np.reshape(means, (len(others), -1)))
        return result

    def distances(self, frame: Frame, references: Array, candidates: Floats) -> Floats:
        result = np.empty(candidates.shape[:2])
        for row, (reference, boxes) in enumerate(zip(references, candidates, strict=True)):
            patches = self.patches(frame, reference, boxes).cut(boxes, np.zeros(len(boxes)))
            result[row] = _unlikeness(reference.space, patches)
        return result

    def adapt(self, frame: Frame, references: Array, boxes: Floats, rates: Floats) -> Array:
        """The references after their boxes. A rate moves the colours; `forgetting` paces the subspace."""
        learnt = references.copy()
        for index in np.flatnonzero(rates):
            patches = self.patches(frame, references[index], boxes[index, None])
            learnt[index] = self.learn(references[index], patches, boxes[index], 0.0, rates[index])
        return learnt

    def patches(self, frame: Frame, reference: Reference, boxes: Floats) -> Patches:
        """The frame near these boxes, ready to be cut for this target."""
        return self.features(self.features.window_for(frame.image, boxes), reference.grid, reference.colours)

    def learn(
        self, reference: Reference, patches: Patches, box: Floats, angle: float, colour_rate: float
    ) -> Reference:
        """Take this box's patch. The first few are learnt at once, to grow a basis from one box."""
        (patch,), colours = patches.cut(box[None], np.array([angle])), reference.colours
        if colour_rate:
            colours = learn_colours(colours, patches.window, box, colour_rate)
        reference = replace(
            reference, colours=colours, seen=reference.seen + 1, waiting=(*reference.waiting, patch)
        )
        if len(reference.waiting) < self.params.batch < reference.seen:
            return reference
        space = reference.space.updated(
            np.array(reference.waiting), self.params.forgetting, self.params.basis
        )
        return replace(reference, space=space, waiting=())

    def pictures(self, reference: Reference, vectors: Array) -> Array:
        """The brightness in patches or basis vectors, as images."""
        depth = len(reference.space.mean) // (reference.grid[0] * reference.grid[1])
        cells = vectors.reshape(*vectors.shape[:-1], *reference.grid, depth)
        return cells[..., self.features.picture_channel].copy()


def _unlikeness(space: Eigenspace, patches: Array) -> Floats:
    """Each patch's distance from the subspace, relative to that between unrelated patches."""
    unrelated = patches.shape[1] * (patches.var(axis=1) + space.mean.var()) + 1e-6
    return np.sqrt(np.clip(space.project(patches)[1] / unrelated, 0, 1))
