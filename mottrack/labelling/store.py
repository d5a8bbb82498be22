"""Keeping one sequence's labels on disk, so that no change is lost and none is overwritten unseen."""

import hashlib
import shutil
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, ValidationError

from mottrack.core.errors import InputError
from mottrack.core.files import atomic_write
from mottrack.data.formats.writing import as_format
from mottrack.data.limits import MAX_FRAME
from mottrack.experiment.labels import LabelFiles, read_labels
from mottrack.experiment.storage.quarantine import without_link
from mottrack.labelling.frames import Checked, FrameLabels, Frames, classes_in, frames_of, tracks_of


class _Work(Checked):
    """The work file. It is written before the labels, and `supersedes` is the hash of those it found."""

    format_version: Literal[1] = 1
    footage: str
    supersedes: str | None = None
    classes: dict[Annotated[int, Field(ge=0, lt=2**31)], str] = Field(default_factory=dict)
    frames: dict[Annotated[int, Field(ge=1, le=MAX_FRAME)], FrameLabels] = Field(default_factory=dict)


class LabelStore:
    """`frames` are all that are to be labelled, in order. `revision` changes whenever they do."""

    def __init__(self, files: LabelFiles, footage_hash: str) -> None:
        self.files = files
        self._footage_hash = footage_hash
        work = self._read_work()
        self.frames: Frames = dict(sorted(work.frames.items()))
        self.classes = work.classes
        self.revision = _revision(work)
        self._on_disk = _hash(_labels_text(work))
        was_interrupted = self._on_disk != _hash_of(files.confirmed) == work.supersedes
        if was_interrupted:
            self._on_disk = work.supersedes
        if was_interrupted or work.footage != footage_hash:
            self.update({})
        self.refresh()

    @property
    def confirmed(self) -> Frames:
        return {number: frame for number, frame in self.frames.items() if frame.confirmed}

    def update(self, changed: Frames, classes: Mapping[int, str] | None = None) -> None:
        """Replace or add these frames and classes. They are on disk when this returns."""
        self.refresh()
        self._save(self.frames | changed, self.classes | dict(classes or {}))

    def refresh(self) -> None:
        """If another program has edited, replaced or deleted the labels, its version holds."""
        if (found := _hash_of(self.files.confirmed)) == self._on_disk:
            return
        frames = {number: FrameLabels(boxes=frame.boxes) for number, frame in self.frames.items()}
        classes = self.classes
        if (labels := read_labels(self.files.run, self.files.sequence)) is not None:
            try:
                frames |= frames_of(labels, labels.scope.frames or (), confirmed=True)
            except ValidationError as invalid:
                raise InputError(first_fault(invalid), self.files.confirmed) from None
            classes = classes | classes_in(labels)
        self.back_up()
        self._on_disk = found
        self._save(frames, classes)

    def back_up(self) -> Path | None:
        """Copy the labels and the unfinished work to a new folder, if there are any."""
        if not (files := [file for file in (self.files.confirmed, self.files.work) if file.is_file()]):
            return None
        self.files.work.parent.mkdir(parents=True, exist_ok=True)
        prefix = time.strftime("backup-%Y%m%d-%H%M%S-")
        folder = self.files.work.parent / Path(tempfile.mkdtemp("", prefix, self.files.work.parent)).name
        for file in files:
            shutil.copyfile(file, folder / file.name)
        return folder

    def _save(self, frames: Frames, classes: dict[int, str]) -> None:
        frames = dict(sorted(frames.items()))
        work = _Work(footage=self._footage_hash, supersedes=self._on_disk, classes=classes, frames=frames)
        atomic_write(without_link(self.files.work), work.model_dump_json())
        text = _labels_text(work)
        if text is None:
            self.files.confirmed.unlink(missing_ok=True)
        elif _hash(text) != self._on_disk:
            atomic_write(without_link(self.files.confirmed), text)
        self.frames, self.classes, self.revision, self._on_disk = (
            frames,
            classes,
            _revision(work),
            _hash(text),
        )

    def _read_work(self) -> _Work:
        if not self.files.work.exists():
            return _Work(footage=self._footage_hash)
        try:
            return _Work.model_validate_json(self.files.work.read_bytes())
        except ValidationError as invalid:
            raise InputError(
                f"this file is damaged, or from a newer mottrack: {first_fault(invalid)}. "
                "Move it away to go on from the confirmed frames, which are kept apart from it",
                self.files.work,
            ) from None


def first_fault(invalid: ValidationError) -> str:
    problem = invalid.errors()[0]
    place = ".".join(map(str, problem["loc"]))
    return f"at '{place}', {problem['msg']}" if place else problem["msg"]


def _labels_text(work: _Work) -> bytes | None:
    confirmed = {number: frame for number, frame in work.frames.items() if frame.confirmed}
    return as_format(tracks_of(confirmed, work.classes), "cvat").text.encode() if confirmed else None


def _revision(work: _Work) -> str:
    return hashlib.sha256(work.model_dump_json(include={"classes", "frames"}).encode()).hexdigest()


def _hash(content: bytes | None) -> str | None:
    return None if content is None else hashlib.sha256(content).hexdigest()


def _hash_of(file: Path) -> str | None:
    return _hash(file.read_bytes() if file.is_file() else None)
