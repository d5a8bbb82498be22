"""What re-identification embeddings say about fragments."""

from collections.abc import Mapping
from itertools import accumulate

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import box_sizes, iou, to_states
from mottrack.core.tracks import Tracks
from mottrack.trackers.evidence.embeddings import Views
from mottrack.trackers.linking.fragment import Fragment, chains
from mottrack.trackers.linking.history import SceneHistory
from mottrack.trackers.linking.params import LinkParams
from mottrack.trackers.linking.timeline import TimeAxis

_FADE = 0.9  # of a view's weight, with each that lies between it and the fragment's end
_SURE = 0.6  # a likeness that needs no support from motion
_SOMEONE_ELSE = -0.7  # a likeness between the two sides of a cut
_CROSSING_IOU = 0.3
_INSIDE = 0.3  # box widths from the border, within which a target that vanishes may have left


class EndViews:
    """Each fragment's mean embedding towards its start and towards its end."""

    def __init__(self, fragments: list[Fragment], history: SceneHistory) -> None:
        self._embeddings = history.scene.reid
        self._classes = np.array([fragment.voted_class() for fragment in fragments])
        views = [[self._embeddings.no_view(), *history.views_of(one).values()] for one in fragments]
        self._starts, self._ends = ([_running(own[::way])[-1] for own in views] for way in (-1, 1))

    def likeness(self, earlier: int, later: Ints) -> Floats:
        """Of one end to several starts, from -1 to 1. It is nearer 0 where views are few."""
        end, starts = self._ends[earlier], [self._starts[index] for index in later]
        table = self._embeddings.likeness(
            end.mean[None], np.array([one.mean for one in starts]), self._classes[later]
        )
        return table[0] * end.maturity * np.array([one.maturity for one in starts])


def cut_at_switches(fragments: Mapping[int, Fragment], history: SceneHistory) -> dict[int, Fragment]:
    """The fragments, cut wherever one goes on with another target. The later parts get new ids.

    Two that swapped at a crossing are cut in the same frame, so that merging can exchange their sequels.
    """
    parts, waiting = dict(fragments), list(fragments)
    while waiting:
        name = waiting.pop()
        if (rows := _switch(parts[name], history)) is None:
            continue
        frame, crossed = _likeliest_frame(name, rows, parts)
        for cut in (name, *(other for other in crossed if _switch(parts[other], history) is not None)):
            sequel = max(parts) + 1
            parts[cut], parts[sequel] = parts[cut].split(int(parts[cut].frames.searchsorted(frame)))
            waiting += [cut, sequel]
    return parts


def _switch(fragment: Fragment, history: SceneHistory) -> Ints | None:
    """The rows between the two views before and after which the fragment is least alike, if it is unlike."""
    views, classes = history.views_of(fragment), np.array([fragment.voted_class()])
    rows, own = list(views), list(views.values())
    sides = list(zip(_running(own)[:-1], _running(own[::-1])[-2::-1], strict=True))
    likeness = [
        history.scene.reid.likeness(before.mean[None], after.mean[None], classes).item()
        * before.maturity
        * after.maturity
        for before, after in sides
    ]
    unlike = np.flatnonzero(np.less(likeness, _SOMEONE_ELSE))
    if not len(unlike):
        return None
    # Likeness has a floor, which several neighbouring places may reach.
    worst = max(unlike, key=lambda place: np.linalg.norm(sides[place][0].mean - sides[place][1].mean))
    return np.arange(rows[worst] + 1, rows[worst + 1] + 1)


def _likeliest_frame(name: int, rows: Ints, fragments: Mapping[int, Fragment]) -> tuple[int, list[int]]:
    """Where among these rows a switch happened: after the longest gap, and else where another box overlaps
    most. With it comes that box's fragment, if there is one.
    """
    own = fragments[name]
    gaps = own.frames[rows] - own.frames[rows - 1]
    rows = rows[gaps == gaps.max()]
    frames = own.frames[rows]
    most, frame, crossed = _CROSSING_IOU, frames[len(frames) // 2], []
    for other, fragment in fragments.items():
        during = (fragment.frames[0] < frames) & (frames <= fragment.frames[-1])
        if other != name and during.any():
            overlaps = iou(
                fragment.boxes[fragment.frames.searchsorted(frames[during])], own.boxes[rows[during]]
            )
            if overlaps.max() > most:
                most, frame, crossed = overlaps.max(), frames[during][overlaps.argmax()], [other]
    return frame, crossed


def _running(views: list[Views]) -> list[Views]:
    """The fading mean up to each view."""
    return list(accumulate(views, lambda past, view: past.joined(view, _FADE)))


def reidentified_ids(
    fragments: Mapping[int, Fragment], history: SceneHistory, axis: TimeAxis, params: LinkParams
) -> dict[int, int]:
    """The earlier id of each fragment that only its embeddings tie to another. The surest tie first."""
    names = sorted(fragments, key=lambda name: fragments[name].frames[0])
    ordered = [fragments[name] for name in names]
    views, classes = EndViews(ordered, history), np.array([one.voted_class() for one in ordered])
    first_frames, first_boxes = (
        np.array([one.frames[0] for one in ordered]),
        np.array([one.boxes[0] for one in ordered]),
    )
    first_ticks, offers = axis.ticks(first_frames), []
    for earlier, fragment in enumerate(ordered):
        tick, box = axis.ticks(fragment.frames[-1:])[0], fragment.boxes[-1:]
        later = np.arange(
            *np.searchsorted(first_ticks, [tick, tick + params.reid_seconds * axis.fps], "right")
        )
        later = later[classes[later] == classes[earlier]]
        may_have_left = history.away_from_border(box)[0] < _INSIDE
        if not len(later) or (may_have_left and not params.reid_returns):
            continue
        end = to_states(box)
        starts = to_states(
            history.path.to_steady(first_boxes[later], first_frames[later], fragment.frames[-1])
        )
        distances = 2 * np.hypot(*(starts - end)[:, :2].T) / (box_sizes(end) + box_sizes(starts))
        likeness = views.likeness(earlier, later)
        sure = (likeness > _SURE) & (may_have_left | (distances <= params.merge_distance))
        offers += [(-value, earlier, index) for value, index in zip(likeness[sure], later[sure], strict=True)]
    return {names[index]: names[chain[0]] for chain in chains(offers, len(names)) for index in chain[1:]}


def renamed(tracks: Tracks, ids: Mapping[int, int]) -> Tracks:
    """The tracks under their earlier ids. Where two then share a frame, the surer box stays."""
    names = np.array([ids.get(name, name) for name in tracks.ids.tolist()], np.int64)
    is_guess = np.zeros(len(tracks)) if tracks.detection_index is None else tracks.detection_index < 0
    order = np.argsort(is_guess, kind="stable")
    kept = np.sort(
        order[np.unique(np.column_stack([tracks.frames, names])[order], axis=0, return_index=True)[1]]
    )
    return tracks.select(kept)._with(ids=names[kept])
