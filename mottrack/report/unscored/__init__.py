"""What can be told about trackers without ground truth. None of it ranks them."""

from contextlib import suppress
from functools import cached_property
from weakref import WeakKeyDictionary, proxy

import pandas as pd

from mottrack.core.errors import MottrackError
from mottrack.core.tracks import Tracks
from mottrack.core.words import typed
from mottrack.detectors.background.detector import CAMERA_MOVES
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.store import JobName, StoredRun
from mottrack.report.unscored.disagreements import Disagreement, find_disagreements
from mottrack.report.unscored.habits import Confident, TrackerHabits, confident_detections, pooled_habits
from mottrack.report.verdict import Verdict

HOW_TO_READ = (
    "This is no ranking. Length is a track's median, in frames. Starts and ends count those in mid-image, "
    "where a target may have been lost. Unused is the percentage of confident detections in no track."
)
MOST_COMPARED = 12


class Survey:
    """The results on one sequence. A file that cannot be read costs only the figures that rest on it."""

    def __init__(self, run: StoredRun, sequence: str) -> None:
        self._run, self._sequence = run, sequence
        self._facts = run.manifest["sequences"][sequence]
        rows = [row for row in run.rows if row["sequence"] == sequence]
        self._jobs = [JobName(row["tracker"], sequence, row["seed"]) for row in rows]
        self._length = max(row["frames"] for row in rows)

    @cached_property
    def habits(self) -> dict[JobName, TrackerHabits]:
        confident, facts = self._confident(), self._facts
        return {
            job: TrackerHabits.of(tracks, self._length, facts["fps"], facts["size"], confident)
            for job in self._jobs
            if (tracks := self._tracks(job)) is not None
        }

    @cached_property
    def disagreements(self) -> list[Disagreement]:
        """Among the first seeds of the first trackers, as the page draws them."""
        firsts: dict[str, JobName] = {}
        for job in self._jobs:
            firsts[job.tracker] = min(job, firsts.get(job.tracker, job))
        read = {job.tracker: self._tracks(job) for job in list(firsts.values())[:MOST_COMPARED]}
        results = {label: tracks for label, tracks in read.items() if tracks is not None}
        return find_disagreements(results, self._length, self._facts["fps"])

    def _tracks(self, job: JobName) -> Tracks | None:
        with suppress(MottrackError, OSError):
            return self._run.tracks(*job)
        return None

    def _confident(self) -> Confident:
        if self._facts["start"] == "detections":
            with suppress(MottrackError, OSError):
                return confident_detections(self._run, self._sequence)
        return {}


_surveys: WeakKeyDictionary[StoredRun, dict[str, Survey]] = WeakKeyDictionary()


def survey(run: StoredRun, sequence: str) -> Survey:
    """Made once, for the terminal and the page."""
    known = _surveys.setdefault(run, {})
    if sequence not in known:
        known[sequence] = Survey(proxy(run), sequence)
    return known[sequence]


def with_habits(run: StoredRun, table: pd.DataFrame, sequences: list[str]) -> pd.DataFrame:
    """Adds their columns to rows of jobs, or to rows that are pooled over these sequences."""
    rows = []
    for row in table.to_dict("records"):
        names = [row["sequence"]] if "sequence" in row else sequences
        found = [survey(run, name).habits.get(JobName(row["tracker"], name, row["seed"])) for name in names]
        rows.append(pooled_habits(found))
    return table.join(pd.DataFrame(rows, table.index, list(pooled_habits([])), float))


def no_verdict(run: StoredRun, sequences: list[str], start: str) -> Verdict:
    """That there is no winner, and how to get one."""
    lead = "Without ground truth no tracker can be called the best."
    without_frames = fingerprints.of_frames([])
    viewable = [name for name in sequences if run.manifest["inputs"][name]["frames"] != without_frames]
    if start == "boxes" or not viewable:
        remedy = "give compare --truth FILE, or add 'ground_truth: FILE' to the config"
        return Verdict(f"{lead} To rank them, {remedy}.")
    if not any(row["boxes"] for row in run.rows if row["sequence"] in sequences):
        return Verdict(f"{lead} None has found a track, so first try other detections: --model yolox-nano.")
    each = " of each sequence" if len(viewable) > 1 else ""
    if any(f"{name}: {CAMERA_MOVES}" in run.notes for name in sequences):
        lead += " The camera seems to move, which defeats the background detector: try --model yolox-nano."
    chosen = [] if viewable == run.sequences else [word for one in viewable for word in ("--sequence", one)]
    return Verdict(
        f"{lead} To rank the trackers, correct a draft of about 20 frames{each}.",
        next_command=typed("label", run.path, *chosen),
    )
