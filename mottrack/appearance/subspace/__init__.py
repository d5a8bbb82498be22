"""A target's looks as a linear subspace of patches, learnt while it is tracked."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from mottrack.appearance.base import AppearanceModel
from mottrack.appearance.subspace.colours import belonging, count_colours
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
class Look:
    """One target's reference. `waiting` holds the patches that the next update will learn."""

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
        """A `Look` for each box."""
        looks = np.empty(len(boxes), object)
        for index, box in enumerate(boxes):
            grid, colours = self.features.grid_for(box), count_colours(frame.image, box)
            patches = self.features(frame.image, box[None], grid, belonging(colours))
            first = patches.cut(box[None], np.zeros(1))[0]
            looks[index] = Look(Eigenspace.of(first), grid, colours)
        return looks

    def compare(self, references: Array, others: Array) -> Floats:
        result = np.empty((len(references), len(others)))
        for row, look in enumerate(references if len(others) else []):
            means = [
                cv2.resize(other.space.mean.reshape(*other.grid, -1), look.grid[::-1]) for other in others
            ]
            result[row] = _unlikeness(look.space, np.reshape(means, (len(others), -1)))
        return result

    def distances(self, frame: Frame, references: Array, candidates: Floats) -> Floats:
        result = np.empty(candidates.shape[:2])
        for row, (look, boxes) in enumerate(zip(references, candidates, strict=True)):
            result[row] = _unlikeness(look.space, self._upright(frame, look, boxes))
        return result

    def adapt(self, frame: Frame, references: Array, boxes: Floats, rates: Floats) -> Array:
        """Looks that have learnt their boxes. A rate moves the colours; `forgetting` paces the subspace."""
        looks = references.copy()
        for index in np.flatnonzero(rates):
            patch = self._upright(frame, looks[index], boxes[index : index + 1])[0]
            looks[index] = self.learn(frame, looks[index], patch, boxes[index], rates[index])
        return looks

    def patches(self, frame: Frame, look: Look, boxes: Floats) -> Patches:
        """The frame near these boxes, ready to be cut for this target."""
        return self.features(frame.image, boxes, look.grid, belonging(look.colours))

    def learn(self, frame: Frame, look: Look, patch: Array, box: Floats, colour_rate: float) -> Look:
        """The look after one more patch. The first few are learnt at once, to grow a basis from one box."""
        colours = look.colours
        if colour_rate:
            colours = colours + float(colour_rate) * (count_colours(frame.image, box) - colours)
        look = replace(look, colours=colours, seen=look.seen + 1, waiting=(*look.waiting, patch))
        if len(look.waiting) < self.params.batch < look.seen:
            return look
        space = look.space.updated(np.array(look.waiting), self.params.forgetting, self.params.basis)
        return replace(look, space=space, waiting=())

    def pictures(self, look: Look, vectors: Array) -> Array:
        """The brightness in patches or basis vectors, as images."""
        depth = len(look.space.mean) // (look.grid[0] * look.grid[1])
        cells = vectors.reshape(*vectors.shape[:-1], *look.grid, depth)
        return cells[..., self.features.picture_channel].copy()

    def _upright(self, frame: Frame, look: Look, boxes: Floats) -> Array:
        return self.patches(frame, look, boxes).cut(boxes, np.zeros(len(boxes)))


def _unlikeness(space: Eigenspace, patches: Array) -> Floats:
    """Each patch's distance from the subspace, relative to that between unrelated patches."""
    unrelated = patches.shape[1] * (patches.var(axis=1) + space.mean.var()) + 1e-6
    return np.sqrt(np.clip(space.project(patches)[1] / unrelated, 0, 1))
