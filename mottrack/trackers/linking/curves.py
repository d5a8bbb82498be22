"""The final refit: smooth tracks through pieces, with their gaps filled."""

from collections.abc import Iterator, Mapping

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import areas, intersection, share_in_image
from mottrack.core.tracks import Tracks
from mottrack.trackers.linking.motion import Motion, frame_weight
from mottrack.trackers.linking.params import LinkParams
from mottrack.trackers.linking.piece import Piece
from mottrack.trackers.linking.spline import Stiffness, extrapolate, fit_spline, to_boxes, to_states
from mottrack.trackers.linking.view import View

_VELOCITY = np.array([0.002, 0.002, 0.8, 0.8])
_SIZE_STIFFNESS = 30.0  # against that of position
_HEADING_SECONDS = 0.7
_HIDDEN = 0.4
_IN_IMAGE = 0.6


class Curves:
    """Fits splines as stiff as the motion of these pieces allows."""

    def __init__(self, pieces: list[Piece], view: View, params: LinkParams) -> None:
        self._view, self._params = view, params
        self.motion = self._measure(pieces) if params.adapt else Motion()
        bending = [*np.divide(self.motion.calm, self.motion.agility), _SIZE_STIFFNESS, _SIZE_STIFFNESS]
        self._stiffness = Stiffness(
            self.motion.knot_spacing(params.knot_seconds, view.fps),
            _VELOCITY * view.fps,
            params.acceleration * np.array(bending) * view.fps**3,
            np.zeros(4),
        )

    def through(self, piece: Piece, rows: Ints | slice) -> tuple[Ints, Floats]:
        """Each frame from the first of these rows to the last, and the curve's box in it."""
        frames, path = piece.frames[rows], self._view.path
        states = to_states(path.to_steady(piece.boxes[rows], frames, frames[0]))
        weights = frame_weight(self._view.fps) * piece.confidence[rows] ** 2
        curve = fit_spline(
            frames, states, self.motion.sharpness * self.motion.precision(states), weights, self._stiffness
        ).path
        span = np.arange(frames[0], frames[-1] + 1)
        return span, path.to_image(to_boxes(curve), span, frames[0])

    def tracks(self, pieces: Mapping[int, Piece]) -> Tracks:
        """The pieces' curves under their ids, in the frames that were seen."""
        tracks = Tracks.concatenate(
            part for name, piece in pieces.items() for part in self._filled(name, piece)
        )
        ends = [self._hidden_end(own, way, tracks) for _, own in tracks.by_id() for way in (-1, 1)]
        tracks = Tracks.concatenate([tracks, *ends])
        return tracks.select(np.isin(tracks.frames, self._view.numbers)) if self._view.numbers else tracks

    def _measure(self, pieces: list[Piece]) -> Motion:
        frames = [piece.frames for piece in pieces]
        boxes = [self._view.path.to_steady(piece.boxes, piece.frames, piece.frames[0]) for piece in pieces]
        ids = np.repeat(np.arange(len(pieces)), [len(own) for own in frames])
        return Motion.measure(ids, np.concatenate(frames), to_states(np.concatenate(boxes)), self._view.fps)

    def _filled(self, name: int, piece: Piece) -> Iterator[Tracks]:
        """The curve, except in gaps that are too long to guess and where a guess leaves the image."""
        too_long = np.diff(piece.frames) > 1 + self._params.merge_seconds * self._view.fps
        for rows in np.split(np.arange(len(piece.frames)), np.flatnonzero(too_long) + 1):
            frames, boxes = self.through(piece, rows)
            shown = np.isin(frames, piece.frames[rows]) | self._in_image(boxes)
            scores = np.interp(frames[shown], piece.frames[rows], piece.scores[rows])
            yield Tracks(frames[shown], name, boxes[shown], scores)

    def _hidden_end(self, own: Tracks, way: int, everyone: Tracks) -> Tracks:
        """The track carried on past its start (`way` -1) or end (1) while a nearer target hides it."""
        view, end = self._view, -1 if way > 0 else 0
        frames = own.frames[end] + way * np.arange(1, int(self._params.extend_seconds * view.fps) + 1)
        boxes = self._carry_on(own, end, frames)
        hidden = [_is_hidden(box, frame, everyone) for box, frame in zip(boxes, frames, strict=True)]
        kept = np.logical_and.accumulate(np.logical_and(hidden, self._in_image(boxes)))
        return Tracks(frames[kept], own.ids[0], boxes[kept], own.scores[end])

    def _carry_on(self, own: Tracks, end: int, frames: Ints) -> Floats:
        near = np.abs(own.frames - own.frames[end]) <= _HEADING_SECONDS * self._view.fps
        known, path = own.frames[near], self._view.path
        origin = frames.min(initial=known[0])
        states = to_states(path.to_steady(own.boxes[near], known, origin))
        return path.to_image(to_boxes(extrapolate(states, frames - known[0], len(states))), frames, origin)

    def _in_image(self, boxes: Floats) -> Bools:
        size = self._view.size
        return np.ones(len(boxes), bool) if size is None else share_in_image(boxes, size) >= _IN_IMAGE


def _is_hidden(box: Floats, frame: int, tracks: Tracks) -> bool:
    others = tracks.boxes[slice(*tracks.frames.searchsorted([frame, frame + 1]))]
    nearer = others[:, 1] + others[:, 3] > box[1] + 0.95 * box[3]
    return bool((intersection(others[nearer], box) > _HIDDEN * areas(box)).any())
