"""`mottrack.track`: from a path and a tracker's name to tracks, with every input checked before any work."""

import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.data import folders
from mottrack.data.formats import write_tracks
from mottrack.data.opening import AnyPath, open_sequence
from mottrack.data.sequence import Sequence
from mottrack.detectors import DETECTORS, Detector, create_detector
from mottrack.experiment.outputs import check_output
from mottrack.experiment.single import default_detector, track_frames
from mottrack.experiment.stepping import frames_to_track
from mottrack.experiment.storage.fingerprints import FILE_PARAMETERS
from mottrack.trackers import TRACKERS, Tracker, create_tracker

_ONNX_PARAMETERS = ("model", "classes")


def track(
    source: AnyPath | Sequence,
    tracker: str = "bis-pf",
    *,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    link: bool = False,
    boxes: ArrayLike | None = None,
    detections: AnyPath | None = None,
    detector: str | None = None,
    detector_params: Mapping[str, Any] | None = None,
    fps: float | None = None,
    max_frames: int | None = None,
    output: AnyPath | None = None,
) -> Tracks:
    """Run one tracker on one video, folder or `Sequence`, as `mottrack track` does.

    With no `detector` named it follows the start `boxes`, or else uses the footage's `detections`, or else
    runs onnx if `detector_params` has a model, or else background. Notes are issued as warnings. `output`
    gets the tracks as MOTChallenge text, even if Ctrl-C or an unreadable frame ends the tracking early.
    """
    request = TrackRequest(
        source if isinstance(source, Sequence) else Path(source).expanduser(),
        tracker,
        params=dict(params or {}),
        seed=seed,
        link=link,
        boxes=boxes,
        detections=None if detections is None else Path(detections).expanduser(),
        detector=detector,
        detector_params=dict(detector_params or {}),
        fps=fps,
        max_frames=max_frames,
    )
    tracking = Tracking(request)
    result = tracking.run(None if output is None else Path(output).expanduser())
    for note in tracking.notes:
        warnings.warn(note, stacklevel=2)
    if result.stop is not None:
        raise result.stop
    return result.tracks


@dataclass(frozen=True)
class TrackRequest:
    """The arguments of `track`. `spelling` has the caller's own names for them, for use in messages."""

    source: Path | Sequence
    tracker: str
    params: dict[str, Any]
    seed: int
    link: bool
    boxes: ArrayLike | None
    detections: Path | None
    detector: str | None
    detector_params: dict[str, Any]
    fps: float | None
    max_frames: int | None
    spelling: Mapping[str, str] = field(default_factory=dict)

    def spelt(self, argument: str) -> str:
        return self.spelling.get(argument, f"'{argument}'")


@dataclass(frozen=True)
class TrackResult:
    """`stop` is what ended the tracking after `last_frame`, if that was not the end of the footage."""

    tracks: Tracks
    last_frame: int
    stop: InputError | KeyboardInterrupt | None


def _unwatched(frames: Iterable[Frame]) -> Generator[Frame, None, None]:
    yield from frames


