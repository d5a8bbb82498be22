"""Finding out how a model wants its pixels scaled, which an ONNX file does not say.

Fed wrongly, a network finds nothing, or is sure of boxes that have nothing to do with the image. Real objects
are found again when the frame is mirrored and moved, and those boxes are not.
"""

from collections.abc import Callable

import numpy as np

from mottrack.core.arrays import Image
from mottrack.core.boxes import iou_matrix
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.network import Scaling
from mottrack.core.opencv import cv2
from mottrack.detectors.onnx.geometry import PADDING

Find = Callable[[Image, Scaling, float], Detections]

# Evidence is a sum of scores: those of the boxes that are found again, less those of the others.
_ONE_OBJECT, _SEVERAL_OBJECTS, _MANY_OBJECTS = 0.5, 2.0, 10.0
_FIRST_SCORE, _SECOND_SCORE = 0.4, 0.2  # a box near the floor must not count as lost for a slight drop
_SAME_OBJECT = 0.5  # IoU
_LONGEST_PAUSE = 32  # frames between trials, while the footage shows nothing to judge by
_BLANK = 2.0  # standard deviation in grey levels; a blank frame is its own mirror image


class ScalingTrial:
    """`chosen` is the first of `scalings` until the footage speaks clearly for another."""

    def __init__(self, scalings: tuple[Scaling, ...], find: Find) -> None:
        self.chosen = self._usual = scalings[0]
        self._evidence = dict.fromkeys(scalings, 0.0)
        self._find = find
        self._is_open = len(scalings) > 1
        self._frames, self._next_trial = 0, 1

    @property
    def is_refuted(self) -> bool:
        """Whether even the chosen scaling gives mostly boxes that are not found again."""
        return self._evidence[self.chosen] < -_MANY_OBJECTS

    def see(self, image: Image) -> None:
        """Take the next frame, and try every scaling on it if that is due."""
        self._frames += 1
        if not self._is_open or self._frames < self._next_trial or cv2.meanStdDev(image)[1].max() < _BLANK:
            return
        self._next_trial = self._frames + min(self._frames, _LONGEST_PAUSE)
        found = {scaling: self._weigh(image, scaling) for scaling in self._evidence}
        if found[self._usual] and len(set(found.values())) == 1:  # it makes no difference to this model
            self._is_open = False
            return
        for scaling, evidence in found.items():
            self._evidence[scaling] += evidence
        leader = max(self._evidence, key=self._evidence.__getitem__)
        is_clear = self._evidence[leader] > _ONE_OBJECT + 2 * max(self._evidence[self._usual], 0)
        self.chosen = leader if is_clear else self._usual
        self._is_open = self._evidence[self.chosen] < _SEVERAL_OBJECTS

    def _weigh(self, image: Image, scaling: Scaling) -> float:
        height, width = image.shape[:2]
        left, top = width // 8, height // 8
        moved = cv2.copyMakeBorder(
            cv2.flip(image, 1), top, 0, left, 0, cv2.BORDER_CONSTANT, value=[PADDING] * 3
        )
        try:
            first, second = (
                self._find(image, scaling, _FIRST_SCORE),
                self._find(moved, scaling, _SECOND_SCORE),
            )
        except InputError:  # pixels of the wrong scale may overflow in the network
            return 0.0
        expected = first.boxes.copy()
        expected[:, 0] = left + width - first.boxes[:, 0] - first.boxes[:, 2]
        expected[:, 1] += top
        assert first.classes is not None
        same = (iou_matrix(expected, second.boxes) > _SAME_OBJECT) & (
            first.classes[:, None] == second.classes
        )
        return float(first.scores @ np.where(same.any(axis=1), 1, -1))
