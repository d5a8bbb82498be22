"""What every reader produces: boxes that still know where in the file they stood."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.detections import Detections
from mottrack.core.tracks import Tracks
from mottrack.data.formats.table import Refusal, to_number
from mottrack.data.limits import MAX_BOXES_PER_FRAME, MAX_COORDINATE, MAX_FRAME

PIXEL_ORIGIN = 1  # MOT, OTB and CVML files call the top left pixel (1, 1)
NO_VALUE = ("", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none")
_NO_ID = -1


@dataclass(frozen=True)
class BoxRows:
    """Zero-based boxes in file order, checked on creation. `ids` is None in a file of detections."""

    format: str
    refuse: Refusal
    frames: Floats
    boxes: Floats
    scores: Floats
    ids: Ints | None = None
    id_names: dict[int, str] = field(default_factory=dict)  # for ids that were text
    classes: Floats | None = None
    visibility: Floats | None = None

    def __post_init__(self) -> None:
        frames, boxes = self.frames, self.boxes
        faults = {
            "the box holds NaN or infinity": ~np.isfinite(boxes),
            "the score is NaN or infinite": ~np.isfinite(self.scores),
            "the frame number is not a whole number": frames != np.round(frames),
            "the frame number lies before the first frame": frames < 1,
            f"the frame number is over the limit of {MAX_FRAME:,}": frames > MAX_FRAME,
            "the box has a negative width or height": boxes[:, 2:] < 0,
            f"a coordinate is over the limit of {MAX_COORDINATE:,.0f}": np.abs(boxes) > MAX_COORDINATE,
        }
        for cause, wrong in faults.items():
            refuse_any(wrong, cause, self.refuse)
        _, frame_of_row, counts = np.unique(frames, return_inverse=True, return_counts=True)
        cause = f"this frame has more boxes than the limit of {MAX_BOXES_PER_FRAME:,}"
        refuse_any(counts[frame_of_row] > MAX_BOXES_PER_FRAME, cause, self.refuse)

    @property
    def are_detections(self) -> bool:
        return self.ids is None or bool((self.ids == _NO_ID).all())

    def to_anonymous_tracks(self) -> Tracks:
        """The rows as a MOT file of detections has them."""
        return Tracks(self.frames, _NO_ID, self.boxes, self.scores, self.classes)

    def to_tracks(self) -> Tracks:
        """The rows as tracks, if each has an id that is alone in its frame."""
        if not len(self.frames):
            return Tracks()
        if self.ids is None:
            raise self.refuse(0, "the boxes have no track ids, so these are detections and not tracks")
        self._refuse_repeats(self.ids)
        # Tracks carry MOTChallenge's classes, which select a protocol; other formats number theirs freely.
        classes = self.classes if self.format == "MOT" else None
        return Tracks(self.frames, self.ids, self.boxes, self.scores, classes, self.visibility)

    def to_detections(self) -> dict[int, Detections]:
        """The boxes of each frame that has any, in file order."""
        order = np.argsort(self.frames, kind="stable")
        everything = Detections(self.boxes, self.scores, self.classes)
        frames, starts = np.unique(self.frames[order], return_index=True)
        spans = zip(frames, pairwise([*starts, len(order)]), strict=True)
        return {int(frame): everything.select(order[start:stop]) for frame, (start, stop) in spans}

    def _refuse_repeats(self, ids: Ints) -> None:
        order = np.lexsort((ids, self.frames))
        repeats = order[1:][(np.diff(self.frames[order]) == 0) & (np.diff(ids[order]) == 0)]
        if len(repeats):
            row = int(repeats.min())
            name = self.id_names.get(ids[row], ids[row])
            hint = "; ids of -1 mark detections, which are not tracks" if name == _NO_ID else ""
            raise self.refuse(row, f"id {name} appears twice in frame {self.frames[row]:.0f}{hint}")


def refuse_any(wrong: Bools, cause: str, refuse: Refusal) -> None:
    """Refuse the first row in which anything is wrong."""
    if wrong.any():
        raise refuse(int(np.nonzero(wrong)[0][0]), cause)


def number_ids(words: Sequence[str], refuse: Refusal) -> tuple[Ints, dict[int, str]]:
    """Ids as integers. If any is text or too long for one, all are numbered in order, and named."""
    labels: dict[str, int | str] = {}
    for row, word in enumerate(words):
        if word not in labels:
            labels[word] = _id_label(word, row, refuse)
    if all(isinstance(label, int) for label in labels.values()):
        return np.array([labels[word] for word in words], dtype=np.int64), {}
    names = sorted({str(label) for label in labels.values()}, key=lambda name: (len(name), name))
    numbers = {name: number for number, name in enumerate(names, 1)}
    return np.array([numbers[str(labels[word])] for word in words]), dict(enumerate(names, 1))


def _id_label(word: str, row: int, refuse: Refusal) -> int | str:
    if word.lower() in (*NO_VALUE, "inf", "-inf"):
        raise refuse(row, f"the id is missing ('{word}')")
    if word.lower() == "total":
        raise refuse(row, "this is a row of totals, not a box; remove it")
    number = to_number(word)
    if number is None or abs(number) >= 2**63:
        return word
    if number != round(number):
        raise refuse(row, f"the id {word} is not a whole number; are the columns frame, id, x, y, w, h?")
    return int(number) if abs(number) < 2**53 else int(Decimal(word.replace(",", ".")))
