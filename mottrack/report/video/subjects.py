"""What there is to draw in a run folder, or on bare footage."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mottrack.appearance import APPEARANCE_MODELS, AppearanceModel
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError, unknown_name
from mottrack.core.frame import Frame
from mottrack.data.opening import open_sequence
from mottrack.data.sequence import Sequence
from mottrack.data.synthetic import SCENES
from mottrack.experiment.storage.detections import StoredDetections
from mottrack.experiment.storage.quarantine import load_named
from mottrack.experiment.storage.store import StoredRun
from mottrack.experiment.supply import DetectionSupply
from mottrack.report.video.rendering import Result
from mottrack.trackers import TRACKERS, Tracker, create_tracker


@dataclass
class Subject:
    """A sequence, and the titled results for its panels."""

    sequence: Sequence
    results: list[tuple[str, Result]]

    def add_files(self, files: list[Path]) -> None:
        """Each is titled by its name, or by its folder where results are named after the sequence."""
        for file in files:
            named_alike = file.stem == self.sequence.name or sum(one.stem == file.stem for one in files) > 1
            folder = file.absolute().parent
            folder = folder.parent if folder.name.startswith("seed-") else folder
            self.results.append((folder.name if named_alike else file.stem, file))

    def add_truth(self) -> None:
        """The ground truth goes first, without its rows that are marked to be ignored."""
        if (truth := self.sequence.ground_truth) is None:
            raise InputError(f"'{self.sequence.name}' has no ground truth to draw")
        self.results.insert(0, ("ground truth", truth.select(truth.scores != 0)))


def footage_subject(path: Path, trackers: list[str], seed: int) -> Subject:
    """Footage, with new trackers to run on it."""
    sequence = open_sequence(path)
    return Subject(sequence, [(name, create_tracker(name, seed=seed)) for name in trackers])


def run_subjects(
    path: Path, sequences: list[str], labels: list[str], seed: int, *, replay: bool
) -> list[Subject]:
    """These sequences and labels of a run, or all. `replay` runs trackers again, for their inner state.

    Plug-ins that the run names are imported, so the caller must hold its folder in quarantine.
    """
    run = StoredRun(path)
    for label in set(labels) - set(run.labels):
        raise InputError(unknown_name("tracker", label, run.labels))
    finished = {(row["tracker"], row["sequence"]) for row in run.rows}
    subjects = []
    for name in sequences or run.sequences:
        if scene := run.source(name).options.get("synthetic"):
            load_named(SCENES, scene, Sequence, may_import=True)
        sequence = run.open_sequence(name, needs_detections=replay)
        if replay:
            sequence.detections = _as_tracked(run, name, sequence)
        shown = labels or [label for label in run.labels if (label, name) in finished]
        subjects.append(
            Subject(sequence, [(label, _result(run, label, name, seed, replay)) for label in shown])
        )
    return subjects


def _as_tracked(run: StoredRun, name: str, sequence: Sequence) -> Mapping[int, Detections] | None:
    """The detections that the run's trackers got."""
    source = run.source(name)
    chosen = source.chosen(
        StoredDetections(run.path, name).read() if source.detector else sequence.detections
    )
    if chosen is None or source.detect_every == 1:
        return chosen
    supply = DetectionSupply(chosen, source.detect_every)
    last = max(sequence.length or 0, *chosen, 0)
    return {number: supply.of(Frame(number=number)) for number in range(1, last + 1)}


def _result(run: StoredRun, label: str, sequence: str, seed: int, replay: bool) -> Result:
    seed = 0 if run.manifest["trackers"][label]["deterministic"] else seed
    entry = next(one for one in run.manifest["config"]["trackers"] if one["label"] == label)
    if replay and "name" in entry and entry.get("pixels", True):  # a replay would show it the images
        return _new_tracker(entry["name"], entry.get("params", {}), seed)
    return run.tracks(label, sequence, seed)


def _new_tracker(name: str, params: dict[str, Any], seed: int) -> Tracker:
    load_named(TRACKERS, name, Tracker, may_import=True)
    if isinstance(appearance := params.get("appearance"), str) and ":" in appearance:
        load_named(APPEARANCE_MODELS, appearance, AppearanceModel, may_import=True)
    TRACKERS.check(name, params)
    return create_tracker(name, seed=seed, **params)
