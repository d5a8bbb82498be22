"""Whether the parts of a config, each valid alone, can work together."""

from typing import Any

from mottrack.core.detections import Detections
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.experiment.footage import Footage
from mottrack.experiment.tracker_spec import TrackerSpec
from mottrack.metrics.classes import refuse_unknown_classes
from mottrack.trackers import Tracker

MAX_JOBS = 100_000


def check_sequence(footage: Footage, specs: list[TrackerSpec], evaluation: dict[str, Any]) -> None:
    """Trackers must have something to start from, and the ground truth something to score."""
    sequence = footage.sequence
    runs_a_tracker = any(one.results is None for one in specs)
    if sequence.start == "boxes" and sequence.start_boxes:
        probe = _Probe()
        probe.start(sequence.start_boxes.boxes, sequence.start_boxes.ids)
        probe.update(Frame(size=sequence.size))
    elif runs_a_tracker and sequence.detections is None and footage.source.detector is None:
        raise InputError(
            f"'{footage.name}' has no detections, and no images to detect in; add 'detections: FILE', "
            "or 'boxes' to start from"
        )
    footage.score(Tracks(), evaluation)


def check_classes(footage: list[Footage], evaluation: dict[str, Any]) -> None:
    """Where every truth names its classes, a misspelt one shows before any work."""
    truths = [one.sequence.ground_truth for one in footage if one.sequence.ground_truth is not None]
    if truths and all(truth.class_names for truth in truths):
        refuse_unknown_classes(evaluation.get("classes", ()), truths)


def check_spec(spec: TrackerSpec, footage: list[Footage]) -> None:
    if not any(one.sequence.start in spec.starts_from for one in footage):
        needed, given = spec.starts_from[0], footage[0].sequence.start
        raise InputError(f"'{spec.label}' starts from {needed}, but every sequence starts from {given}")


def check_size(footage: list[Footage], specs: list[TrackerSpec], seeds: list[int]) -> None:
    if (jobs := len(footage) * sum(len(one.seeds(seeds)) for one in specs)) > MAX_JOBS:
        raise InputError(f"this config makes {jobs:,} jobs, over the limit of {MAX_JOBS:,}")


class _Probe(Tracker):
    """Does nothing but refuse the start boxes that every tracker would refuse."""

    starts_from = ("boxes",)

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        return Tracks()
