"""Merging and gap filling: the last step of the improved DCEM, for the output of any tracker."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from statistics import median_low
from typing import Any

import numpy as np

from mottrack.core.arrays import Floats, Image, Ints
from mottrack.core.boxes import areas
from mottrack.core.classes import NO_CLASS
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import DEFAULT_FPS, Frame, as_frame
from mottrack.core.tracks import Tracks
from mottrack.trackers.clock import Clock
from mottrack.trackers.evidence.camera import CameraMotion
from mottrack.trackers.evidence.context import visibility
from mottrack.trackers.evidence.scene import SceneModel
from mottrack.trackers.linking.curves import Curves
from mottrack.trackers.linking.fragment import Fragment, moment_of
from mottrack.trackers.linking.history import SceneHistory
from mottrack.trackers.linking.merging import merge_fragments
from mottrack.trackers.linking.params import LinkParams
from mottrack.trackers.linking.reidentification import cut_at_switches, reidentified_ids, renamed

__all__ = ["LinkParams", "link_fragments", "link_tracks"]


def link_tracks(
    tracks: Tracks, frames: Iterable[Frame | Image] | None = None, *, fps: float | None = None, **params: Any
) -> Tracks:
    """Join tracks that follow one target, fill their gaps and smooth them.

    `frames` is the footage, such as a `Sequence`; without it, motion alone decides. `fps` defaults to that of
    the frames, and their timestamps overrule it. A joined track keeps the id of its earliest part and has
    one class, by vote. Boxes without area are dropped. `mottrack list link` shows the parameters.
    """
    checked = LinkParams.parse(params, "link")
    if not isinstance(tracks, Tracks):
        raise InputError(f"link_tracks needs Tracks, not {type(tracks).__name__}; see mottrack.read_tracks")
    if fps is not None and not 0 < fps < math.inf:
        raise InputError(f"the frame rate must be a positive number, not {fps}")
    proper = _with_distinct_ids(tracks.select(areas(tracks.boxes) > 0))
    measured, stride = _measurements(proper)
    scene = SceneModel(CameraMotion() if checked.camera_motion else None, reid=checked.embeddings(_warn))
    history = SceneHistory(scene, fps or DEFAULT_FPS)
    timeline = history.timeline
    samples = _watch(measured, stride, () if frames is None else frames, history, fps, checked)
    has_footage = bool(timeline.numbers)
    if not has_footage:  # the scene is learnt from the boxes, and any frame may be filled
        blank = (Frame(None, number, timeline.fps) for number in np.unique(proper.frames).tolist())
        _watch(measured, stride, blank, history, fps, checked)
    elif len(proper) and proper.frames[-1] > timeline.numbers[-1]:
        raise InputError(
            f"the tracks reach frame {proper.frames[-1]}, but the footage ends at {timeline.numbers[-1]}"
        )
    history.scene.refit()
    fragments = {
        name: _fragment(own, samples[name], history.scene)
        for name, own in timeline.by_index(measured).by_id()
    }
    linked = link_fragments(fragments, history, checked, vouched=False)
    return (timeline.by_number(linked) if has_footage else linked)._with(
        class_names=tracks.class_names,
        **{name: None for name in ("classes", "detection_index") if getattr(tracks, name) is None},
    )


def link_fragments(
    fragments: Mapping[int, Fragment], history: SceneHistory, params: LinkParams, *, vouched: bool
) -> Tracks:
    """Step 5 of section 3.3: merge similar neighbours, then refit each track. Frames are given by index."""
    if not fragments:
        return Tracks(classes=(), detection_index=())
    axis, reidentifies = history.axis(), params.merge and history.scene.reid.are_trusted
    fragments = cut_at_switches(fragments, history) if reidentifies else fragments
    merged = merge_fragments(fragments, history, axis, params) if params.merge else fragments
    tracks = Curves(history, axis, params, vouched).tracks(merged)
    # Where a re-identified target went is not known, so no curve leads through its absence.
    return renamed(tracks, reidentified_ids(merged, history, axis, params)) if reidentifies else tracks


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)


def _with_distinct_ids(tracks: Tracks) -> Tracks:
    """Where ids are numbered within each class, every class but the first that uses an id gets a new one."""
    if tracks.classes is None:
        return tracks
    clashes = (np.diff(tracks.frames) == 0) & (np.diff(tracks.ids) == 0) & (np.diff(tracks.classes) != 0)
    if not clashes.any():
        return tracks
    pairs, pair = np.unique(np.column_stack([tracks.ids, tracks.classes]), axis=0, return_inverse=True)
    ids, taken = pairs[:, 0], np.append(False, np.diff(pairs[:, 0]) == 0)
    return tracks._with(ids=np.where(taken, ids.max() + np.cumsum(taken), ids)[pair.ravel()])


def _measurements(tracks: Tracks) -> tuple[Tracks, int]:
    """The rows to fit curves to, and how many frames apart the detector ran.

    Between the runs of a slow detector, a tracker holds or carries its boxes without knowing the next
    detection. A curve that knows it does better. A track without any detection keeps all its rows.
    """
    if tracks.detection_index is None:
        return tracks, 1
    detected = tracks.detection_index >= 0
    stride = median_low(np.diff(np.unique(tracks.frames[detected])).tolist() or [1])
    if stride == 1 or detected.all():
        return tracks, 1
    return tracks.select(detected | ~np.isin(tracks.ids, tracks.ids[detected])), stride


def _watch(
    tracks: Tracks,
    stride: int,
    frames: Iterable[Frame | Image],
    history: SceneHistory,
    fps: float | None,
    params: LinkParams,
) -> dict[int, list[tuple[Floats, float]]]:
    """Show the footage to `history`, and collect a description with its visibility for each id and moment."""
    describe = params.describer() if params.merge else None
    samples: dict[int, list[tuple[Floats, float]]] = defaultdict(list)
    described_at: dict[int, int] = {}
    clock, last_run = Clock(), 1
    for number, given in enumerate(frames, start=1):
        frame = as_frame(given, number, history.timeline.fps)
        if fps not in (None, frame.fps):
            decode = partial(getattr, frame, "image") if frame.has_image else None
            frame = Frame(decode, frame.number, fps, frame.size, frame._time)
        frame = clock.placed(frame)
        clock.advance(frame)
        present = tracks.at(frame.number)
        if (_detection_index(present) >= 0).any():
            last_run = frame.number
        found = Detections(present.boxes, present.scores, present.classes)
        history.watch(frame, Detections.skipped() if (frame.number - last_run) % stride else found)
        moment = moment_of(frame)
        due = [row for row, name in enumerate(present.ids) if described_at.get(name) != moment]
        descriptions = describe(frame, present.boxes[due]) if describe else None
        if descriptions is not None:
            for name, *sample in zip(
                present.ids[due], descriptions, visibility(present.boxes)[due], strict=True
            ):
                samples[name].append(tuple(sample))
                described_at[name] = moment
    return samples


def _fragment(own: Tracks, samples: list[tuple[Floats, float]], scene: SceneModel) -> Fragment:
    return Fragment(
        own.frames,
        own.boxes,
        scene.scores.confidence(own.scores),
        own.scores,
        np.full(len(own), NO_CLASS) if own.classes is None else own.classes,
        _detection_index(own),
        descriptions=np.array([one[0] for one in samples]),
        visibility=np.array([one[1] for one in samples]),
    )


def _detection_index(tracks: Tracks) -> Ints:
    return np.full(len(tracks), -1) if tracks.detection_index is None else tracks.detection_index
