"""Tracking a camera or a stream: the newest frame each time, with rows written as they come."""

from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path

from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.data.formats import read_tracks
from mottrack.data.formats.appending import TrackWriter
from mottrack.data.formats.writing import has_neighbours
from mottrack.data.live.address import LiveSource
from mottrack.data.live.sequence import LiveSequence
from mottrack.data.opening import set_start
from mottrack.experiment.tracking.base import Observe, Tracking, TrackResult, Watch
from mottrack.experiment.tracking.request import TrackRequest
from mottrack.experiment.tracking.stopping import follow
from mottrack.trackers import tracker_class
from mottrack.trackers.answers import AnswerLog

_RECONNECT_SECONDS = 120.0  # long enough for a camera to restart


class LiveTracking(Tracking):
    sequence: LiveSequence

    def __init__(self, request: TrackRequest, tell: Callable[[str], None]) -> None:
        assert isinstance(request.source, LiveSource)
        _refuse_what_needs_a_file(request)
        patience = _RECONNECT_SECONDS if request.reconnect is None else request.reconnect
        sequence = LiveSequence(request.source, fps=request.fps, reconnect_seconds=patience, tell=tell)
        is_own_parameter = "history" in tracker_class(request.tracker).Params.model_fields
        try:
            set_start(sequence, "detections" if request.boxes is None else "boxes", request.boxes)
            super().__init__(request, sequence, **{} if is_own_parameter else {"history": False})
            self._detections = self._supply(1)
        except BaseException:
            sequence.close()
            raise
        self._tell = tell
        self._frames = self._boxes = 0
        if self.tracker.mode == "read-ahead":
            self._notes.append(
                f"{request.tracker} settles a frame only when it has seen the next, so on a stream the rows "
                "are its forecasts"
            )

    def close(self) -> None:
        self.sequence.close()

    def _run(self, output: Path | None, watch: Watch, observe: Observe) -> TrackResult:
        request = self._request
        has_end = self.sequence.is_recording or request.max_frames is not None
        if output is None and not has_end:
            raise InputError(
                f"{request.source} has no end, so give {request.spelt('output')} for its tracks "
                f"or {request.spelt('max_frames')}"
            )
        kept = AnswerLog() if has_end and request.wants_tracks else None
        with closing(self._track(output, kept)) as frames, closing(watch(frames)) as shown:
            last, stop = follow(shown, lambda number: observe(self.tracker, number), self.sequence.stop)
        tracks = Tracks() if kept is None else kept.joined()
        if request.wants_tracks and kept is None and stop is None and output and has_neighbours(output):
            tracks = read_tracks(output)  # it turned out to be a recording
        skipped = f", with {last - self._frames} more skipped or missed" if last > self._frames else ""
        return TrackResult(tracks, last, stop, f"{self._boxes} boxes in {self._frames} frames{skipped}")

    def _track(self, output: Path | None, kept: AnswerLog | None) -> Generator[Frame, None, None]:
        if (boxes := self.sequence.start_boxes) is not None:
            self.tracker.start(boxes.boxes, boxes.ids)
        with ExitStack() as files:
            writer = None
            for frame in islice(self.sequence, self._request.max_frames):
                is_due = self._frames % self._request.detect_every == 0
                answer = self.tracker.update(
                    frame, self._detections.of(frame) if is_due else Detections.skipped()
                )
                self._frames, self._boxes = self._frames + 1, self._boxes + len(answer)
                if output is not None:  # opened only now, so that a refusal on frame 1 costs no earlier file
                    writer = writer or files.enter_context(TrackWriter(output))
                    writer.write(answer)
                if kept is not None:
                    kept.add(frame.number, answer, None)
                for note in self.new_notes():
                    self._tell(note)
                yield frame


def _refuse_what_needs_a_file(request: TrackRequest) -> None:
    if tracker_class(request.tracker).mode == "offline":
        cause = f"{request.tracker} is an offline tracker: it needs all frames before it gives any track"
    elif request.link:
        cause = f"{request.spelt('link')} works offline: it needs all frames before it joins any tracks"
    elif request.detections is not None:
        cause = f"{request.spelt('detections')} belong to the frames of a file"
    else:
        return
    raise InputError(
        f"{cause}, so it cannot be used on a camera or stream; choose otherwise, or "
        "save the video and track the file"
    )
