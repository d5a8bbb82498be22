"""Tracking footage that is on disk: every frame, with the result written at the end."""

from contextlib import closing
from pathlib import Path

from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.data.formats import write_tracks
from mottrack.data.opening import open_sequence
from mottrack.data.sequence import Sequence
from mottrack.experiment.stepping import frames_to_track, track_frames
from mottrack.experiment.tracking.base import Observe, Tracking, TrackResult, Watch
from mottrack.experiment.tracking.request import TrackRequest
from mottrack.experiment.tracking.stopping import follow


class RecordedTracking(Tracking):
    def __init__(self, request: TrackRequest) -> None:
        super().__init__(request, _open(request))
        self._detections = self._supply(every := request.detect_every)
        found = {} if self._detector else self.sequence.detections or {}
        if any(found.values()) and not any(found[number] for number in found if (number - 1) % every == 0):
            raise InputError(
                f"{request.spelt('detect_every')} uses frames 1, {1 + every}, {1 + 2 * every}, …, "
                "and none of them has detections"
            )

    def _run(self, output: Path | None, watch: Watch, observe: Observe) -> TrackResult:
        request, tracker = self._request, self.tracker
        frames = track_frames(self.sequence, tracker, self._detector, request.max_frames, self._detections)
        with closing(frames), closing(watch(frames)) as shown:
            last, stop = follow(shown, lambda number: observe(tracker, number))
        tracks = tracker.finish()
        observe(tracker, last)  # a tracker that reads ahead has only now done its last frame
        if request.link and stop is None:
            tracks = _linked(tracks, self.sequence)
        if output is not None:
            write_tracks(output, tracks)
        summary = f"{len(set(tracks.ids.tolist()))} tracks, {len(tracks)} boxes in {last} frames"
        return TrackResult(tracks, last, stop, summary)


def _open(request: TrackRequest) -> Sequence:
    source, detections = request.source, request.detections
    if isinstance(source, Sequence):
        if given := [name for name in ("boxes", "detections", "fps") if getattr(request, name) is not None]:
            raise InputError(f"this sequence is open already; give '{given[0]}' to open_sequence")
        if request.wants_detector and source.start == "boxes":
            raise InputError(
                "this sequence starts from boxes; for a detector, open it with start='detections'"
            )
        return source
    assert isinstance(source, Path)
    if detections is not None and detections.exists():
        detections = detections.absolute()  # as the shell completed it, not relative to the sequence
    return open_sequence(
        source,
        detections=detections,
        boxes=request.boxes,
        start="detections" if detections or request.wants_detector else None,
        fps=request.fps,
    )


def _linked(tracks: Tracks, sequence: Sequence) -> Tracks:
    from mottrack.trackers.linking import link_tracks

    with closing(frames_to_track(sequence, tracks.frames.tolist())) as frames:
        return link_tracks(tracks, frames, fps=sequence.fps)
