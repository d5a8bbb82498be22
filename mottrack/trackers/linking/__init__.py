"""Merging and gap filling: the last step of the improved DCEM, for the output of any tracker."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mottrack.core.arrays import Floats, Image
from mottrack.core.boxes import areas
from mottrack.core.errors import InputError
from mottrack.core.frame import DEFAULT_FPS, Frame, as_frame
from mottrack.core.tracks import Tracks
from mottrack.trackers.evidence.camera import CameraMotion
from mottrack.trackers.linking.curves import Curves
from mottrack.trackers.linking.looks import describe, share_in_view
from mottrack.trackers.linking.merging import merge_pieces
from mottrack.trackers.linking.params import LinkParams
from mottrack.trackers.linking.piece import Piece, moments
from mottrack.trackers.linking.view import View

__all__ = ["LinkParams", "link_pieces", "link_tracks"]


def link_tracks(
    tracks: Tracks, frames: Iterable[Frame | Image] | None = None, *, fps: float | None = None, **params: Any
) -> Tracks:
    """Join tracks that follow one target, fill their gaps and smooth them.

    `frames` is the footage, such as a `Sequence`; without it, motion alone decides. `fps` defaults to that of
    the frames. A joined track keeps the id of its earliest part, and boxes without area are dropped.
    `mottrack list link` shows the parameters.
    """
    checked = LinkParams.parse(params, "link")
    if not isinstance(tracks, Tracks):
        raise InputError(f"link_tracks needs Tracks, not {type(tracks).__name__}; see mottrack.read_tracks")
    if fps is not None and not 0 < fps < math.inf:
        raise InputError(f"the frame rate must be a positive number, not {fps}")
    proper = tracks.select(areas(tracks.boxes) > 0)
    view = View(fps or DEFAULT_FPS, camera=CameraMotion() if checked.camera_motion else None)
    seen = _watch(proper, () if frames is None else frames, view, fps, checked)
    pieces = {name: _piece(own, seen[name]) for name, own in proper.by_id()}
    return link_pieces(pieces, view, checked)


def link_pieces(pieces: Mapping[int, Piece], view: View, params: LinkParams) -> Tracks:
    """Step 5 of section 3.3: merge similar neighbours, then refit each track."""
    if not pieces:
        return Tracks()
    curves = Curves(list(pieces.values()), view, params)
    return curves.tracks(merge_pieces(pieces, curves, view, params) if params.merge else pieces)


def _watch(
    tracks: Tracks, frames: Iterable[Frame | Image], view: View, fps: float | None, params: LinkParams
) -> dict[int, list[tuple[Floats, float]]]:
    """Show the footage to `view`, and collect a description with its clarity for each id and moment."""
    model = params.appearance_model() if params.merge else None
    seen: dict[int, list[tuple[Floats, float]]] = defaultdict(list)
    described_at: dict[int, int] = {}
    for number, given in enumerate(frames, start=1):
        frame = as_frame(given, number, view.fps)
        view.fps = fps or frame.fps
        present = tracks.at(frame.number)
        view.watch(frame, present.boxes)
        moment = int(moments(np.array(frame.number), view.fps))
        due = [row for row, name in enumerate(present.ids) if described_at.get(name) != moment]
        descriptions = describe(model, frame, present.boxes[due])
        if descriptions is not None:
            for name, *sample in zip(
                present.ids[due], descriptions, share_in_view(present.boxes)[due], strict=True
            ):
                seen[name].append(tuple(sample))
                described_at[name] = moment
    if view.numbers and len(tracks) and tracks.frames[-1] > view.numbers[-1]:
        raise InputError(
            f"the tracks reach frame {tracks.frames[-1]}, but the footage ends at {view.numbers[-1]}"
        )
    return seen


def _piece(own: Tracks, samples: list[tuple[Floats, float]]) -> Piece:
    descriptions, clarity = np.array([one[0] for one in samples]), np.array([one[1] for one in samples])
    return Piece(own.frames, own.boxes, np.ones(len(own)), own.scores, descriptions, clarity)
