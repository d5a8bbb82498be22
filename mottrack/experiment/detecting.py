"""Running each sequence's detector once, and keeping the detections for all trackers and later runs."""

from pathlib import Path

from mottrack.data.formats import read_detections
from mottrack.data.formats.writing import store
from mottrack.experiment.footage import Footage
from mottrack.experiment.jobs.dispatch import Progress, execute
from mottrack.experiment.jobs.job import Job, Outcome
from mottrack.experiment.jobs.pool import Pool
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.folder import read_json, write_json
from mottrack.experiment.storage.names import file_name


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
    return failures


class _Store:
    """Fresh detections are read back from their file too, so that a resumed run sees the same numbers."""

    def __init__(self, footage: Footage, folder: Path) -> None:
        self.footage = footage
        self._key = footage.detecting_key()
        self._file = folder / "detections" / f"{file_name(footage.name)}.txt"
        self._record = self._file.with_suffix(".json")

    def is_current(self) -> bool:
        record = read_json(self._record)
        is_whole = isinstance(record.get("notes"), list)
        return (
            is_whole
            and record.get("key") == self._key
            and fingerprints.matches(self._file, record.get("sha256"))
        )

    def save(self, outcome: Outcome) -> None:
        store(self._file, outcome.written)
        record = {"key": self._key, "sha256": fingerprints.of_file(self._file), "notes": outcome.notes}
        write_json(self._record, record)

    def load(self) -> None:
        self.footage.detections = read_detections(self._file, box_format="xywh")
        for note in read_json(self._record)["notes"]:
            self.footage.sequence.note(note)
