"""Merging and gap filling: the last step of the improved DCEM, for the output of any tracker."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from mottrack.core.arrays import Floats, Image
from mottrack.core.boxes import areas
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import DEFAULT_FPS, Frame, as_frame
from mottrack.core.tracks import Tracks
from mottrack.trackers.evidence.camera import CameraMotion
from mottrack.trackers.evidence.context import visibility
from mottrack.trackers.evidence.scene import SceneModel
from mottrack.trackers.linking.curves import Curves
from mottrack.trackers.linking.looks import describe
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
    view = View(SceneModel(CameraMotion() if checked.camera_motion else None), fps or DEFAULT_FPS)
    seen = _watch(proper, () if frames is None else frames, view, fps, checked)
    if not view.numbers:  # without footage, the scene is learnt from the boxes, and any frame may be filled
        blank = (Frame(None, number, view.fps) for number in np.unique(proper.frames).tolist())
        _watch(proper, blank, view, fps, checked)
        view.numbers.clear()
    view.scene.refit()
    pieces = {name: _piece(own, seen[name], view.scene) for name, own in proper.by_id()}
    return link_pieces(pieces, view, checked, vouched=False)


def link_pieces(pieces: Mapping[int, Piece], view: View, params: LinkParams, *, vouched: bool) -> Tracks:
    """Step 5 of section 3.3: merge similar neighbours, then refit each track."""
    if not pieces:
        return Tracks()
    merged = merge_pieces(pieces, view, params) if params.merge else pieces
    return Curves(view, params, vouched).tracks(merged)


def _watch(
    tracks: Tracks, frames: Iterable[Frame | Image], view: View, fps: float | None, params: LinkParams
) -> dict[int, list[tuple[Floats, float]]]:
    """Show the footage to `view`, and collect a description with its clarity for each id and moment."""
    model = params.appearance_model() if params.merge else None
    seen: dict[int, list[tuple[Floats, float]]] = defaultdict(list)
    described_at: dict[int, int] = {}
    for number, given in enumerate(frames, start=1):
        frame = as_frame(given, number, view.fps)
        if fps not in (None, frame.fps):
            decode = partial(getattr, frame, "image") if frame.has_image else None
            frame = Frame(decode, frame.number, fps, frame.size)
        present = tracks.at(frame.number)
        view.watch(frame, Detections(present.boxes, present.scores))
        moment = int(moments(np.array(frame.number), view.fps))
        due = [row for row, name in enumerate(present.ids) if described_at.get(name) != moment]
        descriptions = describe(model, frame, present.boxes[due])
        if descriptions is not None:
            for name, *sample in zip(
                present.ids[due], descriptions, visibility(present.boxes)[due], strict=True
            ):
                seen[name].append(tuple(sample))
                described_at[name] = moment
    if view.numbers and len(tracks) and tracks.frames[-1] > view.numbers[-1]:
        raise InputError(
            f"the tracks reach frame {tracks.frames[-1]}, but the footage ends at {view.numbers[-1]}"
        )
    return seen


def _piece(own: Tracks, samples: list[tuple[Floats, float]], scene: SceneModel) -> Piece:
    descriptions, clarity = np.array([one[0] for one in samples]), np.array([one[1] for one in samples])
    return Piece(
        own.frames, own.boxes, scene.scores.confidence(own.scores), own.scores, descriptions, clarity
    )
