"""Finding a run's footage again, after the two have been moved or copied together."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Any

from mottrack.core.errors import InputError
from mottrack.data.sequence import Sequence
from mottrack.data.synthetic import SCENES
from mottrack.experiment.source import SequenceSource
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.quarantine import load_named, quarantined


@dataclass(frozen=True)
class StoredFootage:
    """One sequence as `run.json` knows it: its `source`, its `facts`, and the `hashes` of its files."""

    run: Path
    source: SequenceSource
    facts: dict[str, Any]
    hashes: dict[str, Any]
    truth_copy: Path

    def open(self, *, needs_detections: bool = False) -> Sequence:
        """The footage with the run's frames. Without the original, its ground truth is the run's copy."""
        if scene := self.source.options.get("synthetic"):
            with quarantined(self.run):
                load_named(SCENES, scene, Sequence, may_import=False)
                return self._open({})
        stored = self.source.options["path"]
        files = self._box_files(needs_detections)
        for place in self._other_places(stored):
            with suppress(InputError, OSError):  # a name alone proves nothing, so the content must agree
                sequence = self._open(files | {"path": str(place)})
                if fingerprints.of_frames(sequence.footage_files) == self.hashes["frames"]:
                    return sequence
        return self._open(files)

    def _open(self, changes: dict[str, str | None]) -> Sequence:
        try:
            sequence = replace(self.source, options=self.source.options | changes).open()
        except TypeError as error:
            raise InputError(f"this file is damaged: {error}", self.run / "run.json") from None
        if (sequence.length, list(sequence.size or ())) != (self.facts["frames"], self.facts["size"] or []):
            raise InputError(f"the length or size of '{sequence.name}' is no longer that of this run")
        return sequence

    def _box_files(self, needs_detections: bool) -> dict[str, str | None]:
        """Where the files that the config named are now, or else what stands in for them."""
        stand_ins = {"ground_truth": str(self.truth_copy), "detections": None}
        files = {}
        for key, stand_in in stand_ins.items():
            if stored := self.source.options.get(key):
                found = next(
                    (str(place) for place in self._other_places(stored) if self._is_same(place, stored)), None
                )
                stays = os.path.exists(stored) or (needs_detections and key == "detections")  # noqa: PTH110
                files[key] = found or (stored if stays else stand_in)
        return files

    def _is_same(self, place: Path, stored: str) -> bool:
        """For a file, or for a folder of label files."""
        inside = {
            PureWindowsPath(file).relative_to(stored).parts: digest
            for file, digest in self.hashes["files"].items()
            if PureWindowsPath(file).is_relative_to(stored)
        }
        return bool(inside) and all(
            fingerprints.matches(place.joinpath(*parts), inside[parts]) for parts in inside
        )

    def _other_places(self, stored: str) -> Iterator[Path]:
        """Every end of the stored path, longest first, below the run's folder and each folder above it."""
        path = PureWindowsPath(stored)  # it knows both kinds of slash
        parts = path.parts[bool(path.anchor) :]
        run = self.run.resolve()
        for start in range(len(parts)):
            for folder in (run, *run.parents):
                place = folder.joinpath(*parts[start:])
                with suppress(OSError, ValueError):
                    if place.exists() and not (Path(stored).exists() and place.samefile(stored)):
                        yield place
