"""The accuracy gate: stored scores, and whether a run has fallen below them by more than seed noise."""

import json
import math
import statistics
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from scipy.special import stdtrit

from mottrack.core.errors import InputError, MottrackError
from mottrack.core.files import atomic_write
from mottrack.core.words import listed
from mottrack.experiment.config.entry import Entry
from mottrack.experiment.config.yaml_file import flow_yaml, read_yaml
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.folder import FORMAT_VERSION
from mottrack.experiment.storage.store import StoredRun

FALSE_ALARMS = 0.05
LEAST_TOLERANCE = 0.5

Key = tuple[str, str, str]  # tracker, sequence, metric

_METRICS = {"detections": ("HOTA", "MOTA", "IDF1"), "boxes": ("HOTA", "AUC")}
_KEYS = ("tracker", "sequence", "metric", "value", "tolerance")
_HEADER = """\
# Written by `mottrack run --write-gate`. With `--gate`, a run fails if its mean over the seeds lies more
# than `tolerance` below `value`. Lines may be edited or removed.
"""


@dataclass(frozen=True)
class Floor:
    """One stored score. `labels` is the hash of the labels, for a score that came from some."""

    tracker: str
    sequence: str
    metric: str
    value: float
    tolerance: float
    labels: str = ""

    @property
    def fields(self) -> dict[str, str | float]:
        return {key: value for key, value in vars(self).items() if key in _KEYS or value}

    def fall(self, mean: float | None) -> str | None:
        """How a run with this mean fails here, or None if it passes."""
        place = f"{self.tracker} on {self.sequence}"
        if mean is None:
            return f"{place}: the run has no {self.metric} to set against the stored {self.value:.2f}"
        if mean < self.value - self.tolerance:
            return (
                f"{place}: {self.metric} fell from {self.value:.2f} to {mean:.2f}, "
                f"by more than the tolerance of {self.tolerance:.2f}"
            )
        return None


def tolerances(scores: dict[Key, list[float]]) -> dict[Key, float]:
    """How far each mean may fall, so that other seeds fail the whole gate in about 5 % of runs or fewer.

    A few seeds give only a rough deviation, so the trackers on a sequence pool theirs, and Student's t allows
    for what is still unknown.
    """
    varying = {key: values for key, values in scores.items() if len(values) > 1}
    allowed = dict.fromkeys(scores, LEAST_TOLERANCE)
    for key, values in varying.items():
        alike = [others for other, others in varying.items() if other[1:] == key[1:]]
        variance = max(statistics.variance(values), statistics.fmean(map(statistics.variance, alike)))
        errors = stdtrit(sum(len(others) - 1 for others in alike), 1 - FALSE_ALARMS / len(varying))
        allowed[key] = max(LEAST_TOLERANCE, float(errors) * math.sqrt(2 * variance / len(values)))
    return allowed


def write_gate(path: Path, run: StoredRun) -> int:
    """Store the run's scores, and return how many there are."""
    if run.failures:
        raise MottrackError(f"{path} was not written, since jobs failed")
    starts = {name: sequence["start"] for name, sequence in run.manifest["sequences"].items()}
    scores = {key: values for key, values in _scores(run).items() if key[2] in _METRICS[starts[key[1]]]}
    hashes = _label_hashes(run)
    floors = [
        Floor(*key, round(statistics.fmean(scores[key]), 2), round(allowed, 2), hashes.get(key[1], ""))
        for key, allowed in tolerances(scores).items()
    ]
    if not floors:
        raise InputError("a gate needs scores, and no sequence has ground truth or labels", path)
    atomic_write(path, _as_json(floors) if path.suffix.lower() == ".json" else _as_yaml(floors))
    return len(floors)


def read_gate(path: Path) -> list[Floor]:
    root = read_yaml(path)
    fields = root.mapping("a gate")
    if fields.keys() != {"format_version", "scores"}:
        raise InputError("this is not a gate; `mottrack run --write-gate FILE` writes one", path)
    if (found := fields["format_version"].whole_number("'format_version'", 1, 10**6)) > FORMAT_VERSION:
        raise InputError(f"this gate has format {found}, from a newer mottrack; please upgrade", path)
    return [_floor(entry) for entry in fields["scores"].items("'scores'")]


def falls(floors: list[Floor], run: StoredRun) -> list[str]:
    """A sentence for each stored score that the run does not reach, or does not have."""
    hashes = _label_hashes(run)
    changed = {one.sequence for one in floors if one.labels != hashes.get(one.sequence, "")}
    if changed := changed.intersection(run.sequences):
        raise MottrackError(
            f"the labels of {listed(sorted(changed))} have changed since the gate was written, so its "
            "scores no longer compare; put those labels back, or write it anew with --write-gate alone"
        )
    means = {key: statistics.fmean(scores) for key, scores in _scores(run).items()}
    found = (floor.fall(means.get((floor.tracker, floor.sequence, floor.metric))) for floor in floors)
    return [fall for fall in found if fall]


def _as_yaml(floors: list[Floor]) -> str:
    lines = "".join(f"  - {flow_yaml(floor.fields)}\n" for floor in floors)
    return f"{_HEADER}format_version: {FORMAT_VERSION}\nscores:\n{lines}"


def _as_json(floors: list[Floor]) -> str:
    """JSON is YAML too, so one reader serves both."""
    lines = ",\n".join(f"  {json.dumps(floor.fields, ensure_ascii=False)}" for floor in floors)
    return f'{{"format_version": {FORMAT_VERSION}, "scores": [\n{lines}\n]}}\n'


def _floor(entry: Entry) -> Floor:
    fields = entry.mapping("a stored score", (*_KEYS, "labels"))
    if missing := [key for key in _KEYS if key not in fields]:
        raise entry.error(f"a stored score needs '{missing[0]}'")
    tracker, sequence, metric = (fields[key].text(f"'{key}'") for key in _KEYS[:3])
    value, tolerance = (fields[key].number(f"'{key}'") for key in _KEYS[3:])
    labels = fields["labels"].text("'labels'") if "labels" in fields else ""
    return Floor(tracker, sequence, metric, value, tolerance, labels)


def _label_hashes(run: StoredRun) -> dict[str, str]:
    """Short enough to read past. The letter keeps YAML from taking one for a number."""
    return {
        name: "h" + fingerprints.of(fingerprints.of_tracks(labels), list(labels.scope.frames or ()))[:12]
        for name, labels in run.labelled.truth.items()
    }


def _scores(run: StoredRun) -> dict[Key, list[float]]:
    """Every measure over the seeds, by tracker, sequence and name."""
    scores = defaultdict(list)
    for name, score in run.scores.items():
        for metric, value in score.summary().items():
            if math.isfinite(value):
                scores[name.tracker, name.sequence, metric].append(value)
    return scores
