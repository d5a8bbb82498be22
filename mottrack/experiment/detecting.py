"""Running each sequence's detector once, and keeping the detections for all trackers and later runs."""

from pathlib import Path

from mottrack.experiment.footage import Footage, check_chosen_classes
from mottrack.experiment.jobs.dispatch import Progress, execute
from mottrack.experiment.jobs.job import Job, Outcome
from mottrack.experiment.jobs.pool import Pool
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.detections import StoredDetections
from mottrack.experiment.storage.folder import read_json, write_json


def detect(footage: list[Footage], folder: Path, pool: Pool, progress: Progress | None) -> dict[str, Outcome]:
    """Give each sequence with a detector its detections. Returns the failures, by sequence name."""
    stores = {one.name: _Store(one, folder) for one in footage if one.source.detector}
    jobs = [Job(store.footage.feed()) for store in stores.values() if not store.is_current()]
    failures = {}
    for job, outcome in execute(jobs, pool, "detecting", progress):
        if outcome.error is None:
            stores[job.feed.name].save(outcome)
        else:
            failures[job.feed.name] = Outcome(
                error=f"the detector failed: {outcome.error}", trace=outcome.trace
            )
    for name in stores.keys() - failures.keys():
        stores[name].load()
    check_chosen_classes(footage)
    return failures


class _Store:
    """Fresh detections are read back from their file too, so that a resumed run sees the same numbers."""

    def __init__(self, footage: Footage, folder: Path) -> None:
        self.footage = footage
        self._key = footage.detecting_key()
        self._stored = StoredDetections(folder, footage.name)
        self._file = self._stored.boxes_file
        self._record = self._file.with_suffix(".json")

    def is_current(self) -> bool:
        record = read_json(self._record)
        is_whole = isinstance(record.get("notes"), list)
        return (
            is_whole
            and record.get("key") == self._key
            and fingerprints.matches(self._file, record.get("sha256"))
            and record.get("embeddings_sha256") == self._embeddings_hash()
        )

    def save(self, outcome: Outcome) -> None:
        self._stored.write(outcome.written, outcome.embeddings)
        record = {"key": self._key, "sha256": fingerprints.of_file(self._file), "notes": outcome.notes}
        milliseconds = 1000 * outcome.seconds / max(outcome.frames - outcome.skipped_frames, 1)
        extras = {"embeddings_sha256": self._embeddings_hash(), "ms_per_frame": milliseconds}
        write_json(self._record, record | extras)

    def load(self) -> None:
        footage, record = self.footage, read_json(self._record)
        footage.take(self._stored.read())
        is_oracle = (footage.source.detector or {}).get("name") == "oracle"  # whose time says nothing
        if isinstance(record.get("ms_per_frame"), float) and not is_oracle:
            footage.detector_ms = record["ms_per_frame"]
        for note in record["notes"]:
            footage.sequence.note(note)

    def _embeddings_hash(self) -> str | None:
        file = self._stored.embeddings_file
        return fingerprints.of_file(file) if file.is_file() else None
