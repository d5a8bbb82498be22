"""Taking a folder for a run or a study: never someone else's folder, and never two writers at once."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mottrack.core.errors import InputError
from mottrack.core.files import PARTIAL_FILES, atomic_write
from mottrack.core.version import __version__

FORMAT_VERSION = 1

_LOCK = ".mottrack.lock"


@contextmanager
def claimed(folder: Path, kind: str) -> Iterator[None]:
    """Hold a folder that is new, empty, or marked by `<kind>.json` as used for this kind of work."""
    marker = folder / f"{kind}.json"
    if folder.exists() and not is_blank(folder):
        if not marker.is_file():
            raise InputError(
                f"this exists and is not a mottrack {kind}; choose another output folder", folder
            )
        read_manifest(folder, kind)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK)  # the system releases it when its holder dies
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            "another mottrack is working here; wait, or choose another output folder", folder
        ) from None
    try:
        for partial in folder.rglob(PARTIAL_FILES):
            partial.unlink(missing_ok=True)
        if not marker.exists():
            write_manifest(folder, kind, {})
        yield
    finally:
        lock.release()


def read_manifest(folder: Path, kind: str) -> dict[str, Any]:
    """The content of `<kind>.json`, if this release can read it."""
    marker = folder / f"{kind}.json"
    if not marker.is_file():
        lack = f"it has no {marker.name}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"not a mottrack {kind}: {lack}", folder)
    manifest = read_json(marker)
    found = manifest.get("format_version")
    if type(found) is int and found > FORMAT_VERSION:
        raise InputError(
            f"this {kind} has format {found}, from a newer mottrack; "
            f"mottrack {__version__} reads formats up to {FORMAT_VERSION}, so please upgrade",
            folder,
        )
    if type(found) is not int or manifest.get("kind") != f"mottrack {kind}":
        raise InputError(f"this file is damaged, or not that of a mottrack {kind}", marker)
    return manifest


def write_manifest(folder: Path, kind: str, content: dict[str, Any]) -> None:
    write_json(
        folder / f"{kind}.json", {"kind": f"mottrack {kind}", "format_version": FORMAT_VERSION} | content
    )


def read_json(path: Path) -> dict[str, Any]:
    """A stored JSON object; an empty one if the file is missing or damaged, so that its work is redone."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}


def write_json(path: Path, content: dict[str, Any]) -> None:
    atomic_write(path, json.dumps(content, indent=1) + "\n")


def is_blank(folder: Path) -> bool:
    """Empty, but for what a run leaves that was killed in its first moment."""
    return folder.is_dir() and all(
        item.name == _LOCK or item.match(PARTIAL_FILES) for item in folder.iterdir()
    )
