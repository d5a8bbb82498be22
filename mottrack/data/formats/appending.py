"""Writing a result as MOT text while the tracking goes on."""

import zlib
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np

from mottrack.core.classes import NO_CLASS
from mottrack.core.files import atomic_write, replacing
from mottrack.core.tracks import Tracks
from mottrack.data.formats.extras import companion, extras_of
from mottrack.data.formats.known.mot import class_to_hide, format_tracks
from mottrack.data.formats.writing import extras_file, has_neighbours


class TrackWriter:
    """Rows are in the file when `write` returns, and none stays in memory.

    After `close`, the file and the one beside it are what `write_tracks` makes of all the rows. Only then is
    it known that a result has one class, which moves out of column 8.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._path = Path(path)
        if not self._path.parent.exists():
            self._path.parent.mkdir(parents=True)
        self._file = self._path.open("wb")
        self._has_classes: bool | None = None  # as the first rows have, so that all lines are alike
        self._classes: set[int] = set()
        self._names: dict[int, str] = {}
        self._has_scores = False
        if has_neighbours(self._path):
            extras_file(self._path).unlink(missing_ok=True)

    def write(self, tracks: Tracks) -> None:
        """Add the rows of frames that follow all earlier ones."""
        if not len(tracks):
            return
        if self._has_classes is None:
            self._has_classes = tracks.classes is not None
        if self._has_classes != (tracks.classes is not None):
            tracks = tracks._with(classes=NO_CLASS if self._has_classes else None)
        self._file.write(format_tracks(tracks).encode())
        self._file.flush()
        self._classes.update(() if tracks.classes is None else tracks.classes.tolist())
        self._has_scores = self._has_scores or not np.isin(tracks.scores, (0, 1)).all()
        if not tracks.class_names.keys() <= self._names.keys():
            self._names |= tracks.class_names
            self._write_extras(None)  # already, for a process that is killed

    def close(self) -> None:
        if self._file.closed:
            return
        self._file.close()
        if not has_neighbours(self._path):
            return
        if (hidden := class_to_hide(self._classes, self._has_scores)) is not None:
            with replacing(self._path) as file:
                file.writelines(line.rsplit(b",", 2)[0] + b",-1,-1,-1\n" for line in self._lines())
        if self._names or hidden is not None:
            self._write_extras(hidden)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _lines(self) -> Iterator[bytes]:
        with self._path.open("rb") as file:
            yield from file

    def _write_extras(self, hidden_class: int | None) -> None:
        if not has_neighbours(self._path):
            return
        checksum = 0
        for index, line in enumerate(self._lines()):  # of the text without its last line end
            checksum = zlib.crc32(b"\n" * (index > 0) + line.rstrip(), checksum)
        named = Tracks(classes=(), class_names=self._names)
        extras = extras_of(named, named.scope.regions)
        if hidden_class is not None:
            extras["class"] = hidden_class
        atomic_write(extras_file(self._path), companion(extras, checksum))
