"""Scores from the frames that a user has labelled.

Labels change without the run, so these scores are never stored in a job's record: they are made on reading.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.experiment.labels import LabelFiles, read_labels
from mottrack.metrics.scoring import Score, score_sequence

if TYPE_CHECKING:
    from mottrack.experiment.storage.store import JobName, StoredRun

# Labels have no benchmark's distractors, and say themselves which frames they cover.
LABEL_OPTIONS = {"protocol": "MOT15", "only_labelled_frames": False}


@dataclass(frozen=True)
class Labelled:
    """The labels in use, by sequence, the scores on them, and why others are not in use."""

    truth: dict[str, Tracks] = field(default_factory=dict)
    scores: dict[JobName, Score] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)


def score_labels(run: StoredRun, jobs: list[JobName]) -> Labelled:
    """A fault is noted and not raised, since `mottrack label` must open the run to mend it."""
    found = Labelled()
    for name, facts in run.manifest["sequences"].items():
        if facts["ground_truth"] or not LabelFiles(run.path, name).confirmed.exists():
            continue
        try:
            if (labels := _usable_labels(run, name)) is None:
                continue
            scores = {job: _score(run, job, labels) for job in jobs if job.sequence == name}
        except (InputError, OSError) as error:
            found.faults[name] = f"its labels are not used: {error}"
        else:
            found.truth[name] = labels
            found.scores.update(scores)
    return found


def _usable_labels(run: StoredRun, name: str) -> Tracks | None:
    labels = read_labels(run.path, name, run.manifest["inputs"][name]["frames"])
    if labels is not None and run.manifest["sequences"][name]["start"] == "boxes":
        raise InputError("trackers that start from boxes are scored only on full ground truth")
    last = run.source(name).options.get("max_frames")
    if labels is not None and last and max(labels.scope.frames or [0]) > last:
        raise InputError(f"they reach past frame {last}, where 'max_frames' ends the sequence")
    if labels is not None and not len(labels):
        raise InputError("no confirmed frame has a box yet; confirm some that show a target")
    return labels


def _score(run: StoredRun, job: JobName, labels: Tracks) -> Score:
    tracks = run.tracks(*job)
    tracks = tracks.select(labels.scope.is_labelled(tracks.frames))  # that the rest is left out needs no note
    return score_sequence(labels, tracks, **run.evaluation(job.sequence))
