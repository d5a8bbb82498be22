"""Likely mistakes that show only when a result is laid beside its ground truth."""

from collections.abc import Iterator

import numpy as np

from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.data.formats.cells import describe_corners
from mottrack.data.formats.options import to_xywh
from mottrack.data.formats.search import is_named_as_truth
from mottrack.evaluation.inputs import Side
from mottrack.evaluation.offsets import find_offsets, fit
from mottrack.metrics.options import Options

_CLEARLY_BETTER = 0.2  # in mean overlap
_MOSTLY = 0.7


def find_mistakes(truth: Side, result: Side, options: Options) -> Iterator[str]:
    """A sentence for each doubt. Only a swap of which both files show signs is refused."""
    if not len(truth.tracks) or not len(result.tracks):
        return
    if options.protocol == "auto":
        yield from _swapped(truth, result)
    yield from _corners(truth, result.tracks)
    yield from _corners(result, truth.tracks)
    yield from find_offsets(truth, result)
    yield from _unlabelled(truth.tracks, result.tracks, options)


def is_sparse(truth: Tracks) -> bool:
    """Whether the boxes skip frames as a rule, although the file does not say so."""
    steps = np.diff(np.unique(truth.frames))
    return not truth.scope.has_gaps and len(steps) > 0 and bool(np.median(steps) > 1)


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
    if (
        side.format not in ("MOT", "OTB", "VOT", "DarkLabel")
        or side.options.box_format
        or (boxes[:, 2:] <= boxes[:, :2]).any()
    ):
        return
    if fit(frames, to_xywh(boxes, "xyxy"), other) > fit(frames, boxes, other) + _CLEARLY_BETTER:
        yield f"in the {side.options.role}, {describe_corners(side.options)}"


def _unlabelled(truth: Tracks, result: Tracks, options: Options) -> Iterator[str]:
    """A truth that does not say which frames were labelled is taken to cover them all."""
    if options.only_labelled_frames or truth.scope.has_gaps:
        return
    flag = "pass --only-labelled-frames (in Python, only_labelled_frames=True)"
    labelled = np.unique(truth.frames)
    if is_sparse(truth) and np.isin(result.frames, labelled).mean() <= _MOSTLY:
        yield (
            f"the truth has boxes in only {len(labelled):,} frames, and the result's boxes between those are "
            f"false positives; if the others were not labelled, {flag}"
        )
        return
    last = result.frames[truth.scope.is_labelled(result.frames)].max(initial=0)
    # A task's range covers the whole video, even if the labelling stopped early.
    if last > labelled[-1] * (1 if truth.scope.frames is None else 2):
        yield (
            f"the result runs to frame {last} and the truth to {labelled[-1]}; the rest is false positives "
            f"unless you {flag}"
        )
