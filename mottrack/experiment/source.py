"""How to open one sequence again: in a worker, or long after the run."""

from dataclasses import dataclass
from typing import Any, Self

from mottrack.data.opening import open_sequence
from mottrack.data.sequence import Sequence
from mottrack.data.synthetic import synthetic_sequence
from mottrack.detectors import Detector, create_detector


def name_prefix(set_name: str) -> str:
    """What keeps apart the names of the same footage in two sets, such as under two detectors."""
    return f"{set_name}." if set_name else ""


@dataclass(frozen=True)
class Source:
    """`options` holds `path` or `synthetic`, and the other arguments that open the sequence.

    `detector`, if there is one, is {"name": ..., "params": ...}. Sequences are ranked with those of the same
    `set_name`, which is empty for those in no set.
    """

    options: dict[str, Any]
    detector: dict[str, Any] | None = None
    set_name: str = ""

    def open(self) -> Sequence:
        options = dict(self.options)
        if "synthetic" in options:
            return synthetic_sequence(options.pop("synthetic"), **options)
        return open_sequence(options.pop("path"), **options)

    def create_detector(self, sequence: Sequence) -> Detector:
        """The detector of a source that has one. Only the oracle is handed the truth."""
        assert self.detector is not None
        return create_detector(self.detector["name"], truth=sequence.ground_truth, **self.detector["params"])

    def to_json(self) -> dict[str, Any]:
        """An entry for the `sequences` of a config."""
        optional = {"detector": self.detector, "set": self.set_name}
        return self.options | {key: value for key, value in optional.items() if value}

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> Self:
        options = dict(entry)
        detector, set_name = options.pop("detector", None), options.pop("set", "")
        return cls(options, detector, set_name)
