"""The sequences of a run that are to be labelled: their footage, their frames and the draft of those."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

from filelock import FileLock, Timeout

from mottrack.core.errors import InputError, unknown_name
from mottrack.core.files import atomic_write
from mottrack.core.scope import UNKNOWN_SCOPE
from mottrack.core.tracks import Tracks
from mottrack.core.words import counted, listed
from mottrack.data.formats import format_tracks
from mottrack.data.sequence import Sequence as Footage
from mottrack.experiment.few_frames.sampling import USUAL_COUNT, choose_frames
from mottrack.experiment.labels import LabelFiles, check_footage, read_draft
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.quarantine import without_link
from mottrack.experiment.storage.store import StoredRun
from mottrack.labelling.draft import make_draft
from mottrack.labelling.frames import Frames, classes_in, frames_of, tracks_of
from mottrack.labelling.identities import continue_ids
from mottrack.labelling.store import LabelStore


class Clip:
    """One sequence of a run. With `same_footage`, labels are kept although the footage's hash has changed."""

    def __init__(self, run: StoredRun, name: str, *, same_footage: bool = False) -> None:
        self.name = name
        self._run = run
        self._jobs = [row for row in run.rows if row["sequence"] == name]
        if not self._jobs:
            raise InputError(f"no tracker has a result on '{name}' yet; finish the run first", run.path)
        facts = run.manifest["sequences"][name]
        if facts["start"] == "boxes":
            raise InputError(
                f"the trackers on '{name}' start from boxes, so only full ground truth scores them"
            )
        self.has_truth: bool = facts["ground_truth"]
        self.size: tuple[int, int] | None = facts["size"] and tuple(facts["size"])
        self.footage_hash: str = run.manifest["inputs"][name]["frames"]
        # A damaged video has fewer frames than its header claims, and the trackers saw how many.
        self.length: int = max(row["frames"] for row in self._jobs)
        files = LabelFiles(run.path, name)
        if not same_footage:
            check_footage(files, self.footage_hash)
        self.store = LabelStore(files, self.footage_hash)

    @cached_property
    def footage(self) -> Footage:
        """The pictures that the trackers saw."""
        try:
            footage = self._run.open_sequence(self.name)
        except (InputError, OSError) as error:
            raise InputError(
                f"the footage of '{self.name}' cannot be opened ({error}); "
                "put it back, or put it in or beside the run folder"
            ) from None
        if not footage.has_images or footage.size is None:
            raise InputError(
                f"'{self.name}' has no pictures to label; give it a video or images, and run again"
            )
        if footage.footage_files and fingerprints.of_frames(footage.footage_files) != self.footage_hash:
            raise InputError(f"the footage of '{self.name}' has changed since this run; run it again")
        return footage

    @cached_property
    def classes(self) -> dict[int, str]:
        """Those that the trackers know."""
        found = [pair for tracks in self._results.values() for pair in classes_in(tracks).items()]
        return dict(sorted(found))  # a name sorts after no name

    def extend(self, total: int | None) -> int:
        """Draft frames until there are `total`, or the usual number if there are none. Returns how many."""
        known = self.store.frames
        numbers = choose_frames(self.length, total or len(known) or USUAL_COUNT, known)
        if numbers:
            everything = sorted([*known, *numbers])
            added = continue_ids(frames_of(make_draft(self._results, everything), everything), known)
            self._record_draft(added)
            self.store.update(added, self.classes)
        return len(numbers)

    def _record_draft(self, added: Frames) -> None:
        """The ranking allows for the boxes that the user leaves as drafted."""
        earlier = read_draft(self._run.path, self.name) or Tracks()
        kept = frames_of(earlier, self.store.frames)
        draft = tracks_of(kept | added, {})._with(scope=UNKNOWN_SCOPE)
        atomic_write(without_link(self.store.files.draft), format_tracks(draft))

    @cached_property
    def _results(self) -> dict[str, Tracks]:
        """Each tracker's first seed."""
        seeds: dict[str, int] = {}
        for row in self._jobs:
            seeds.setdefault(row["tracker"], row["seed"])
        return {label: self._run.tracks(label, self.name, seed) for label, seed in seeds.items()}


@contextmanager
def sole_labeller(run: StoredRun) -> Iterator[None]:
    """Hold the run's labels against other processes. The run itself may go on meanwhile."""
    lock = FileLock(run.path / ".mottrack-label.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            "another 'mottrack label' has this run open; use its page, or stop it", run.path
        ) from None
    try:
        yield
    finally:
        lock.release()


def choose_sequences(run: StoredRun, names: Sequence[str]) -> list[str]:
    """Those named, or else those without ground truth, or else all."""
    for name in names:
        if name not in run.sequences:
            raise InputError(unknown_name("sequence", name, run.sequences))
    without_truth = [name for name, facts in run.manifest["sequences"].items() if not facts["ground_truth"]]
    return list(dict.fromkeys(names)) or without_truth or run.sequences


def viewable_clips(
    run: StoredRun, names: Sequence[str], *, same_footage: bool
) -> tuple[list[Clip], list[str]]:
    """The sequences that can be shown, and why the others cannot. It is an error if none can."""
    clips, faults = [], []
    for name in names:
        try:
            clip = Clip(run, name, same_footage=same_footage)
            clip.footage  # noqa: B018
            clips.append(clip)
        except InputError as error:
            faults.append(error)
    if not clips:
        raise faults[0]
    return clips, [f"left out: {fault}" for fault in faults]


def only_sequence(names: Sequence[str]) -> str:
    if len(names) > 1:
        raise InputError(
            f"a file holds one sequence, so choose one of the {counted(len(names), 'sequence')} "
            f"with --sequence: {listed(names)}"
        )
    return names[0]
