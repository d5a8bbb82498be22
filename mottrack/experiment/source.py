"""How to open one sequence again: in a worker, or long after the run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from mottrack.core.detections import Detections
from mottrack.data.opening import open_sequence
from mottrack.data.sequence import Sequence, ShortenedSequence
from mottrack.data.synthetic import synthetic_sequence
from mottrack.detectors import Detector, create_detector
from mottrack.experiment.supply import of_classes, with_classes


def name_prefix(set_name: str) -> str:
    """What keeps apart the names of the same footage in two sets, such as under two detectors."""
    return f"{set_name}." if set_name else ""


@dataclass(frozen=True)
class SequenceSource:
    """`options` holds `path` or `synthetic`, and the other arguments that open the sequence.

    `detector`, if there is one, is {"name": ..., "params": ...}. Sequences are ranked with those of the same
    `set_name`, which is empty for those in no set. Trackers get the detections of one frame in
    `detect_every`, and with `classes` only those.
    """

    options: dict[str, Any]
    detector: dict[str, Any] | None = None
    set_name: str = ""
    detect_every: int = 1
    classes: list[str] | None = None

    def open(self) -> Sequence:
        options = dict(self.options)
        if "synthetic" in options:
            return synthetic_sequence(options.pop("synthetic"), **options)
        last = options.pop("max_frames", None)
        sequence = open_sequence(options.pop("path"), **options)
        return sequence if last is None else ShortenedSequence(sequence, last)

    def create_detector(self, sequence: Sequence) -> Detector:
        """The detector of a source that has one. Only the oracle is handed the truth."""
        assert self.detector is not None
        return create_detector(self.detector["name"], truth=sequence.ground_truth, **self.detector_params)

    @property
    def detector_params(self) -> dict[str, Any]:
        assert self.detector is not None
        return with_classes(self.detector["name"], self.detector["params"], self.classes)

    def chosen(self, detections: Mapping[int, Detections] | None) -> Mapping[int, Detections] | None:
        """Those of its `classes`."""
        if detections is None or self.classes is None:
            return detections
        return {number: of_classes(found, self.classes) for number, found in detections.items()}

    def to_json(self) -> dict[str, Any]:
        """An entry for the `sequences` of a config."""
        optional: dict[str, Any] = {"detector": self.detector, "set": self.set_name, "classes": self.classes}
        optional["detect_every"] = self.detect_every if self.detect_every > 1 else None
        return self.options | {key: value for key, value in optional.items() if value}

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> Self:
        options = dict(entry)
        detector, set_name = options.pop("detector", None), options.pop("set", "")
        every, classes = options.pop("detect_every", 1), options.pop("classes", None)
        return cls(options, detector, set_name, every, classes)
