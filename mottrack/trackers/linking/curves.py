"""The final refit: smooth tracks through fragments, with their gaps filled."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import areas, from_states, intersection, share_in_image, to_states
from mottrack.core.tracks import Tracks
from mottrack.trackers.evidence.cadence import frame_weight
from mottrack.trackers.evidence.context import lead_in_depth
from mottrack.trackers.linking.fragment import Fragment
from mottrack.trackers.linking.history import SceneHistory
from mottrack.trackers.linking.params import LinkParams
from mottrack.trackers.linking.spline import NoiseLevels, Stiffness, extrapolate, fit_spline
from mottrack.trackers.linking.timeline import TimeAxis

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
_IN_IMAGE, _STILL_IN_IMAGE = 0.6, 0.4  # shares of a box: for a guess, and for a track that no run has missed
_UNWATCHED_SECONDS = 1.0  # how long a track goes on, beyond the usual stride, if the detector stops running


class Curves:
    """Fits splines as stiff as the motion of these fragments allows.

    Unless the fragments are `vouched` for, some may be false tracks, whose gaps are better left open.
    """

    def __init__(self, history: SceneHistory, axis: TimeAxis, params: LinkParams, vouched: bool) -> None:
        self._history, self._params, self._vouched = history, params, vouched
        self._axis, self._skipped = axis, history.skipped()
        motion = history.scene.motion
        self._noise_levels = levels = NoiseLevels.of(motion, axis.pace) if params.adapt else NoiseLevels()
        bending = [
            *np.divide(levels.anisotropy, levels.process_noise),
            *np.divide(_SIZE_STIFFNESS, levels.size_process_noise),
        ]
        self._stiffness = Stiffness(
            self._noise_levels.knot_spacing(params.knot_seconds, axis.fps),
            _VELOCITY / (1, 1, *levels.size_process_noise) * axis.fps,
            params.acceleration * np.array(bending) * axis.fps**3,
            np.zeros(4),
        )

    def _through(self, fragment: Fragment, rows: Ints) -> tuple[Ints, Floats]:
        """Each frame from the first of these rows to the last, and the curve's box in it."""
        frames, path = fragment.frames[rows], self._history.path
        states = to_states(path.to_steady(fragment.boxes[rows], frames, frames[0]))
        weights = frame_weight(1 / self._axis.fps) * fragment.confidence[rows] ** 2
        span = np.arange(frames[0], frames[-1] + 1)
        curve = fit_spline(
            frames,
            states,
            self._noise_levels.sharpness * self._noise_levels.precision(states),
            weights,
            self._axis.ticks(span),
            self._stiffness,
        ).path
        return span, path.to_image(from_states(curve), span, frames[0])

    def tracks(self, fragments: Mapping[int, Fragment]) -> Tracks:
        """The fragments' curves under their ids, by frame index. Some of those frames may not exist."""
        tracks = Tracks.concatenate(
            part for name, fragment in fragments.items() for part in self._filled(name, fragment)
        )
        reach = self._params.extend_seconds
        if self._params.adapt:  # a detector that rarely misses a target has also seen its start and its end
            found = self._axis.stride * sum(len(one.frames) for one in fragments.values())
            missed = (len(tracks) - found + _PRIOR_MISSED) / (len(tracks) + _PRIOR_MISSED)
            reach *= np.interp(missed, (_FEW_MISSED, _MANY_MISSED), (0, 1))
        ends = [
            self._hidden_end(own, way, int(reach * self._axis.fps), tracks)
            for _, own in tracks.by_id()
            for way in (-1, 1)
        ]
        return Tracks.concatenate([tracks, *ends])

    def _filled(self, name: int, fragment: Fragment) -> Iterator[Tracks]:
        """The curve, except in gaps that are too long to guess and where a guess leaves the image."""
        longest = self._axis.stride + self._params.merge_seconds * self._axis.fps
        too_long, voted = np.diff(self._axis.ticks(fragment.frames)) > longest, fragment.voted_class()
        for rows in np.split(np.arange(len(fragment.frames)), np.flatnonzero(too_long) + 1):
            frames, boxes = self._through(fragment, rows)
            guessed = self._in_image(boxes)
            if self._params.adapt:
                boxes = self._as_detected(boxes, frames, fragment, rows)
                guessed &= self._is_sure(frames, fragment.frames[rows], fragment.confidence[rows])
            known = fragment.frames[rows]
            shown = guessed | self._is_unbroken(frames, known)
            scores = np.interp(frames, known, fragment.scores[rows])
            index = _detection_index(frames, fragment, rows)
            own = Tracks(frames, name, boxes, scores, voted, detection_index=index).select(shown)
            yield own
            if len(self._skipped) and rows[0] == 0:
                yield self._unwatched_end(own, -1)
            if len(self._skipped):
                yield self._unwatched_end(own, 1)

    def _is_unbroken(self, frames: Ints, known: Ints) -> Bools:
        """The known frames, and those between two of them if the detector ran on none of these."""
        before, after = known[known.searchsorted(frames, "right") - 1], known[known.searchsorted(frames)]
        skipped = self._skipped.searchsorted(after) - self._skipped.searchsorted(before)
        return skipped >= after - before - 1

    def _as_detected(self, boxes: Floats, frames: Ints, fragment: Fragment, rows: Ints) -> Floats:
        """The curve replaces a detection's box only as far as that is noisy or weak."""
        states, known = to_states(boxes), fragment.frames[rows]
        exact = (1 - self._history.scene.motion.noisiness) * np.minimum(
            fragment.confidence[rows] / _SURE, 1
        ) ** 2
        offsets = exact[:, None] * (to_states(fragment.boxes[rows]) - states[known - frames[0]])
        ticks = self._axis.ticks(frames)
        spread = [np.interp(ticks, ticks[known - frames[0]], part) for part in offsets.T]
        return from_states(states + np.column_stack(spread))

    def _is_sure(self, frames: Ints, known: Ints, confidence: Floats) -> Bools:
        """Where the measured motion cannot stray far from the line between the known frames around."""
        motion, after = self._history.scene.motion, known.searchsorted(frames)
        ticks, known_ticks = self._axis.ticks(frames), self._axis.ticks(known)
        since, until = ticks - known_ticks[np.maximum(after - 1, 0)], known_ticks[after] - ticks
        share = (since / np.maximum(since + until, 1e-9))[:, None]
        near, far, whole = (
            motion.variogram(lag / self._axis.fps) - 2 * motion.noise for lag in (since, until, since + until)
        )
        variance = ((1 - share) * near + share * far - share * (1 - share) * whole) @ _GUESS_WEIGHTS
        credibility = np.ones(len(frames)) if self._vouched else self._credibility(after, confidence)
        return (credibility > 0) & (variance < (_VAGUEST_GUESS * credibility) ** 2)

    def _credibility(self, after: Ints, confidence: Floats) -> Floats:
        """From 0 to 1, how real the track seems on the worse side of the gap before each of these rows."""
        sums, span = np.append(0, np.cumsum(confidence)), math.ceil(_BESIDE_SECONDS / self._axis.pace)
        sides = (np.maximum(after - span, 0), after), (after, np.minimum(after + span, len(confidence)))
        # Half a box of no confidence is added, so that a lone box is doubted.
        means = [(sums[high] - sums[low]) / (high - low + 0.5) for low, high in sides]
        return np.interp(np.minimum(*means), (_DOUBTFUL, _CREDIBLE), (0, 1))

    def _unwatched_end(self, own: Tracks, way: int) -> Tracks:
        """The curve carried on over skipped frames: to the detector's next run, or half way to its last."""
        stride = self._axis.stride
        reach = stride + int(_UNWATCHED_SECONDS * self._axis.fps) if way > 0 else (stride - 1) // 2
        more = self._carried_on(own, way, reach)
        skipped = self._skipped.searchsorted(more.frames, "right") > self._skipped.searchsorted(more.frames)
        return _outwards(more, skipped & self._in_image(more.boxes, _STILL_IN_IMAGE), way)

    def _hidden_end(self, own: Tracks, way: int, reach: int, everyone: Tracks) -> Tracks:
        """The track carried on past its start (`way` -1) or end (1) while a nearer target hides it."""
        if not reach:
            return Tracks()
        more = self._carried_on(own, way, reach)
        allowed = self._in_image(more.boxes)
        for row in range(len(more))[::way]:
            if not (allowed[row] and _is_hidden(more.boxes[row], more.frames[row], everyone)):
                allowed[row] = False
                break
        return _outwards(more, allowed, way)

    def _carried_on(self, own: Tracks, way: int, reach: int) -> Tracks:
        """The track's straight continuation, in up to `reach` frames that lie about as many ticks away."""
        axis, path, end = self._axis, self._history.path, -1 if way > 0 else 0
        frames, ticks = own.frames[end] + way * np.arange(1, reach + 1), axis.ticks(own.frames)
        frames = frames[np.abs(axis.ticks(frames) - ticks[end]) <= reach + axis.stride]
        near = np.abs(ticks - ticks[end]) <= max(_HEADING_SECONDS * axis.fps, axis.stride)
        origin = frames.min(initial=own.frames[near][0])
        states = to_states(path.to_steady(own.boxes[near], own.frames[near], origin))
        onward = extrapolate(states, ticks[near], axis.ticks(frames), math.inf)
        boxes = path.to_image(from_states(onward), frames, origin)
        voted = None if own.classes is None else own.classes[end]
        return Tracks(frames, own.ids[0], boxes, own.scores[end], voted, detection_index=-1)

    def _in_image(self, boxes: Floats, share: float = _IN_IMAGE) -> Bools:
        size = self._history.size
        return np.ones(len(boxes), bool) if size is None else share_in_image(boxes, size) >= share


def _detection_index(frames: Ints, fragment: Fragment, rows: Ints) -> Ints:
    """For each of these consecutive frames, the surest detection among these rows, or -1."""
    known, index = fragment.frames[rows], np.full(len(frames), -1)
    best = rows[np.lexsort((-fragment.confidence[rows], known))][np.unique(known, return_index=True)[1]]
    index[fragment.frames[best] - frames[0]] = fragment.detection_index[best]
    return index


def _outwards(more: Tracks, allowed: Bools, way: int) -> Tracks:
    """A track's continuation, up to the first row that is not allowed."""
    return more.select(np.logical_and.accumulate(allowed[::way])[::way])


def _is_hidden(box: Floats, frame: int, tracks: Tracks) -> bool:
    others = tracks.boxes[slice(*tracks.frames.searchsorted([frame, frame + 1]))]
    nearer = lead_in_depth(box[None], others)[0] > -_LEVEL_FEET * box[3]
    return bool((intersection(others[nearer], box) > _HIDDEN * areas(box)).any())
