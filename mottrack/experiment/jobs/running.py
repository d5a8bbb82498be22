"""A job under way, which is fed frame after frame and keeps the time of its own work."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from mottrack.core.arrays import Array
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.scope import UNKNOWN_SCOPE
from mottrack.core.tracks import Tracks
from mottrack.data.formats.interface import Written
from mottrack.data.formats.known.mot import write_result
from mottrack.data.formats.writing import as_format
from mottrack.data.opening import read_boxes_of
from mottrack.data.sequence import Sequence
from mottrack.detectors import Detector
from mottrack.experiment.jobs.clock import work_time
from mottrack.experiment.jobs.job import Job
from mottrack.experiment.supply import DetectionSupply
from mottrack.experiment.tracker_spec import TrackerSpec
from mottrack.trackers import create_tracker
from mottrack.trackers.answers import joined


class RunningJob(ABC):
    """The time of `step` is counted by the caller, who knows what the jobs shared."""

    def __init__(self) -> None:
        self.seconds = self.shared_seconds = 0.0
        self.notes: list[str] = []
        self.detector: Detector | None = None
        self.embeddings: Array | None = None

    @abstractmethod
    def step(self, frame: Frame, detections: Detections | None) -> None:
        """Take the next frame."""

    @abstractmethod
    def finish(self, frames: Iterable[Frame]) -> Written:
        """The result as MOT text. `frames` is a second pass, for a job that needs one."""


def start_job(job: Job, sequence: Sequence) -> RunningJob:
    if job.spec is None:
        return _RunningDetector(job, sequence)
    if job.spec.results is not None:
        return _ReadingResults(job.spec, sequence)
    return _RunningTracker(job.spec, sequence, job.seed)


class _RunningDetector(RunningJob):
    def __init__(self, job: Job, sequence: Sequence) -> None:
        super().__init__()
        self.detector = job.feed.source.create_detector(sequence)
        self.notes = self.detector.notes
        self._supply = DetectionSupply(self.detector, job.feed.source.detect_every)
        self._embeddings: list[Array | None] = []
        self._found: list[Tracks] = []

    def step(self, frame: Frame, detections: Detections | None) -> None:
        if not len(found := self._supply.of(frame)):
            return
        self._embeddings.append(found.embeddings)
        self._found.append(
            Tracks(frame.number, -1, found.boxes, found.scores, found.classes, class_names=found.class_names)
        )

    def finish(self, frames: Iterable[Frame]) -> Written:
        if given := [table for table in self._embeddings if table is not None]:
            if len(given) < len(self._embeddings) or len({table.shape[1] for table in given}) > 1:
                raise InputError("its embeddings must be of one length, and come with every box or with none")
            self.embeddings = np.concatenate(given)
        return as_format(joined(self._found), "mot")


class _ProducingTracks(RunningJob):
    """Produces tracks, and links them if the spec asks for it."""

    def __init__(self, spec: TrackerSpec, sequence: Sequence) -> None:
        super().__init__()
        self._spec, self._sequence = spec, sequence

    @abstractmethod
    def tracks(self) -> Tracks:
        """The tracks of the whole sequence, before linking."""

    def finish(self, frames: Iterable[Frame]) -> Written:
        started = work_time()
        tracks = self.tracks()
        if self._spec.link is not None:
            from mottrack.trackers.linking import link_tracks

            tracks = link_tracks(tracks, self._to_link(frames), fps=self._sequence.fps, **self._spec.link)
        self.seconds += work_time() - started
        return write_result(tracks._with(visibility=None, scope=UNKNOWN_SCOPE))

    def _to_link(self, frames: Iterable[Frame]) -> Iterable[Frame] | None:
        """Without their pixels, frames still tell their times."""
        if self._sequence.has_images and self._spec.pixels:
            return self._unbilled(frames)
        if self._sequence._has_timestamps:
            return (frame._with_image(None) for frame in self._unbilled(frames))
        return None

    def _unbilled(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The frames, with the time to read and decode them taken off this job's."""
        started = work_time()
        for frame in frames:
            self.seconds -= work_time() - started
            try:
                yield frame
            finally:
                self.seconds += frame._settle_time()
            started = work_time()


class _RunningTracker(_ProducingTracks):
    def __init__(self, spec: TrackerSpec, sequence: Sequence, seed: int) -> None:
        super().__init__(spec, sequence)
        self._tracker = create_tracker(spec.name, seed=seed, fps=sequence.fps, **spec.params)
        self.notes = self._tracker.notes
        if sequence.start == "boxes" and sequence.start_boxes is not None:
            self._tracker.start(sequence.start_boxes.boxes, sequence.start_boxes.ids)

    def step(self, frame: Frame, detections: Detections | None) -> None:
        if not self._spec.pixels:
            frame = frame._with_image(None)
        self._tracker.update(frame, detections)

    def tracks(self) -> Tracks:
        return self._tracker.finish()


class _ReadingResults(_ProducingTracks):
    def step(self, frame: Frame, detections: Detections | None) -> None:
        """The other program has done the work."""

    def tracks(self) -> Tracks:
        name = self._sequence.name
        file = Path((self._spec.results or {})[name])
        rows = read_boxes_of(self._sequence, file, name.partition(".")[2])  # without the name of its set
        self.notes += rows.notes
        return rows.to_tracks()
