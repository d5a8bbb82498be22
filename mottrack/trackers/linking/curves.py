"""The final refit: smooth tracks through pieces, with their gaps filled."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import areas, from_states, intersection, share_in_image, to_states
from mottrack.core.tracks import Tracks
from mottrack.trackers.evidence.cadence import frame_weight
from mottrack.trackers.evidence.context import lead_in_depth
from mottrack.trackers.linking.params import LinkParams
from mottrack.trackers.linking.piece import Piece
from mottrack.trackers.linking.spline import Stiffness, extrapolate, fit_spline
from mottrack.trackers.linking.stiffness import Smoothing
from mottrack.trackers.linking.view import View

_VELOCITY = np.array([0.002, 0.002, 0.8, 0.8])
_SIZE_STIFFNESS = 20.0  # against that of position
_DOUBTFUL, _CREDIBLE = 0.5, 0.9  # mean confidences beside a gap, at which none and all of it may be filled
_BESIDE_SECONDS = 0.5
_SURE = 0.9  # the confidence from which an exact detector's box is kept as it is
_GUESS_WEIGHTS = np.array([2.0, 1.0, 0.25, 0.25])  # what an error in each part of a state costs in overlap
_VAGUEST_GUESS = 0.38  # box sizes; a guess that far off overlaps its target by less than half
_FEW_MISSED, _MANY_MISSED = 0.1, 0.2  # shares of the tracks' frames
_PRIOR_MISSED = 20  # boxes; a short clip cannot show that the detector is good
_HEADING_SECONDS = 0.7
_HIDDEN = 0.4
_LEVEL_FEET = 0.05  # of its height, by which a box may end higher than another and still hide it
_IN_IMAGE = 0.6


class Curves:
    """Fits splines as stiff as the motion of these pieces allows.

    Unless the pieces are `vouched` for, some may be false tracks, whose gaps are better left open.
    """

    def __init__(self, view: View, params: LinkParams, vouched: bool) -> None:
        self._view, self._params, self._vouched = view, params, vouched
        scene = view.scene
        self._smoothing = smoothing = Smoothing.of(scene.motion, scene.pace) if params.adapt else Smoothing()
        bending = [
            *np.divide(smoothing.calm, smoothing.agility),
            *np.divide(_SIZE_STIFFNESS, smoothing.suppleness),
        ]
        self._stiffness = Stiffness(
            self._smoothing.knot_spacing(params.knot_seconds, view.fps),
            _VELOCITY / (1, 1, *smoothing.suppleness) * view.fps,
            params.acceleration * np.array(bending) * view.fps**3,
            np.zeros(4),
        )

    def _through(self, piece: Piece, rows: Ints) -> tuple[Ints, Floats]:
        """Each frame from the first of these rows to the last, and the curve's box in it."""
        frames, path = piece.frames[rows], self._view.path
        states = to_states(path.to_steady(piece.boxes[rows], frames, frames[0]))
        weights = frame_weight(1 / self._view.fps) * piece.confidence[rows] ** 2
        curve = fit_spline(
            frames,
            states,
            self._smoothing.sharpness * self._smoothing.precision(states),
            weights,
            self._stiffness,
        ).path
        span = np.arange(frames[0], frames[-1] + 1)
        return span, path.to_image(from_states(curve), span, frames[0])

    def tracks(self, pieces: Mapping[int, Piece]) -> Tracks:
        """The pieces' curves under their ids, in the frames that were seen."""
        tracks = Tracks.concatenate(
            part for name, piece in pieces.items() for part in self._filled(name, piece)
        )
        reach = self._params.extend_seconds
        if self._params.adapt:  # a detector that rarely misses a target has also seen its start and its end
            found = self._view.scene.cadence.stride * sum(len(one.frames) for one in pieces.values())
            missed = (len(tracks) - found + _PRIOR_MISSED) / (len(tracks) + _PRIOR_MISSED)
            reach *= np.interp(missed, (_FEW_MISSED, _MANY_MISSED), (0, 1))
        ends = [
            self._hidden_end(own, way, int(reach * self._view.fps), tracks)
            for _, own in tracks.by_id()
            for way in (-1, 1)
        ]
        tracks = Tracks.concatenate([tracks, *ends])
        return tracks.select(np.isin(tracks.frames, self._view.numbers)) if self._view.numbers else tracks

    def _filled(self, name: int, piece: Piece) -> Iterator[Tracks]:
        """The curve, except in gaps that are too long to guess and where a guess leaves the image."""
        too_long = np.diff(piece.frames) > 1 + self._params.merge_seconds * self._view.fps
        for rows in np.split(np.arange(len(piece.frames)), np.flatnonzero(too_long) + 1):
            frames, boxes = self._through(piece, rows)
            guessed = self._in_image(boxes)
            if self._params.adapt:
                boxes = self._as_detected(boxes, frames, piece, rows)
                guessed &= self._is_sure(frames, piece.frames[rows], piece.confidence[rows])
            shown = guessed | np.isin(frames, piece.frames[rows])
            scores = np.interp(frames[shown], piece.frames[rows], piece.scores[rows])
            yield Tracks(frames[shown], name, boxes[shown], scores)

    def _as_detected(self, boxes: Floats, frames: Ints, piece: Piece, rows: Ints) -> Floats:
        """The curve replaces a detection's box only as far as that is noisy or weak."""
        states, known = to_states(boxes), piece.frames[rows]
        exact = (1 - self._view.scene.motion.noisiness) * np.minimum(piece.confidence[rows] / _SURE, 1) ** 2
        offsets = exact[:, None] * (to_states(piece.boxes[rows]) - states[known - frames[0]])
        return from_states(states + np.column_stack([np.interp(frames, known, part) for part in offsets.T]))

    def _is_sure(self, frames: Ints, known: Ints, confidence: Floats) -> Bools:
        """Where the measured motion cannot stray far from the line between the known frames around."""
        motion, after = self._view.scene.motion, known.searchsorted(frames)
        since, until = frames - known[np.maximum(after - 1, 0)], known[after] - frames
        share = (since / np.maximum(since + until, 1))[:, None]
        near, far, whole = (
            motion.variogram(lag / self._view.fps) - 2 * motion.noise for lag in (since, until, since + until)
        )
        variance = ((1 - share) * near + share * far - share * (1 - share) * whole) @ _GUESS_WEIGHTS
        trust = np.ones(len(frames)) if self._vouched else self._credibility(after, confidence)
        return (trust > 0) & (variance < (_VAGUEST_GUESS * trust) ** 2)

    def _credibility(self, after: Ints, confidence: Floats) -> Floats:
        """From 0 to 1, how real the track seems on the worse side of the gap before each of these rows."""
        sums, span = np.append(0, np.cumsum(confidence)), math.ceil(_BESIDE_SECONDS / self._view.scene.pace)
        sides = (np.maximum(after - span, 0), after), (after, np.minimum(after + span, len(confidence)))
        # Half a box of no confidence is added, so that a lone box is doubted.
        means = [(sums[high] - sums[low]) / (high - low + 0.5) for low, high in sides]
        return np.interp(np.minimum(*means), (_DOUBTFUL, _CREDIBLE), (0, 1))

    def _hidden_end(self, own: Tracks, way: int, reach: int, everyone: Tracks) -> Tracks:
        """The track carried on past its start (`way` -1) or end (1) while a nearer target hides it."""
        if not reach:
            return Tracks()
        end = -1 if way > 0 else 0
        frames = own.frames[end] + way * np.arange(1, reach + 1)
        boxes = self._carry_on(own, end, frames)
        hidden = [_is_hidden(box, frame, everyone) for box, frame in zip(boxes, frames, strict=True)]
        kept = np.logical_and.accumulate(np.logical_and(hidden, self._in_image(boxes)))
        return Tracks(frames[kept], own.ids[0], boxes[kept], own.scores[end])

    def _carry_on(self, own: Tracks, end: int, frames: Ints) -> Floats:
        near = np.abs(own.frames - own.frames[end]) <= _HEADING_SECONDS * self._view.fps
        known, path = own.frames[near], self._view.path
        origin = frames.min(initial=known[0])
        states = to_states(path.to_steady(own.boxes[near], known, origin))
        return path.to_image(from_states(extrapolate(states, frames - known[0], len(states))), frames, origin)

    def _in_image(self, boxes: Floats) -> Bools:
        size = self._view.size
        return np.ones(len(boxes), bool) if size is None else share_in_image(boxes, size) >= _IN_IMAGE


def _is_hidden(box: Floats, frame: int, tracks: Tracks) -> bool:
    others = tracks.boxes[slice(*tracks.frames.searchsorted([frame, frame + 1]))]
    nearer = lead_in_depth(box[None], others)[0] > -_LEVEL_FEET * box[3]
    return bool((intersection(others[nearer], box) > _HIDDEN * areas(box)).any())
