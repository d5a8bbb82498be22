"""The work of one worker: the jobs of one sequence, fed together from one stream of frames."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager

from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.data.sequence import Sequence
from mottrack.experiment.jobs.clock import one_off_seconds, work_time
from mottrack.experiment.jobs.job import Job, Outcome
from mottrack.experiment.jobs.process import working
from mottrack.experiment.jobs.running import RunningJob, start_job
from mottrack.experiment.stepping import frames_to_track, frames_with_detections
from mottrack.experiment.supply import DetectionSupply

OnFrame = Callable[[int], None]


def run_batch(jobs: list[Job], threads: int, on_frame: OnFrame | None = None) -> list[Outcome]:
    """The outcome of each job. `on_frame` is told how many frames are done."""
    with working(threads):
        try:
            return _Lockstep(jobs, jobs[0].feed.source.open()).run(on_frame)
        except Exception as error:  # the footage itself, which fails all its jobs
            return [Outcome.failure(error)] * len(jobs)


class _Lockstep:
    def __init__(self, jobs: list[Job], sequence: Sequence) -> None:
        self._jobs, self._sequence, self._feed = jobs, sequence, jobs[0].feed
        self._running: dict[Job, RunningJob] = {}
        self._outcomes: dict[Job, Outcome] = {}
        self._with_boxes: list[int] | None = None

    def run(self, on_frame: OnFrame | None) -> list[Outcome]:
        for job in self._jobs:
            with self._failing_alone(job):
                self._running[job] = start_job(job, self._sequence)
        given = self._feed.detections
        detections = (self._sequence.detections or {}) if given is None else given
        detector = next((one.detector for one in self._running.values() if one.detector), None)
        self._with_boxes = frames_with_detections(self._sequence, detections, detector)
        supply = DetectionSupply(detections, self._feed.source.detect_every)
        last = fed = 0
        with closing(self._frames()) as frames:
            for frame in frames:
                last, fed = frame.number, fed + 1
                self._step(frame, supply.of(frame))
                if not self._running:
                    break
                if on_frame:
                    on_frame(last)
        for job in list(self._running):
            with self._failing_alone(job):
                self._outcomes[job] = self._finish(self._running.pop(job), last, fed)
        return [self._outcomes[job] for job in self._jobs]

    def _frames(self) -> Generator[Frame, None, None]:
        return frames_to_track(self._sequence, self._with_boxes, self._feed.last_frame)

    def _step(self, frame: Frame, detections: Detections | None) -> None:
        one_off_before = one_off_seconds()
        for job, running in list(self._running.items()):
            started = work_time()
            with self._failing_alone(job, frame.number):
                running.step(frame, detections)
            elapsed, shared, correction = work_time() - started, frame._shared_seconds, frame._settle_time()
            if one_off_seconds() - one_off_before > 1e-3:
                shared, correction = 0, min(correction, 0)  # a shared value's price may include compiling it
            running.shared_seconds += shared
            running.seconds += max(0, elapsed + correction)

    def _finish(self, running: RunningJob, frames: int, fed: int) -> Outcome:
        with closing(self._frames()) as second_pass:
            written = running.finish(second_pass)
        notes = tuple(running.notes), tuple(self._sequence.notes)
        return Outcome(
            written.text,
            frames,
            max(0, running.seconds),
            *notes,
            skipped_frames=frames - fed,
            shared_seconds=running.shared_seconds,
            extras=written.extras,
            embeddings=running.embeddings,
        )

    @contextmanager
    def _failing_alone(self, job: Job, frame: int | None = None) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            if _is_ctrl_c(error):
                raise KeyboardInterrupt from None
            self._running.pop(job, None)
            self._outcomes[job] = Outcome.failure(error, frame)


def _is_ctrl_c(error: BaseException | None) -> bool:
    """Numba turns an interrupt during a kernel into a SystemError."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_ctrl_c(error.__cause__))
