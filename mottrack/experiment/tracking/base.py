"""What tracking a recording and a stream share: choosing the tracker and the detector, and their notes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from mottrack.core.errors import InputError
from mottrack.core.files import check_output
from mottrack.core.frame import Frame
from mottrack.core.models import model_path
from mottrack.core.tracks import Tracks
from mottrack.data import folders
from mottrack.data.sequence import Sequence
from mottrack.detectors import DETECTORS, Detector, create_detector
from mottrack.experiment.storage.fingerprints import FILE_PARAMETERS
from mottrack.experiment.supply import DetectionSupply, default_detector, using_detector
from mottrack.experiment.tracking.request import TrackRequest
from mottrack.metrics.options import class_words
from mottrack.trackers import Tracker, create_tracker

Watch: TypeAlias = Callable[[Iterable[Frame]], Generator[Frame, None, None]]
Observe: TypeAlias = Callable[[Tracker, int], None]


@dataclass(frozen=True)
class TrackResult:
    """`stop` is what ended the tracking after `last_frame`, if that was not the end of the footage."""

    tracks: Tracks
    last_frame: int
    stop: BaseException | None
    summary: str


def _unwatched(frames: Iterable[Frame]) -> Generator[Frame, None, None]:
    yield from frames


class Tracking(ABC):
    """A request, checked and ready to run. Unless a detector was named, `choice` names the boxes' source."""

    def __init__(self, request: TrackRequest, sequence: Sequence, **tracker_options: Any) -> None:
        self._request, self.sequence = request, sequence
        self._path = request.source if isinstance(request.source, Path) else None
        self._notes: list[str] = []
        self._told: set[str] = set()
        self._classes = None if request.classes is None else class_words(request.classes)
        self.choice: str | None = None
        self.tracker = self._create_tracker(tracker_options)
        self._detector = self._create_detector()

    def new_notes(self) -> list[str]:
        """What the user should know, and has not yet been told."""
        detecting = self._detector.notes if self._detector else []
        notes = dict.fromkeys([*self._notes, *self.sequence.notes, *detecting, *self.tracker.notes])
        new = [note for note in notes if note not in self._told]
        self._told.update(new)
        return new

    def run(
        self, output: Path | None, watch: Watch = _unwatched, observe: Observe = lambda *_: None
    ) -> TrackResult:
        """Track, and write what was tracked even if the footage or the user stops it early.

        `watch` passes the frames through, to show progress. `observe` sees the tracker after each frame.
        """
        if output is not None:
            self._check_output(output)
        return self._run(output, watch, observe)

    def close(self) -> None:  # noqa: B027
        """Let go of the source."""

    @abstractmethod
    def _run(self, output: Path | None, watch: Watch, observe: Observe) -> TrackResult: ...

    def _supply(self, every: int) -> DetectionSupply:
        classes = None if "all" in (self._classes or ()) else self._classes
        return DetectionSupply(self._detector or self.sequence.detections, every, classes)

    def _check_output(self, output: Path) -> None:
        request, inputs = self._request, list(self.sequence.files)
        if self._path is not None:
            inputs += [self._path / name for name in (*folders.DETECTION_FILES, *folders.TRUTH_FILES)]
        for params in (request.tracker_params, request.detector_params):
            inputs += [model_path(str(params[key])) for key in FILE_PARAMETERS if key in params]
        check_output(output, inputs)
        if output.suffix.lower() in folders.VIDEO_SUFFIXES:
            raise InputError(
                f"{request.spelt('output')} is the text file of tracks; "
                f"for a video use {request.spelt('render')}",
                output,
            )

    def _create_tracker(self, options: dict[str, Any]) -> Tracker:
        request, start = self._request, self.sequence.start
        tracker = create_tracker(
            request.tracker, seed=request.seed, fps=self.sequence.fps, **options, **request.tracker_params
        )
        boxes, detector = request.spelt("boxes"), request.spelt("detector")
        if start not in tracker.starts_from:
            remedy = f"give {boxes}" if start == "detections" else f"name a {detector}, and give no {boxes}"
            raise InputError(f"{request.tracker} cannot start from {start}: {remedy}")
        if start == "boxes" and request.detect_every > 1:
            raise InputError(
                f"start boxes need no detections, so {request.spelt('detect_every')} does not apply"
            )
        return tracker

    def _create_detector(self) -> Detector | None:
        request, params = self._request, self._request.detector_params
        name = request.detector or default_detector(self.sequence, params.get("model"))
        if name is None:
            self._do_without_detector()
            return None
        if self._classes is not None and (name == "background" or _takes_classes(name)):
            params, self._classes = params | {"classes": request.classes}, None
        for key in ("model", "classes") if name in ("background", "oracle") else ():
            if key in params:
                raise InputError(f"{request.spelt(key)} belongs to the onnx detector, not to {name}")
        if name != "oracle" and not self.sequence.has_images:
            raise InputError(
                f"the {name} detector needs images or a video, and this folder has none", self._path
            )
        DETECTORS.check(name, params)
        if request.detector is None:
            self.choice = using_detector(name)
        return create_detector(name, truth=self.sequence.ground_truth, **params)

    def _do_without_detector(self) -> None:
        request, unused = self._request, list(self._request.detector_params)
        if self.sequence.start == "boxes":
            self.choice = "following the start boxes of frame 1"
            if self._classes is not None:
                unused, self._classes = [*unused, "classes"], None
        elif self._path is None:
            self.choice = "using the sequence's detections"
        else:
            file = request.detections or folders.first_present(self._path, folders.DETECTION_FILES)
            self.choice = f"using the detections in {file}"
        if unused:
            self._notes.append(
                f"no detector runs, so {', '.join(unused)} is not used; "
                f"name a {request.spelt('detector')} to run one"
            )


def _takes_classes(detector: str) -> bool:
    """A detector that declares the parameter chooses the classes itself."""
    declared = getattr(DETECTORS.load(detector), "Params", None)
    return declared is not None and "classes" in declared.model_fields
