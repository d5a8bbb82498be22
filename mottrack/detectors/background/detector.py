"""Whatever moves in front of a fixed camera, as boxes."""

from typing import Any

import numpy as np

from mottrack.core.arrays import Floats, Image
from mottrack.core.boxes import areas, centres, from_centre_form, intersection
from mottrack.core.classes import ClassNames
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2
from mottrack.core.params import Params, param
from mottrack.detectors.background.blobs import Blob, Travel, boxes_of, find_blobs
from mottrack.detectors.background.foreground import Foreground
from mottrack.detectors.background.shapes import TypicalTarget
from mottrack.detectors.background.splitting import MAX_TARGETS, join_fragments, split_blob
from mottrack.detectors.base import Detector

_SPECK_SHARE = 0.08  # of the frame's largest blob
_FRAGMENT_SHARE = 0.35  # of a typical target's pixels
_ONE_TARGET = (1.5, 1.3)  # the most that one target exceeds the typical width and height
_CONVEX = 0.85
_PAIR_SHARE = 2.5  # a convex blob with more pixels than this many targets is one large thing
_ODD_SCORE = 0.7
_TILES = (8, 8)
_SHAKEN_TILES, _SHAKEN_PIXELS = 0.8, 0.15  # foreground this widespread and plentiful means the camera moved
_OTHER_DETECTOR = "the onnx detector (--model yolox-nano)"
CAMERA_MOVES = (
    "much of the picture changed at once, as when the camera moves; the background detector "
    f"needs a fixed camera, so consider {_OTHER_DETECTOR}"
)


class BackgroundParams(Params):
    memory: float = param(15.0, "Seconds in which the background adapts to a change.", gt=0)
    threshold: float = param(
        3.0, "Standard deviations from the background that make a pixel foreground.", gt=0
    )
    shadows: bool = param(True, "Remove shadows.")
    ghosts: bool = param(True, "Remove the blob that stays where a target of the first frame stood.")
    split: bool = param(True, "Learn the typical target, and split and join blobs to fit it.")
    min_area: float = param(30.0, "Blobs with fewer pixels are dropped.", ge=0)


class Background(Detector):
    """Whatever moves in front of a fixed camera; it needs no model and learns the targets' size and shape."""

    Params = BackgroundParams
    params: BackgroundParams
    _warm_up_frames = 5  # a target is found only once it has moved

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._foreground = Foreground(
            **self.params.model_dump(include={"memory", "threshold", "shadows", "ghosts"})
        )
        self._typical = TypicalTarget()
        self._travel = Travel()
        self._last_boxes = np.empty((0, 4))

    def _advice_on_nothing(self) -> str:
        return f"; it sees only what moves, so try a lower 'threshold' or 'min_area', or {_OTHER_DETECTOR}"

    def find(self, frame: Frame) -> Detections:
        mask = self._foreground.update_shrunk(frame)
        if self._foreground.restarts or _is_shaken(mask):
            self.note(CAMERA_MOVES)
        scale = np.divide(frame.image.shape[1::-1], mask.shape[::-1])
        rows = self._targets(find_blobs(mask, self.params.min_area / scale.prod()))
        self._last_boxes = rows[:, :4]
        return Detections(rows[:, :4] * np.tile(scale, 2), rows[:, 4])

    def _classes_on_offer(self) -> ClassNames:
        return {}

    def _targets(self, blobs: list[Blob]) -> Floats:
        """Rows of box and score. A blob that is no likely target still counts if it travels on its own."""
        speck = _SPECK_SHARE * max((blob.pixels for blob in blobs), default=0)
        if self.params.split:
            self._typical.learn([blob for blob in blobs if blob.pixels > speck])
        if self._typical.known:
            blobs = join_fragments(blobs, self._typical)
            found = [self._as_typical(blob) for blob in blobs]
        else:
            found = [[(*blob.box, blob.fill)] if blob.pixels > speck else [] for blob in blobs]
        rows = np.array([row for some in found for row in some]).reshape(-1, 5)
        others = boxes_of([blob for blob, some in zip(blobs, found, strict=True) if not some])
        odd = others[self._travel.update(others) & ~intersection(others[:, None], rows[None]).any(axis=1)]
        return np.vstack([rows, np.column_stack([odd, np.full(len(odd), _ODD_SCORE)])])

    def _as_typical(self, blob: Blob) -> list[tuple[float, ...]]:
        """The targets in a blob: none, one or several."""
        size = self._typical.size_for(blob.box)
        share = blob.pixels / (size.prod() * self._typical.silhouette.mean())
        if share < _FRAGMENT_SHARE:
            return []
        if (blob.box[2:] <= size * _ONE_TARGET).all():
            steady = np.sqrt(blob.box[2:] * size)  # limbs swing, and parts hide
            return [(*from_centre_form(np.concatenate([centres(blob.box), steady])), min(share, 1))]
        if self._is_one_thing(blob, share):
            return [(*blob.box, blob.fill)]
        parts = split_blob(blob, self._typical)
        return [(*box, score) for box, score in zip(parts.boxes, parts.scores, strict=True)]

    def _is_one_thing(self, blob: Blob, share: float) -> bool:
        """A car among walkers is convex. So may two targets be, but they were two a frame ago."""
        if share > MAX_TARGETS:
            return True
        inside = intersection(self._last_boxes, blob.box) > areas(self._last_boxes) / 2
        return blob.solidity > _CONVEX and (share > _PAIR_SHARE or inside.sum() < 2)


def _is_shaken(mask: Image) -> bool:
    if cv2.countNonZero(mask) < _SHAKEN_PIXELS * mask.size:
        return False
    return np.mean(cv2.resize(mask, _TILES, interpolation=cv2.INTER_AREA) > 2) > _SHAKEN_TILES
