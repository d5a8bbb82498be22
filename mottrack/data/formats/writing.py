"""Writing annotations, with the file beside them that holds what their format cannot."""

from pathlib import Path

from mottrack.core.errors import InputError, unknown_name
from mottrack.core.files import atomic_write
from mottrack.core.tracks import Tracks
from mottrack.data.formats.extras import SUFFIX
from mottrack.data.formats.interface import Written
from mottrack.data.formats.known import FORMATS

WRITERS = {one.name.lower(): one.write for one in FORMATS if one.write}


def as_format(tracks: Tracks, name: str) -> Written:
    if name.lower() not in WRITERS:
        raise InputError(unknown_name("format", name, WRITERS))
    return WRITERS[name.lower()](tracks)


def extras_file(path: Path) -> Path:
    return path.with_name(path.name + SUFFIX)


def has_neighbours(path: Path) -> bool:
    """A pipe or standard output has nothing beside it."""
    return path.is_file() and not (path.absolute().is_relative_to("/dev") and path.is_symlink())


def store(path: Path, written: Written) -> None:
    """Each file is replaced whole or not at all. Extras of an earlier file must not pass for this one's."""
    atomic_write(path, written.text)
    if not has_neighbours(path):
        return
    if written.extras is None:
        extras_file(path).unlink(missing_ok=True)
    else:
        atomic_write(extras_file(path), written.extras)
