"""A result that is right but for a constant shift, in pixels or in frames."""

from collections.abc import Iterator

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.tracks import Tracks
from mottrack.data.formats.known import SINGLE_TARGET_FORMATS
from mottrack.evaluation.inputs import Side
from mottrack.metrics.pairs import overlapping

_SAMPLE_ROWS = 2000
_SLIGHTLY_BETTER = 0.01  # in mean overlap
_NEARLY_EXACT = 0.97
_TOLERANCE = 0.25  # pixels
_LEAST_SHIFT = 0.4
_COPIED = 0.05  # pixels of scatter that rounding alone explains
_PLAIN_SHIFT = 3  # a tracker that lags behind a pan is off by less
_MANY_BOXES = 20


def find_offsets(truth: Side, result: Side) -> Iterator[str]:
    """At most one sentence, since for a moving target one kind of shift looks like the other."""
    frames, boxes, true = result.tracks.frames, result.tracks.boxes, truth.tracks
    if (labelled := true.scope.frames) is not None and not true.scope.is_labelled(frames).any():
        yield f"the result has no box in a labelled frame; those run from {labelled[0]} to {labelled[-1]}"
        return
    as_given, later, earlier = (fit(frames + step, boxes, true) for step in (0, 1, -1))
    is_open = result.options.first_frame is None and result.format not in SINGLE_TARGET_FORMATS
    ends_early = frames[-1] == true.frames[-1] - 1
    if is_open and later > as_given + _SLIGHTLY_BETTER and (ends_early or later > _NEARLY_EXACT):
        mend = result.options.mend("first_frame", 0, 0)
        yield f"the result fits better one frame later, so its frames may count from 0; {mend}"
    elif is_open and earlier > max(as_given + _SLIGHTLY_BETTER, _NEARLY_EXACT):
        yield "the result fits better one frame earlier; see --truth-first-frame and --result-first-frame"
    elif as_given == 0:
        yield "the result's boxes miss the true ones; are they of the same footage and image size?"
    elif (shift := _constant_shift(true, result.tracks)) is not None:
        yield "the result's boxes lie a constant ({:g}, {:g}) pixels from the true ones".format(
            *shift
        ) + _remedy(shift, truth, result)


def fit(frames: Ints, boxes: Floats, other: Tracks) -> float:
    """The mean overlap of a sample of boxes, each with the box of `other` that suits it best."""
    labelled = other.scope.is_labelled(frames)
    frames, boxes = frames[labelled], boxes[labelled]
    sample = slice(None, None, len(frames) // _SAMPLE_ROWS + 1)
    pairs = overlapping(frames[sample], boxes[sample], other.frames, other.boxes)
    best = np.zeros(len(frames[sample]))
    np.maximum.at(best, pairs.truth, pairs.similarity)
    return float(best.mean()) if len(best) else 0.0


def _constant_shift(truth: Tracks, result: Tracks) -> Floats | None:
    """Opposite edges must move alike, and by more than a tracker's own scatter explains."""
    result = result.select(truth.scope.is_labelled(result.frames))
    result = result.select(slice(None, None, len(result) // _SAMPLE_ROWS + 1))
    pairs = overlapping(result.frames, result.boxes, truth.frames, truth.boxes)
    order = np.lexsort((-pairs.similarity, pairs.truth))
    best = pairs.select(order[np.unique(pairs.truth[order], return_index=True)[1]])
    if len(best.truth) < 2:
        return None
    gaps = result.boxes[best.truth] - truth.boxes[best.result]
    gaps[:, 2:] += gaps[:, :2]
    edges = np.median(gaps, axis=0)
    scatter, shift = np.median(np.abs(gaps - edges)), (edges[:2] + edges[2:]) / 2
    size, is_diagonal = np.abs(shift).max(), np.ptp(shift) < _TOLERANCE
    error = 2 * scatter / np.sqrt(len(gaps))  # about the standard error of a median
    if size < _LEAST_SHIFT or np.abs(edges[:2] - edges[2:]).max() > 2 * _TOLERANCE + min(2 * error, size / 4):
        return None
    is_one_pixel = is_diagonal and abs(size - 1) < _TOLERANCE and error < _TOLERANCE
    is_exact = scatter < _COPIED and (len(gaps) >= _MANY_BOXES or is_diagonal or size >= _PLAIN_SHIFT)
    is_plain = is_exact or (len(gaps) >= _MANY_BOXES and size >= max(_PLAIN_SHIFT, 4 * scatter))
    return np.round(shift, 1) + 0.0 if is_one_pixel or is_plain else None


def _remedy(shift: Floats, truth: Side, result: Side) -> str:
    if np.abs(np.abs(shift) - 1).max() > _TOLERANCE or shift[0] * shift[1] < 0:
        return "; is one side cropped, padded or shifted?"
    step = round(shift[0])
    origins = [
        (side, side.origin + change)
        for side, change in ((result, step), (truth, -step))
        if side.origin is not None
    ]
    mends = [
        side.options.mend("pixel_origin", origin, origin) for side, origin in origins if origin in (0, 1)
    ]
    return ", so one side counts pixels from 0 and the other from 1" + (
        f"; {', or '.join(mends)}" if mends else ""
    )
