"""Reading a run folder, finished or not."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mottrack.core.errors import InputError, unknown_name
from mottrack.core.tracks import Tracks
from mottrack.core.words import listed
from mottrack.data.formats import read_rows
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.rows import BoxRows
from mottrack.data.sequence import Sequence
from mottrack.experiment.labels import read_draft
from mottrack.experiment.source import SequenceSource
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.folder import read_json, read_manifest
from mottrack.experiment.storage.labelled import LABEL_OPTIONS, Labelled, score_labels
from mottrack.experiment.storage.names import file_name
from mottrack.experiment.storage.relocation import StoredFootage
from mottrack.experiment.storage.schema import Manifest, damaged, fault_in, fault_in_record
from mottrack.metrics.notes import summarise_notes
from mottrack.metrics.scoring import HEADLINE, Score, pool

if TYPE_CHECKING:
    import pandas as pd

# Where the page with pictures goes when one without them takes its place.
EARLIER_REPORT = "report-with-pictures.html"

_COUNTS = ("frames", "boxes", "tracks")
_NO_TRUTH = (
    "no ground truth, so there are tracks, counts and timings but no scores"  # earlier runs store this
)
_MOST_NAMED = 4  # sequences in a note
_CONDITIONS = ("mode", "start", "protocol", "rules", "set")


class JobName(NamedTuple):
    """Which job, and where its files lie in a run folder."""

    tracker: str
    sequence: str
    seed: int

    def tracks_file(self, run: Path) -> Path:
        return self._file(run / "tracks", "txt")

    def record_file(self, run: Path) -> Path:
        return self._file(run / "jobs", "json")

    def _file(self, folder: Path, ending: str) -> Path:
        return (
            folder / file_name(self.tracker) / f"seed-{self.seed:d}" / f"{file_name(self.sequence)}.{ending}"
        )


@dataclass(frozen=True)
class JobFailure:
    """A job that failed. `trace` is the traceback, unless the cause says all."""

    tracker: str
    sequence: str
    seed: int
    cause: str
    trace: str | None = None

    def record_file(self, run: Path) -> Path:
        return JobName(self.tracker, self.sequence, self.seed).record_file(run)

    def __str__(self) -> str:
        return f"{self.tracker} on {self.sequence}, seed {self.seed}: {self.cause}"


def truth_file(run: Path, sequence: str) -> Path:
    return run / "truth" / f"{file_name(sequence)}.txt"


def draft_file(run: Path, sequence: str) -> Path:
    return truth_file(run, sequence).with_suffix(".draft")


def stored_rows(path: Path) -> BoxRows:
    """Tracks that mottrack wrote, whose layout need not be guessed."""
    return read_rows(path, ReadOptions(box_format="xywh")).identified()


def read_stored(path: Path) -> Tracks:
    return stored_rows(path).to_tracks()


def column_order(rows: list[dict[str, Any]], first: tuple[str, ...] = JobName._fields) -> list[str]:
    """The columns that scripts rely on, whether or not anything was scored, then the rest."""
    return list(
        dict.fromkeys(
            [*first, *HEADLINE, "ms_per_frame", *_COUNTS, *_CONDITIONS, *(k for r in rows for k in r)]
        )
    )


class StoredRun:
    """The jobs that `run.json` names, as far as they have ended. Results of earlier configs are left out."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self.manifest = read_manifest(self.path, "run")
        if self.manifest.keys() == {"kind", "format_version"}:
            raise InputError("this run was stopped before its first job; run it again", self.path)
        if fault := fault_in(self.manifest, Manifest):
            raise damaged(self.path / "run.json", fault)
        self.labels: list[str] = list(self.manifest["trackers"])
        self.sequences: list[str] = list(self.manifest["sequences"])
        entries = zip(self.sequences, self.manifest["config"]["sequences"], strict=True)
        self.set_of: dict[str, str] = {name: entry.get("set", "") for name, entry in entries}
        self.failures: list[JobFailure] = []
        self._records: dict[JobName, dict[str, Any]] = {}
        for job in self.manifest["jobs"]:
            name = JobName(job["tracker"], job["sequence"], job["seed"])
            record = _read_record(name.record_file(self.path))
            if record.get("key") != job["key"]:
                continue
            if "error" in record:
                self.failures.append(JobFailure(*name, record["error"], record["trace"]))
            else:
                self._records[name] = record

    @cached_property
    def labelled(self) -> Labelled:
        """The user's labels of the sequences without ground truth."""
        return score_labels(self, list(self._records))

    @cached_property
    def scores(self) -> dict[JobName, Score]:
        """By (tracker, sequence, seed), for each job that has ground truth or labels."""
        return {
            name: Score.from_json(one["score"], one.get("score_details"))
            for name, one in self._records.items()
            if one["score"]
        } | self.labelled.scores

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The lines of metrics.csv."""
        return [name._asdict() | self._measures([name]) for name in self._records]

    @cached_property
    def class_rows(self) -> list[dict[str, Any]]:
        """The lines of classes.csv."""
        return [
            name._asdict() | {"class": class_name} | summary
            for name, score in self.scores.items()
            for class_name, summary in score.class_summaries().items()
        ]

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """A row for each tracker, sequence and seed."""
        return _table(self.rows, JobName._fields)

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """A row for each tracker and seed, pooled by counts over each set, protocol and start."""
        groups = defaultdict(list)
        for row in self.rows:
            name = JobName(row["tracker"], row["sequence"], row["seed"])
            groups[name.tracker, name.seed, row["start"], row["protocol"], row["set"]].append(name)
        rows = [
            {"tracker": label, "seed": seed, "sequences": len(names)} | self._measures(names)
            for (label, seed, *_), names in groups.items()
        ]
        return _table(rows, ("tracker", "seed", "sequences"))

    @cached_property
    def notes(self) -> list[str]:
        """What the user should know about the footage and the trackers, each thing once."""
        notes = [note for note in self.manifest["notes"] if _NO_TRUTH not in note] + self._truth_notes()
        places: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        for name, record in self._records.items():
            notes += [f"{name.sequence}: {note}" for note in record["sequence_notes"]]
            for note in (*record["notes"], *record.get("doubts", ())):
                places[name.tracker, note][name.sequence] = None
        for (label, note), where in places.items():
            named = ", ".join(where) if len(where) <= _MOST_NAMED else listed([*where], _MOST_NAMED)
            notes.append(f"{label} on {named}: {note}")
        results: dict[tuple[str, int], dict[str, Score]] = defaultdict(dict)
        for name, score in self.scores.items():
            results[name.tracker, name.seed][name.sequence] = score
        notes += summarise_notes(results)
        total = len(self.manifest["jobs"])
        if left := total - len(self._records) - len(self.failures):
            notes.append(f"{left} of {total} jobs have not run yet; the same command resumes the run")
        return list(dict.fromkeys(notes))

    def tracks(self, label: str, sequence: str, seed: int = 0) -> Tracks:
        if label not in self.labels:
            raise InputError(unknown_name("tracker", label, self.labels))
        name = JobName(label, self._known(sequence), seed)
        if name not in self._records:
            raise InputError(f"'{label}' has no result on '{sequence}' with seed {seed}", self.path)
        return _read_unchanged(name.tracks_file(self.path), self._records[name]["sha256"])

    def truth(self, sequence: str) -> Tracks | None:
        """The run's own copy of the ground truth, or else its labels, or None."""
        has_truth = self.manifest["sequences"][self._known(sequence)]["ground_truth"]
        sha256 = self.manifest.get("truth_sha256", {}).get(sequence)
        return (
            _read_unchanged(truth_file(self.path, sequence), sha256)
            if has_truth
            else self.labelled.truth.get(sequence)
        )

    def draft(self, sequence: str) -> Tracks | None:
        """The draft from which `truth` was made, if it began as one."""
        if sequence in self.labelled.truth:
            return read_draft(self.path, sequence)
        file = draft_file(self.path, sequence)
        return read_stored(file) if file.is_file() else None

    def tracks_by_class(self, job: JobName) -> dict[str, int]:
        """How many tracks of each class a finished job has."""
        return self._records[job].get("tracks_by_class", {})

    def source(self, sequence: str) -> SequenceSource:
        return SequenceSource.from_json(
            self.manifest["config"]["sequences"][self.sequences.index(self._known(sequence))]
        )

    def evaluation(self, sequence: str) -> dict[str, Any]:
        """The options with which the sequence was scored."""
        facts = self.manifest["sequences"][self._known(sequence)]
        if not facts["ground_truth"]:
            return self.manifest["config"]["evaluation"] | LABEL_OPTIONS
        classes = facts.get("scored_classes")
        return self.manifest["config"]["evaluation"] | ({"classes": classes} if classes else {})

    def open_sequence(self, name: str, *, needs_detections: bool = False) -> Sequence:
        """The footage itself: where it was, or where it has gone together with the run."""
        source = self.source(name)
        facts, hashes = self.manifest["sequences"][name], self.manifest["inputs"][name]
        footage = StoredFootage(self.path, source, facts, hashes, truth_file(self.path.absolute(), name))
        return footage.open(needs_detections=needs_detections)

    def _truth_notes(self) -> list[str]:
        labelled = self.labelled
        notes = [f"{name}: {fault}" for name, fault in labelled.faults.items()]
        bare = [name for name, facts in self.manifest["sequences"].items() if not facts["ground_truth"]]
        if bare := [name for name in bare if name not in labelled.truth and name not in labelled.faults]:
            notes.append(
                f"{', '.join(bare)}: {_NO_TRUTH}; add 'ground_truth: FILE' to the sequence to get them, "
                "or label a few frames with 'mottrack label'"
            )
        return notes

    def _known(self, sequence: str) -> str:
        if sequence not in self.sequences:
            raise InputError(unknown_name("sequence", sequence, self.sequences))
        return sequence

    def _measures(self, names: list[JobName]) -> dict[str, Any]:
        """One tracker's scores, counts and speed over these jobs."""
        records = [self._records[name] for name in names]
        counts = {key: sum(record[key] for record in records) for key in _COUNTS}
        scores = [self.scores[name] for name in names if name in self.scores]
        score = pool(scores) if scores else None
        fed = [record["frames"] - record.get("skipped_frames", 0) for record in records]
        timed = records[0]["seconds"] is not None and sum(fed)
        own = 1000 * sum(one["seconds"] for one in records) / sum(fed) if timed else None
        detecting = [self.manifest["sequences"][name.sequence].get("detector_ms_per_frame") for name in names]
        measures = {
            **(score.summary() if score else {}),
            "ms_per_frame": own,
            **counts,
            "mode": self.manifest["trackers"][names[0].tracker]["mode"],
            "start": self.manifest["sequences"][names[0].sequence]["start"],
            "protocol": score.protocol if score else "",
            "rules": score.rules if score else "",
            "set": self.set_of[names[0].sequence],
        }
        if own is not None and None not in detecting:
            measures["total_ms_per_frame"] = own + float(np.average(detecting, weights=fed))
        return measures

    def __repr__(self) -> str:
        return f"StoredRun('{self.path}')"


def _read_unchanged(file: Path, sha256: str | None) -> Tracks:
    if sha256 and file.is_file() and not fingerprints.matches_as_text(file, sha256):
        raise damaged(file, "it no longer holds the boxes that were scored")
    return read_stored(file)


def _read_record(file: Path) -> dict[str, Any]:
    """Empty for a job that has not ended. Passing over a damaged one would change the ranking unsaid."""
    if not file.exists():
        return {}
    record = read_json(file)
    if fault := fault_in_record(record):
        raise damaged(file, fault)
    return record


def _table(rows: list[dict[str, Any]], first: tuple[str, ...]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame(rows, columns=column_order(rows, first))
    return table.assign(**{name: pd.to_numeric(table[name]) for name in (*HEADLINE, "ms_per_frame")})
