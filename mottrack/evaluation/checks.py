"""Likely mistakes that show only when a result is laid beside its ground truth."""

from collections.abc import Iterator

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.data.formats.mot import describe_corners
from mottrack.data.formats.options import to_xywh
from mottrack.data.formats.search import is_named_as_truth
from mottrack.evaluation.inputs import Side
from mottrack.metrics.pairs import overlapping

_SAMPLE_ROWS = 2000
_CLEARLY_BETTER = 0.2  # in mean overlap
_SLIGHTLY_BETTER = 0.01


def find_mistakes(truth: Side, result: Side, protocol: str) -> Iterator[str]:
    """A sentence for each doubt. Only a swap of which both files show signs is refused."""
    if not len(truth.tracks) or not len(result.tracks):
        return
    if protocol == "auto":
        yield from _swapped(truth, result)
    yield from _corners(truth, result.tracks)
    yield from _corners(result, truth.tracks)
    yield from _misplaced(truth.tracks, result)


def _swapped(truth: Side, result: Side) -> Iterator[str]:
    of_result = _sign_of_truth(result)
    if truth.format != "MOT" or _sign_of_truth(truth) or not _has_flags(result.tracks):
        return
    has_scores = not _has_flags(truth.tracks)
    signs = [f"the result {of_result}"] if of_result else []
    signs += ["the truth has scores where flags of 0 or 1 belong"] if has_scores else []
    message = (
        f"truth and result look swapped: {' and '.join(signs)}. Give the ground truth first, "
        "or name the protocol with --protocol if the order is right"
    )
    if of_result and has_scores:
        raise InputError(message)
    if signs:
        yield message


def _has_flags(tracks: Tracks) -> bool:
    return bool(np.isin(tracks.scores, (0, 1)).all())


def _sign_of_truth(side: Side) -> str | None:
    if side.path is not None and is_named_as_truth(side.path):
        return f"is called {side.path.name}"
    if _has_flags(side.tracks) and np.ptp(side.tracks.scores):
        return "flags rows to ignore"
    return None if side.tracks.visibility is None else "has a visibility column"


def _corners(side: Side, other: Tracks) -> Iterator[str]:
    """Catches the files that are too short to give themselves away when read."""
    frames, boxes = side.tracks.frames, side.tracks.boxes
    if side.format not in ("MOT", "OTB") or side.options.box_format or (boxes[:, 2:] <= boxes[:, :2]).any():
        return
    if _fit(frames, to_xywh(boxes, "xyxy"), other) > _fit(frames, boxes, other) + _CLEARLY_BETTER:
        yield f"in the {side.options.role}, {describe_corners(side.options)}"


def _misplaced(truth: Tracks, result: Side) -> Iterator[str]:
    frames, boxes, last = result.tracks.frames, result.tracks.boxes, truth.frames[-1]
    fit = _fit(frames, boxes, truth)
    ends_early = frames[-1] == last - 1 and result.options.first_frame is None and result.format != "OTB"
    if ends_early and _fit(frames + 1, boxes, truth) > fit + _SLIGHTLY_BETTER:
        mend = result.options.mend("first_frame", 0, 0)
        yield f"the result fits better one frame later, so its frames may count from 0; {mend}"
    elif fit == 0:
        yield "the result's boxes miss the true ones; are they of the same footage and image size?"
    if frames[-1] > last:
        yield f"the result runs to frame {frames[-1]} and the truth to {last}; the rest is false positives"


def _fit(frames: Ints, boxes: Floats, other: Tracks) -> float:
    """The mean overlap of a sample of boxes, each with the box of `other` that suits it best."""
    sample = slice(None, None, len(frames) // _SAMPLE_ROWS + 1)
    pairs = overlapping(frames[sample], boxes[sample], other.frames, other.boxes)
    best = np.zeros(len(frames[sample]))
    np.maximum.at(best, pairs.truth, pairs.similarity)
    return float(best.mean())
