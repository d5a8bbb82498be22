"""Checking a zip file, and taking sequences out of it."""

import hashlib
import shutil
import stat
import tempfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath
from zipfile import BadZipFile, ZipFile, ZipInfo

from rich.console import Console
from rich.progress import track

from data_scripts.frame_rates import state_rate
from mottrack.core.errors import InputError

MAX_UNPACKED_BYTES = 32 * 2**30  # of one sequence
MAX_EXPANSION = 200  # JPEGs hardly shrink in a zip file, and annotations about fivefold


class DamagedArchiveError(InputError):
    """The bytes are wrong, so downloading them again may help."""


def check_sha256(archive: Path, expected: str | None) -> None:
    """Refuse an archive that is missing, or that has another checksum than the one given."""
    if not archive.is_file():
        raise InputError("no such file", archive)
    if expected is not None:
        with archive.open("rb") as file:
            found = hashlib.file_digest(file, "sha256").hexdigest()
        if found != expected.lower():
            raise DamagedArchiveError(f"the SHA-256 checksum is {found}, not {expected}", archive)


def unpack(
    archive: Path,
    names: list[str],
    folder: Path,
    needs: Sequence[str],
    rates: Mapping[str, float],
    need_all: bool = True,
) -> None:
    """Make folder/name for each sequence, whole or not at all. Reading an entry checks its CRC."""
    try:
        with ZipFile(archive) as zipped:
            paths = {entry: _safe_parts(entry, archive) for entry in zipped.infolist()}
            found = {name: files for name in names if (files := _files_of(name, paths))}
            if not found or (need_all and len(found) < len(names)):
                absent = ", ".join(name for name in names if name not in found)
                raise InputError(f"the archive has no folder called {absent}", archive)
            for name, files in found.items():
                _check_size(files, archive)
                _unpack_sequence(zipped, files, folder / name, needs, rates.get(name))
    except (BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise DamagedArchiveError(f"this is damaged, locked or no zip file ({error})", archive) from None


def _safe_parts(entry: ZipInfo, archive: Path) -> tuple[str, ...]:
    """Windows' rules know both kinds of slash and drive letters, so they are used on every system."""
    path = PureWindowsPath(entry.filename)
    climbs = any(not part.strip(". ") or ":" in part for part in path.parts)
    if path.anchor or climbs or stat.S_ISLNK(entry.external_attr >> 16):
        raise InputError(
            f"the entry {entry.filename!r} is a link or leads outside the target folder", archive
        )
    return path.parts


def _files_of(name: str, paths: dict[ZipInfo, tuple[str, ...]]) -> dict[ZipInfo, Path]:
    """The files below any folder called `name`, each with its path from there."""
    return {
        entry: Path(*parts[parts.index(name) + 1 :])
        for entry, parts in paths.items()
        if name in parts[:-1] and not entry.is_dir() and "__MACOSX" not in parts
    }


def _check_size(files: dict[ZipInfo, Path], archive: Path) -> None:
    """The stated sizes can be trusted: `zipfile` reads no further."""
    size = sum(entry.file_size for entry in files)
    if size > min(MAX_UNPACKED_BYTES, MAX_EXPANSION * archive.stat().st_size):
        raise InputError(f"a sequence would unpack to {size:,} bytes, which is over the limit", archive)


def _unpack_sequence(
    zipped: ZipFile, files: dict[ZipInfo, Path], target: Path, needs: Sequence[str], rate: float | None
) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unpacking-", dir=target.parent) as scratch:
        staged = Path(scratch, target.name)
        for entry, path in track(files.items(), target.name, console=Console(stderr=True), transient=True):
            (staged / path).parent.mkdir(parents=True, exist_ok=True)
            with zipped.open(entry) as source, (staged / path).open("wb") as copy:
                shutil.copyfileobj(source, copy)
        for pattern in needs:
            if not any(staged.glob(pattern)):
                raise InputError(f"{target.name} has no {pattern} in this archive", zipped.filename)
        if rate is not None:
            state_rate(staged, rate)
        staged.rename(target)
    print(f"unpacked {target} ({len(files)} files)")
