"""A frame onto a model's input, and the model's candidates back onto the frame."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mottrack.core.arrays import Floats, Image
from mottrack.core.boxes import areas, from_centre_form, to_centre_form
from mottrack.core.detections import Detections
from mottrack.core.opencv import cv2
from mottrack.detectors.onnx.head import Candidates, Fit, Size

PADDING = 114  # the grey that YOLO models were trained with


@dataclass(frozen=True)
class Placement:
    """A frame as a model sees it. A point of the frame lies at `corner + scale × point` in `image`."""

    image: Image
    scale: tuple[float, float]
    corner: tuple[int, int]
    frame_size: Size

    @classmethod
    def of(cls, frame: Image, size: Size, fit: Fit) -> Self:
        height, width = frame.shape[:2]
        scale = size[0] / width, size[1] / height
        if fit != "stretched":
            scale = min(scale), min(scale)
        wide, high = max(round(width * scale[0]), 1), max(round(height * scale[1]), 1)
        left, top = ((size[0] - wide) // 2, (size[1] - high) // 2) if fit == "centred" else (0, 0)
        canvas = np.full((size[1], size[0], 3), PADDING, np.uint8)
        canvas[top : top + high, left : left + wide] = cv2.resize(frame, (wide, high))
        return cls(canvas, scale, (left, top), (width, height))

    def in_frame(self, found: Detections) -> Detections:
        """Boxes on the input as boxes on the frame, clipped to it."""
        first, last = (
            ((point - self.corner) / self.scale).clip(0, self.frame_size)
            for point in (found.boxes[:, :2], found.boxes[:, :2] + found.boxes[:, 2:])
        )
        boxes = np.hstack([first, last - first])
        return Detections(boxes, found.scores, found.classes).select(areas(boxes) > 0)


def without_overlaps(candidates: Candidates, overlap: float) -> Detections:
    """Non-maximum suppression by class, best first. A rotated box becomes the upright one around it."""
    found, angles = candidates.found, candidates.angles
    if not found:
        return found
    if angles is None:
        kept = cv2.dnn.NMSBoxesBatched(found.boxes, found.scores, found.classes, 0, overlap)
        return found.select(np.asarray(kept, int))
    # Ships that lie side by side at a slant overlap only as upright boxes, so they are compared while turned.
    states, kept = to_centre_form(found.boxes), []
    for rows in (np.flatnonzero(found.classes == kind) for kind in np.unique(np.asarray(found.classes))):
        turned = [(states[k, :2].tolist(), states[k, 2:].tolist(), np.degrees(angles[k])) for k in rows]
        kept += list(rows[np.asarray(cv2.dnn.NMSBoxesRotated(turned, found.scores[rows], 0, overlap), int)])
    upright = Detections(_upright(states, angles), found.scores, found.classes)
    return upright.select(np.array(sorted(kept, key=lambda row: -found.scores[row]), int))


def _upright(states: Floats, angles: Floats) -> Floats:
    sizes = (
        states[:, 2:] * np.abs(np.cos(angles))[:, None] + states[:, :1:-1] * np.abs(np.sin(angles))[:, None]
    )
    return from_centre_form(np.hstack([states[:, :2], sizes]))
