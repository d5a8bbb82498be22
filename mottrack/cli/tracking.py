"""The work of `mottrack track`, apart from its arguments so that `--help` need not import it."""

import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import typer

from mottrack.cli.frames import counted, tell
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.data import folders
from mottrack.data.formats import write_tracks
from mottrack.data.opening import open_sequence
from mottrack.data.sequence import Sequence, Start
from mottrack.detectors import DETECTORS, Detector, create_detector
from mottrack.experiment.outputs import check_output
from mottrack.experiment.single import default_detector, track_frames
from mottrack.experiment.storage.names import file_name
from mottrack.report.video.drawing import Panel
from mottrack.report.video.overlays import Overlays
from mottrack.report.video.rendering import Rendering
from mottrack.trackers import TRACKERS, Tracker, create_tracker

_ONNX_FLAGS = ("model", "classes")


@dataclass(frozen=True)
class TrackRequest:
    """The command's arguments, parsed."""

    source: Path
    tracker: str
    params: dict[str, Any]
    seed: int
    link: bool
    boxes: list[list[float]] | None
    detections: Path | None
    detector: str | None
    detector_params: dict[str, Any]
    fps: float | None
    max_frames: int | None
    output: Path | None
    video: Path | None
    trail: float
    kinds: list[str]


def run_request(request: TrackRequest) -> None:
    """Check everything, track, and write what was tracked even if the footage or the user stops it early."""
    TRACKERS.check(request.tracker, request.params)
    sequence = _open(request)
    output = _checked_output(request, sequence)
    tracker = _create_tracker(request, sequence)
    total = min(filter(None, (sequence.length, request.max_frames)), default=None)
    watch = partial(counted, total=total)
    rendering = request.video and Rendering(sequence, request.video, trail=request.trail, watch=watch)
    detector = _create_detector(request, sequence)

    overlays = Overlays(request.kinds)
    frames = islice(track_frames(sequence, tracker, detector), request.max_frames)
    with closing(watch(frames, "tracking")) as shown:
        last, stop = _follow(shown, tracker, overlays)
    tracks = tracker.finish()
    overlays.record(tracker, last)
    if request.link and stop is None:
        tracks = _linked(tracks, sequence)
    write_tracks(output, tracks)

    tell(*sequence.notes, *(detector.notes if detector else ()), *tracker.notes)
    summary = f"{len(np.unique(tracks.ids))} tracks, {len(tracks)} boxes in {last} frames"
    print(f"wrote {output}: {summary}", file=sys.stdout if output.is_file() else sys.stderr)
    if stop is not None:
        tell(f"stopped after frame {last}; the tracks so far are kept")
        raise stop
    if rendering:
        rendering.add_panel(Panel("", tracks, overlays))
        tell(*rendering.notes)
        print(f"wrote {rendering.write(last)}")


def _open(request: TrackRequest) -> Sequence:
    detections = request.detections
    if detections is not None and detections.exists():
        detections = detections.absolute()  # as the shell completed it, not relative to the sequence
    wants_detections = detections or request.detector or "model" in request.detector_params
    if request.boxes and wants_detections:
        raise InputError("--box follows the given boxes alone, so it takes no detections, detector or model")
    start: Start | None = "detections" if wants_detections else None
    return open_sequence(
        request.source, detections=detections, boxes=request.boxes, start=start, fps=request.fps
    )


def _checked_output(request: TrackRequest, sequence: Sequence) -> Path:
    output = request.output or Path(file_name(f"{sequence.name}-{request.tracker}") + ".txt")
    own_boxes = [request.source / name for name in (*folders.DETECTION_FILES, *folders.TRUTH_FILES)]
    model = Path(str(request.detector_params.get("model", request.source)))
    check_output(output, [*sequence.files, *own_boxes, model])
    if output.suffix.lower() in folders.VIDEO_SUFFIXES:
        raise InputError("--output is the text file of tracks; for a video use --render", output)
    return output


def _create_tracker(request: TrackRequest, sequence: Sequence) -> Tracker:
    tracker = create_tracker(request.tracker, seed=request.seed, fps=sequence.fps, **request.params)
    if sequence.start not in tracker.starts_from:
        remedy = (
            "give --box X,Y,W,H" if sequence.start == "detections" else "name a --detector, and give no --box"
        )
        raise InputError(f"{request.tracker} cannot start from {sequence.start}: {remedy}")
    return tracker


def _create_detector(request: TrackRequest, sequence: Sequence) -> Detector | None:
    params = request.detector_params
    name = request.detector or default_detector(sequence, params.get("model"))
    if name is None:
        tell(_describe_input(request, sequence))
        if params:
            tell(f"no detector runs, so {', '.join(params)} is not used; name a --detector to run one")
        return None
    if name in ("background", "oracle") and (flags := [key for key in _ONNX_FLAGS if key in params]):
        raise InputError(f"--{flags[0]} belongs to the onnx detector, not to {name}")
    if name != "oracle" and not sequence.has_images:
        raise InputError(
            f"the {name} detector needs images or a video, and this folder has none", request.source
        )
    DETECTORS.check(name, params)
    if request.detector is None:
        tell(f"using the {name} detector" + (", which needs a fixed camera" if name == "background" else ""))
    return create_detector(name, truth=sequence.ground_truth, **params)


def _describe_input(request: TrackRequest, sequence: Sequence) -> str:
    if sequence.start == "boxes":
        return "following the start boxes of frame 1"
    file = request.detections or folders.first_present(request.source, folders.DETECTION_FILES)
    return f"using the detections in {file}"


def _follow(frames: Iterable[Frame], tracker: Tracker, overlays: Overlays) -> tuple[int, Exception | None]:
    """The last frame tracked, and what to raise once the tracks are safe if that was not the end."""
    last = 0
    with _deferred_interrupt() as interrupted:
        try:
            for frame in frames:
                last = frame.number
                overlays.record(tracker, last)
                if interrupted.is_set():
                    return last, typer.Exit(128 + signal.SIGINT)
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

    return link_tracks(tracks, sequence, fps=sequence.fps)
