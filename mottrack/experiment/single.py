"""One tracker on one sequence, outside any experiment."""

from collections.abc import Generator
from contextlib import closing

from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.data.sequence import Sequence
from mottrack.detectors import Detector
from mottrack.experiment.stepping import frames_to_track, frames_with_detections
from mottrack.experiment.supply import DetectionSupply
from mottrack.trackers.base import Tracker


def track_frames(
    sequence: Sequence,
    tracker: Tracker,
    detector: Detector | None = None,
    last_frame: int | None = None,
    supply: DetectionSupply | None = None,
) -> Generator[Frame, None, None]:
    """Feed a new tracker, yielding each frame once it has seen it. `tracker.finish()` then has the tracks.

    Detections come from `detector`, or else from the sequence. A `supply` of the same may thin them out.
    """
    if tracker.start_boxes is None:
        if sequence.start == "boxes" and (boxes := sequence.start_boxes) is not None:
            tracker.start(boxes.boxes, boxes.ids)
        elif detector is None and sequence.detections is None:
            raise InputError(f"'{sequence.name}' has no detections, so a detector or start boxes are needed")
    supply = supply or DetectionSupply(detector or sequence.detections)
    with_boxes = frames_with_detections(sequence, sequence.detections, detector)
    frames = frames_to_track(sequence, with_boxes if tracker.start_boxes is None else None, last_frame)
    with closing(frames):
        for frame in frames:
            tracker.update(frame, supply.of(frame))
            yield frame


def default_detector(sequence: Sequence, model: object = None) -> str | None:
    """The detector to use when none is named: none if the sequence has what a tracker starts from."""
    if sequence.start == "boxes" or sequence.detections is not None:
        return None
    return "background" if model is None else "onnx"


def using_detector(name: str) -> str:
    """How that choice is told."""
    return f"using the {name} detector" + (", which needs a fixed camera" if name == "background" else "")
