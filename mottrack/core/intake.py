"""Whatever users pass as detections: our own, plain arrays, and other libraries' objects.

Those are known by their attributes, so that none of the libraries is imported.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mottrack.core.arrays import Floats, frozen_column, off_device
from mottrack.core.boxes import are_corners, from_corners, share_in_image
from mottrack.core.classes import ClassNames, frozen_names, merged_names
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame

_NOTHING = Detections()
_LATEST_ROWS = 256  # of plain arrays, which are judged together
_FEWEST_OFF_IMAGE = 3
_CORNERS_NOTE = (
    "the boxes look like corners (x1, y1, x2, y2), but a plain array is read as (x, y, width, height); "
    "if they are corners, pass Detections.from_xyxy(array)"
)
_ROTATED_NOTE = "the boxes are rotated; each is replaced by the upright box around it"


class Intake:
    """Takes the detections of one sequence, frame by frame, and adds what the user should know to `notes`.

    `class_names` are all those met so far, since supervision names only the classes in the frame.
    """

    def __init__(self) -> None:
        self.class_names = frozen_names(None)
        self.has_classes = False
        self._suspects: Floats | None = np.empty((0, 4))  # None once a row cannot be corners

    def take(self, given: Any, frame: Frame, notes: list[str]) -> Detections:
        found = given if isinstance(given, Detections) else self._convert(given, frame, notes)
        if found.classes is None:
            return found
        self.has_classes = True
        if found.class_names is self.class_names:
            return found
        if not found.class_names.items() <= self.class_names.items():
            merged = merged_names([self.class_names, found.class_names])
            self.class_names = found.class_names if merged == found.class_names else frozen_names(merged)
        return found._named(self.class_names)

    def _convert(self, given: Any, frame: Frame, notes: list[str]) -> Detections:
        if given is None:
            return _NOTHING
        if isinstance(given, Iterator):
            raise InputError("these detections are a generator; loop over it, and pass one frame's at a time")
        if isinstance(given, list | tuple) and given and _is_foreign(given[0]):
            if len(given) > 1:
                raise InputError(f"these are the results of {len(given)} images; pass one frame's at a time")
            given = given[0]
        if not _is_foreign(given):
            found = _from_array(given)
            self._watch_for_corners(found.boxes, frame, notes)
            return found
        if hasattr(given, "class_id"):
            return self._from_supervision(given)
        return _from_ultralytics(given, notes)

    def _from_supervision(self, given: Any) -> Detections:
        boxes, classes = from_corners(given.xyxy), given.class_id
        scores = 1.0 if given.confidence is None else given.confidence
        if (labels := getattr(given, "data", {}).get("class_name")) is None:
            return Detections(boxes, scores, classes)
        labels = [str(label) for label in labels]
        if classes is None:  # as from a model that is prompted with words
            numbers = {name: number for number, name in self.class_names.items()}
            classes = [numbers.setdefault(one, max(numbers.values(), default=-1) + 1) for one in labels]
        classes = frozen_column(classes, np.int64, len(labels), "classes")
        names = merged_names(
            [{number: label} for number, label in zip(classes.tolist(), labels, strict=True)]
        )
        return Detections(boxes, scores, classes, class_names=names)

    def _watch_for_corners(self, rows: Floats, frame: Frame, notes: list[str]) -> None:
        if self._suspects is None or not len(rows):
            return
        if (rows[:, 2:] < rows[:, :2]).any():
            self._suspects = None
            if _CORNERS_NOTE in notes:
                notes.remove(_CORNERS_NOTE)
        elif _CORNERS_NOTE not in notes:
            self._suspects = np.vstack([self._suspects, rows])[-_LATEST_ROWS:]
            if are_corners(self._suspects) or _fit_only_as_corners(self._suspects, frame.size):
                notes.append(_CORNERS_NOTE)


def _is_foreign(given: Any) -> bool:
    """supervision's Detections, or Ultralytics' Boxes, OBB or Results."""
    marks = (("xyxy", "class_id"), ("xyxy", "cls"), ("boxes", "names"))
    return any(all(hasattr(given, name) for name in names) for names in marks)


def _from_ultralytics(given: Any, notes: list[str]) -> Detections:
    names: ClassNames | None = getattr(given, "names", None)
    boxes = given if hasattr(given, "xyxy") else given.boxes
    boxes = getattr(given, "obb", None) if boxes is None else boxes
    if boxes is None:
        kind = "classifies the whole image" if getattr(given, "probs", None) is not None else "gives none"
        raise InputError(f"this result has no boxes, as its model {kind}; tracking needs a detection model")
    if hasattr(type(boxes), "xywhr") and _ROTATED_NOTE not in notes:
        notes.append(_ROTATED_NOTE)
    return Detections(from_corners(boxes.xyxy), boxes.conf, boxes.cls, class_names=names)


def _from_array(values: Any) -> Detections:
    expected = "detections must be N×5 (x, y, width, height, score) or N×4"
    try:
        table = np.atleast_2d(np.asarray(off_device(values), dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise InputError(f"{expected}, or supervision's or Ultralytics' objects: {error}") from None
    if table.size == 0:
        return _NOTHING
    if table.ndim != 2 or table.shape[1] not in (4, 5):
        hint = (
            "; for (x1, y1, x2, y2, score, class) pass Detections.from_xyxy(array), "
            "and for sizes with classes Detections(boxes, scores, classes)"
        )
        raise InputError(f"{expected}, but got shape {table.shape}{hint if table.shape[-1] == 6 else ''}")
    return Detections(table[:, :4], table[:, 4] if table.shape[1] == 5 else 1.0)


def _fit_only_as_corners(rows: Floats, size: tuple[int, int] | None) -> bool:
    """Tells for targets that stand still too: as sizes, most would lie mainly off the image."""
    if size is None or len(rows) < _FEWEST_OFF_IMAGE or (rows[:, 2:] > size).any():
        return False
    return bool(np.median(share_in_image(rows, size)) < 0.5)
