"""A file or folder of annotations, on disk or in a zip file, parsed at most once in each syntax."""

from __future__ import annotations

import json
import os
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from mottrack.core.errors import InputError
from mottrack.data.formats.archive import Archive, Name
from mottrack.data.formats.markup import root_tag
from mottrack.data.formats.table import Table, parse_table
from mottrack.data.formats.unread import refuse_archive, refuse_binary, refuse_json_lines
from mottrack.data.text import decode, read_bytes

_ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")


class Source:
    """A zip file counts as a folder. `path` is for messages, and runs on into the zip file."""

    def __init__(self, path: Path, archive: Archive | None = None, inner: Name = ()) -> None:
        self.path, self.archive, self._inner = path, archive, inner
        self.encoding_note: str | None = None

    @classmethod
    def open(cls, path: str | PathLike[str]) -> Source:
        path = Path(path).expanduser()
        if not _is_zip(path):
            return cls(path)
        archive = Archive(path)
        refuse_archive(archive)
        return cls(path, archive)

    @property
    def is_folder(self) -> bool:
        return self._inner in self.archive.folders if self.archive else os.path.isdir(self.path)  # noqa: PTH112

    @property
    def is_file(self) -> bool:
        return self._inner in self.archive.files if self.archive else os.path.isfile(self.path)  # noqa: PTH113

    @property
    def size(self) -> int:
        return self.archive.files[self._inner].file_size if self.archive else self.path.stat().st_size

    @property
    def parent(self) -> Source:
        if self.archive and self._inner:
            return Source(self.path.parent, self.archive, self._inner[:-1])
        return Source(Path(os.path.normpath(self.path.absolute())).parent)

    def __truediv__(self, name: str) -> Source:
        return Source(self.path / name, self.archive, (*self._inner, name))

    def children(self) -> list[Source]:
        """In order of name, without hidden files."""
        try:
            names = (
                self.archive.folders[self._inner]
                if self.archive
                else [one.name for one in self.path.iterdir()]
            )
        except OSError as error:
            raise InputError(f"this folder cannot be read: {error.strerror}", self.path) from None
        return [self / name for name in sorted(names) if not name.startswith(".")]

    def files(self, suffix: str) -> list[Source]:
        return [one for one in self.children() if one.path.suffix.lower() == suffix and one.is_file]

    def forget(self) -> None:
        """Free the content, which for a data set's many files adds up."""
        for name in ("text", "json", "table"):
            vars(self).pop(name, None)

    @cached_property
    def text(self) -> str:
        data = self.archive.read(self._inner) if self.archive else read_bytes(self.path)
        refuse_binary(data, self.path)
        text, self.encoding_note = decode(data, self.path)
        return text

    @cached_property
    def syntax(self) -> str:
        """'folder', 'xml', 'json' or 'table', by content."""
        if self.is_folder:
            return "folder"
        start = "".join(self.text.lstrip()[:1000].split())
        if start.startswith("<") and not start.lower().startswith("<frame>,"):  # MOTChallenge's own header
            return "xml"
        return "json" if start.startswith(("{", "[{", "[]", "[[", '["')) or start == "[" else "table"

    @cached_property
    def json(self) -> Any:
        try:
            return json.loads(self.text)
        except json.JSONDecodeError as error:
            refuse_json_lines(error, self.path)
            raise InputError(
                f"the JSON is damaged or cut off: {error.msg}", self.path, error.lineno
            ) from None
        except InputError:
            raise
        except (RecursionError, ValueError):
            raise InputError(
                "the JSON's nesting or the length of a number is over the limit", self.path
            ) from None

    @cached_property
    def root_tag(self) -> str:
        return root_tag(self.text, self.path)

    @cached_property
    def table(self) -> Table:
        return parse_table(self.text, self.path)


def _is_zip(path: Path) -> bool:
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as file:
            return file.read(4) in _ZIP_STARTS
    except OSError:
        return False  # reading it will name the cause