class Tracking:
    """A request, checked and ready to run. Unless a detector was named, `choice` names the boxes' source."""

    def __init__(self, request: TrackRequest) -> None:
        TRACKERS.check(request.tracker, request.params)
        if request.max_frames is not None and (type(request.max_frames) is not int or request.max_frames < 1):
            raise InputError(f"'max_frames' must be a whole number from 1 up, not {request.max_frames!r}")
        self._request = request
        self._path = request.source if isinstance(request.source, Path) else None
        self._notes: list[str] = []
        self.choice: str | None = None
        self.sequence = _open(request)
        self.tracker = _create_tracker(request, self.sequence)
        self._detector = self._create_detector()

    @property
    def notes(self) -> list[str]:
        """What the user should know so far, each thing once."""
        detecting = self._detector.notes if self._detector else []
        return list(dict.fromkeys([*self._notes, *self.sequence.notes, *detecting, *self.tracker.notes]))

    def run(
        self,
        output: Path | None,
        watch: Callable[[Iterable[Frame]], Generator[Frame, None, None]] = _unwatched,
        observe: Callable[[Tracker, int], None] = lambda tracker, number: None,
    ) -> TrackResult:
        """Track, and write what was tracked even if the footage or the user stops it early.

        `watch` passes the frames through, to show progress. `observe` sees the tracker after each frame.
        """
        if output is not None:
            self._check_output(output)
        frames = track_frames(self.sequence, self.tracker, self._detector, self._request.max_frames)
        with closing(watch(frames)) as shown:
            last, stop = _follow(shown, lambda number: observe(self.tracker, number))
        tracks = self.tracker.finish()
        observe(self.tracker, last)  # a tracker that reads ahead has only now done its last frame
        if self._request.link and stop is None:
            tracks = _linked(tracks, self.sequence)
        if output is not None:
            write_tracks(output, tracks)
        return TrackResult(tracks, last, stop)

    def _check_output(self, output: Path) -> None:
        request, inputs = self._request, list(self.sequence.files)
        if self._path is not None:
            inputs += [self._path / name for name in (*folders.DETECTION_FILES, *folders.TRUTH_FILES)]
        for params in (request.params, request.detector_params):
            inputs += [Path(str(params[key])) for key in FILE_PARAMETERS if key in params]
        check_output(output, inputs)
        if output.suffix.lower() in folders.VIDEO_SUFFIXES:
            raise InputError(
                f"{request.spelt('output')} is the text file of tracks; "
                f"for a video use {request.spelt('render')}",
                output,
            )

    def _create_detector(self) -> Detector | None:
        request, params = self._request, self._request.detector_params
        name = request.detector or default_detector(self.sequence, params.get("model"))
        if name is None:
            self.choice = self._describe_input()
            if params:
                self._notes.append(
                    f"no detector runs, so {', '.join(params)} is not used; "
                    f"name a {request.spelt('detector')} to run one"
                )
            return None
        if name in ("background", "oracle") and (keys := [key for key in _ONNX_PARAMETERS if key in params]):
            raise InputError(f"{request.spelt(keys[0])} belongs to the onnx detector, not to {name}")
        if name != "oracle" and not self.sequence.has_images:
            raise InputError(
                f"the {name} detector needs images or a video, and this folder has none", self._path
            )
        DETECTORS.check(name, params)
        if request.detector is None:
            caveat = ", which needs a fixed camera" if name == "background" else ""
            self.choice = f"using the {name} detector{caveat}"
        return create_detector(name, truth=self.sequence.ground_truth, **params)

    def _describe_input(self) -> str:
        if self.sequence.start == "boxes":
            return "following the start boxes of frame 1"
        if self._path is None:
            return "using the sequence's detections"
        file = self._request.detections or folders.first_present(self._path, folders.DETECTION_FILES)
        return f"using the detections in {file}"


def _open(request: TrackRequest) -> Sequence:
    detections, spelt = request.detections, request.spelt
    wants_detector = request.detector or "model" in request.detector_params
    if detections is not None and wants_detector:
        raise InputError(f"give either {spelt('detections')} or a detector, not both")
    if request.boxes is not None and (detections or wants_detector):
        raise InputError(
            f"{spelt('boxes')} follows the given boxes alone, so it takes no detections, detector or model"
        )
    if isinstance(request.source, Sequence):
        if given := [name for name in ("boxes", "detections", "fps") if getattr(request, name) is not None]:
            raise InputError(f"this sequence is open already; give '{given[0]}' to open_sequence")
        if wants_detector and request.source.start == "boxes":
            raise InputError(
                "this sequence starts from boxes; for a detector, open it with start='detections'"
            )
        return request.source
    if detections is not None and detections.exists():
        detections = detections.absolute()  # as the shell completed it, not relative to the sequence
    return open_sequence(
        request.source,
        detections=detections,
        boxes=request.boxes,
        start="detections" if detections or wants_detector else None,
        fps=request.fps,
    )


def _create_tracker(request: TrackRequest, sequence: Sequence) -> Tracker:
    tracker = create_tracker(request.tracker, seed=request.seed, fps=sequence.fps, **request.params)
    if sequence.start not in tracker.starts_from:
        boxes, detector = request.spelt("boxes"), request.spelt("detector")
        remedy = (
            f"give {boxes}" if sequence.start == "detections" else f"name a {detector}, and give no {boxes}"
        )
        raise InputError(f"{request.tracker} cannot start from {sequence.start}: {remedy}")
    return tracker


def _follow(
    frames: Iterable[Frame], on_frame: Callable[[int], None]
) -> tuple[int, InputError | KeyboardInterrupt | None]:
    """The last frame tracked, and what to raise once the tracks are safe if that was not the end."""
    last = 0
    with _deferred_interrupt() as interrupted:
        try:
            for frame in frames:
                last = frame.number
                on_frame(last)
                if interrupted.is_set():
                    return last, KeyboardInterrupt()
        except InputError as error:
            if not last:
                raise
            return last, error
    return last, None


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event, so that tracking ends between two frames. A second stops at once."""
    interrupted = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield interrupted
        return

    def defer(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, usual)

    usual = signal.signal(signal.SIGINT, defer)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, usual)


def _linked(tracks: Tracks, sequence: Sequence) -> Tracks:
    from mottrack.trackers.linking import link_tracks

    return link_tracks(tracks, frames_to_track(sequence, tracks.frames.tolist()), fps=sequence.fps)
