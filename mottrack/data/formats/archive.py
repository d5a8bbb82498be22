"""A zip file, read in place."""

import zipfile
import zlib
from pathlib import Path

from mottrack.core.errors import InputError
from mottrack.data.limits import FREE_ZIP_BYTES, MAX_FILE_BYTES, MAX_NESTING, MAX_ZIP_GROWTH

Name = tuple[str, ...]

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError, OverflowError)
_ENCRYPTED = 0x1


class Archive:
    """Nothing is unpacked to disk, so no name in it can lead anywhere."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._zip = zipfile.ZipFile(path)
        except _DAMAGE as error:
            raise InputError(f"the zip file is damaged or cut off: {error}", path) from None
        self._limit = min(max(FREE_ZIP_BYTES, MAX_ZIP_GROWTH * path.stat().st_size), MAX_FILE_BYTES)
        self._unpacked: set[Name] = set()
        self._unpacked_bytes = 0
        self.files: dict[Name, zipfile.ZipInfo] = {}
        self.folders: dict[Name, set[str]] = {(): set()}
        for member in self._zip.infolist():
            parts = member.filename.replace("\\", "/").split("/")
            name = tuple(part for part in parts if part not in ("", ".", ".."))
            if len(name) > MAX_NESTING:
                raise InputError(f"folders are nested deeper than the limit of {MAX_NESTING}", path)
            if name and parts[-1]:
                self.files[name] = member
                for depth, part in enumerate(name):
                    self.folders.setdefault(name[:depth], set()).add(part)

    def read(self, name: Name) -> bytes:
        member, place = self.files[name], self.path.joinpath(*name)
        if member.flag_bits & _ENCRYPTED:
            raise InputError("this file is protected by a password; unpack it first", place)
        # The other methods cannot be stopped at the size that the archive states.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("this file is packed by a method other than deflate; unpack it first", place)
        if name not in self._unpacked:
            self._unpacked.add(name)
            self._unpacked_bytes += member.file_size
        if self._unpacked_bytes > self._limit:
            cause = f"the zip file expands past the limit of {self._limit / 2**20:,.0f} MiB; unpack it first"
            raise InputError(cause, place)
        try:
            with self._zip.open(member) as file:
                return file.read(
                    member.file_size + 1
                )  # one more reaches the end, where the checksum is tested
        except _DAMAGE as error:
            raise InputError(f"the zip file is damaged: {error}", place) from None
