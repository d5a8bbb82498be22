"""Where a run keeps the labels that its user made, and reading them. Only `mottrack label` writes them."""

from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.data.formats import read_rows
from mottrack.data.formats.options import ReadOptions
from mottrack.experiment.storage.folder import read_json
from mottrack.experiment.storage.names import file_name


@dataclass(frozen=True)
class LabelFiles:
    """The files of one sequence in the folder `run`."""

    run: Path
    sequence: str

    @property
    def confirmed(self) -> Path:
        """The labels: CVAT XML of the confirmed frames alone."""
        return self.run / "labels" / f"{file_name(self.sequence)}.xml"

    @property
    def work(self) -> Path:
        """All frames to label and the footage's hash; hidden, so that `eval` takes the folder of labels."""
        return self.run / "labels" / ".work" / f"{file_name(self.sequence)}.json"

    @property
    def draft(self) -> Path:
        """The boxes as they were first offered, as MOTChallenge text."""
        return self.work.with_suffix(".draft")


def read_labels(run: Path, sequence: str, footage_hash: str | None = None) -> Tracks | None:
    """The confirmed frames, which are `scope.frames`, or None if there are none.

    `footage_hash` is the hash of the sequence's frames today: `inputs[sequence]["frames"]` in run.json, or
    `Footage.hashes["frames"]`. Labels that were made on other footage of the same name are refused.
    """
    files = LabelFiles(run, sequence)
    if not files.confirmed.exists():
        return None
    labels = read_rows(files.confirmed, ReadOptions()).identified().to_tracks()
    if labels.scope.frames is None:
        raise InputError(
            "this does not say which frames were labelled; "
            "move it away, and bring it in with 'mottrack label RUN --import FILE'",
            files.confirmed,
        )
    if not labels.scope.frames:
        return None
    check_footage(files, footage_hash)
    return labels


def check_footage(files: LabelFiles, footage_hash: str | None) -> None:
    """Refuse labels that were begun on other footage than this."""
    if footage_hash and read_json(files.work).get("footage", footage_hash) != footage_hash:
        raise InputError(
            f"the footage of '{files.sequence}' has changed since these labels were made. If it shows the "
            "same frames, keep them with 'mottrack label RUN --same-footage'; if not, move this folder away",
            files.confirmed.parent,
        )


def read_draft(run: Path, sequence: str) -> Tracks | None:
    """The draft, if the labels began from one. A labelled box that equals one of its own was left alone."""
    file = LabelFiles(run, sequence).draft
    return (
        read_rows(file, ReadOptions(box_format="xywh")).identified().to_tracks() if file.is_file() else None
    )


def draft_behind(truth: str | None) -> Tracks | None:
    """The draft of a file of ground truth, if that file is the labels of some run."""
    if truth is None:
        return None
    file = Path(truth)
    files = LabelFiles(file.parent.parent, unquote(file.stem))
    return read_draft(files.run, files.sequence) if files.confirmed == file else None


def frames_on_offer(run: Path, sequence: str) -> list[int]:
    """The frames that the page shows, confirmed or not."""
    frames = read_json(LabelFiles(run, sequence).work).get("frames")
    return [int(number) for number in frames if number.isdecimal()] if isinstance(frames, dict) else []
