"""Feeding a tracker: all frames, but for long stretches with neither pixels nor boxes."""

import math
from collections.abc import Generator, Iterable, Mapping
from contextlib import closing
from itertools import islice

from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.opencv import cv2
from mottrack.data.decoding_ahead import decoded_ahead
from mottrack.data.sequence import Sequence
from mottrack.detectors import Detector
from mottrack.detectors.oracle import Oracle
from mottrack.experiment.supply import DetectionSupply
from mottrack.trackers.base import Tracker

# Far longer than trackers remember a lost target, so that skipping what follows changes no result.
_LINGER_SECONDS = 60
_LINGER_FRAMES = 1000  # at the least, for trackers that count in frames and footage at a low rate


def frames_to_track(
    sequence: Sequence, with_boxes: Iterable[int] | None, last_frame: int | None = None
) -> Generator[Frame, None, None]:
    """The frames up to `last_frame`. The first and the last are never skipped. Close it after use.

    `with_boxes` are the numbers of the frames that have boxes, or None if any frame may have some.
    """
    if sequence.has_images or sequence.start == "boxes" or with_boxes is None or not sequence.length:
        frames = islice(sequence, last_frame)
        has_free_core = cv2.getNumThreads() > 1  # a worker's count is its share of the cores
        yield from decoded_ahead(frames) if has_free_core and sequence._can_decode_ahead else frames
        return
    last = min(sequence.length, last_frame or sequence.length)
    linger = max(math.ceil(_LINGER_SECONDS * sequence.fps), _LINGER_FRAMES)
    done = 0
    for number in sorted({1, last, *(number for number in with_boxes if number < last)}):
        # From the frame before, so that a jump lands on an empty frame and the boxes come as they would have.
        first, end = max(done + 1, number - 1), min(number + linger, last)
        for fed in range(first, end + 1):
            yield Frame(None, fed, sequence.fps, sequence.size)
        done = end


def frames_with_detections(
    sequence: Sequence, detections: Mapping[int, Detections] | None, detector: Detector | None
) -> list[int] | None:
    """The numbers of the frames that can have detections, or None if only running the detector tells."""
    if detector is None:
        return [number for number, found in (detections or {}).items() if len(found)]
    if isinstance(detector, Oracle) and not detector.params.clutter and sequence.ground_truth is not None:
        return sequence.ground_truth.frames.tolist()
    return None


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
