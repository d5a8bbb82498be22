"""Writing a run folder. A job's record is written after its tracks, and says what they were made from."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mottrack.core.classes import NO_CLASS
from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.data.formats import write_tracks
from mottrack.data.formats.writing import store
from mottrack.experiment.config import Config
from mottrack.experiment.jobs.job import Outcome
from mottrack.experiment.plan import PlannedJob, planning_notes
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.folder import read_json, write_json, write_manifest
from mottrack.experiment.storage.schema import fault_in_record
from mottrack.experiment.storage.store import EARLIER_REPORT, StoredRun, draft_file, stored_rows, truth_file
from mottrack.experiment.storage.tables import write_tables


@dataclass(frozen=True)
class Recorder:
    """Only the process that holds the folder's lock writes to it; workers never do."""

    folder: Path
    config: Config

    def begin(self, jobs: list[PlannedJob]) -> None:
        """Say what this run consists of, and take away old summaries and damaged records."""
        for name in ("report.html", EARLIER_REPORT, "metrics.csv"):
            (self.folder / name).unlink(missing_ok=True)
        for file in (job.name.record_file(self.folder) for job in jobs):
            if fault_in_record(read_json(file)):
                file.unlink(missing_ok=True)
        for footage in self.config.footage:
            if (truth := footage.sequence.ground_truth) is not None:
                write_tracks(truth_file(self.folder, footage.name), truth)
            draft_file(self.folder, footage.name).unlink(missing_ok=True)
            if draft := footage.draft:
                write_tracks(
                    draft_file(self.folder, footage.name), Tracks(draft.frames, draft.ids, draft.boxes)
                )
        write_manifest(self.folder, "run", self._manifest(jobs))

    def reuse(self, job: PlannedJob) -> bool:
        """Whether the stored tracks are still this job's answer. They are scored again if need be."""
        record = read_json(job.name.record_file(self.folder))
        same_file = fingerprints.matches(job.name.tracks_file(self.folder), record.get("sha256"))
        if not same_file or record.get("tracks_key") != job.tracks_key:
            return False
        if record.get("key") != job.key:
            self._score(job, record)
        return True

    def save(self, job: PlannedJob, outcome: Outcome) -> None:
        tracks_file = job.name.tracks_file(self.folder)
        if outcome.error is not None:
            tracks_file.unlink(missing_ok=True)  # tracks from other settings must not pass for this job's
            self._fail(job, outcome)
            return
        store(tracks_file, outcome.written)
        record = {
            "tracks_key": job.tracks_key,
            "sha256": fingerprints.of_file(tracks_file),
            "frames": outcome.frames,
            "skipped_frames": outcome.skipped_frames,
            "seconds": outcome.seconds if job.job.spec and job.job.spec.results is None else None,
            "notes": outcome.notes,
            "sequence_notes": outcome.sequence_notes,
        }
        self._score(job, record)

    def write_metrics(self) -> StoredRun:
        run = StoredRun(self.folder)
        write_tables(run)
        return run

    def _score(self, job: PlannedJob, record: dict[str, Any]) -> None:
        """The tracks are scored as written, so that `mottrack eval` on the file gives the same figures."""
        try:
            rows = stored_rows(job.name.tracks_file(self.folder))
            tracks = rows.to_tracks()
            score = job.footage.score(tracks, self.config.evaluation)
        except InputError as error:
            self._fail(job, Outcome(error=f"its tracks cannot be scored: {error}"))
            return
        counts = {"boxes": len(tracks), "tracks": len(np.unique(tracks.ids))}
        scored: dict[str, Any] = {"key": job.key, "score": None if score is None else score.to_json()}
        is_foreign = job.job.spec is not None and job.job.spec.results is not None
        scored["score_details"] = None if score is None else score.details()
        scored["tracks_by_class"] = _tracks_by_class(tracks)
        scored["doubts"] = [*rows.notes, *(job.footage.offsets(tracks) if is_foreign else ())]
        write_json(job.name.record_file(self.folder), record | counts | scored)

    def _fail(self, job: PlannedJob, outcome: Outcome) -> None:
        record = {"key": job.key, "error": outcome.error, "trace": outcome.trace}
        write_json(job.name.record_file(self.folder), record)

    def _manifest(self, jobs: list[PlannedJob]) -> dict[str, Any]:
        config = self.config
        return {
            "name": config.name,
            "config": config.to_json(),
            "versions": fingerprints.versions(),
            "inputs": {footage.name: footage.hashes for footage in config.footage},
            "truth_sha256": {
                one.name: fingerprints.of_file(truth_file(self.folder, one.name))
                for one in config.footage
                if one.sequence.ground_truth is not None
            },
            "trackers": {
                one.label: {"name": one.name or None, "mode": one.mode, "deterministic": one.deterministic}
                for one in config.specs
            },
            "sequences": {
                footage.name: {
                    "frames": footage.sequence.length,
                    "fps": footage.sequence.fps,
                    "size": footage.sequence.size,
                    "start": footage.sequence.start,
                    "ground_truth": footage.sequence.ground_truth is not None,
                    **_known(
                        scored_classes=footage.scored_classes(config.evaluation),
                        detector_ms_per_frame=footage.detector_ms,
                    ),
                }
                for footage in config.footage
            },
            "notes": planning_notes(config),
            "jobs": [job.name._asdict() | {"key": job.key} for job in jobs],
        }


def _known(**facts: Any) -> dict[str, Any]:
    return {key: value for key, value in facts.items() if value is not None}


def _tracks_by_class(tracks: Tracks) -> dict[str, int]:
    """Each counts for its last class, on which most detections have voted."""
    if tracks.classes is None:
        return {}
    last = dict(zip(tracks.ids.tolist(), tracks.classes.tolist(), strict=True))
    return Counter(tracks._class_name(number) for number in last.values() if number != NO_CLASS)
