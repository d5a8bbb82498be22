"""Writing a file so that it is either whole or untouched, and the paths and names that it can have."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from mottrack.core.errors import InputError

# What a write leaves behind when the process is killed during it.
PARTIAL_FILES = ".mottrack-*.partial"


def atomic_write(path: str | PathLike[str], content: str | bytes) -> None:
    """Replace the file in one step, making its folders. Text is written as UTF-8 with its own line ends."""
    target = Path(path)
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # a device or a pipe, such as /dev/stdout, must not be replaced
        else:
            with replacing(target) as file:
                file.write(data)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None


def can_spell(name: str) -> bool:
    """Whether the locale has every letter of this file name."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return False
    return True


def unspellable(name: str) -> InputError:
    return InputError(
        f"this system's locale ({sys.getfilesystemencoding()}) cannot spell the file name '{name}'; "
        "set PYTHONUTF8=1, or use a UTF-8 locale such as LC_ALL=C.UTF-8"
    )


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file, which takes the place of this one once it is whole."""
    target = path.resolve()
    if not target.parent.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(PARTIAL_FILES.replace("*", os.urandom(8).hex()))
    file = partial.open("xb")
    try:
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def check_output(output: Path, inputs: Iterable[Path]) -> None:
    """Refuse a path that cannot be written, or that is one of `inputs` under any name."""
    if output.is_dir():
        raise InputError("this is a folder; give the name of a file to write", output)
    if output.exists():
        if any(one.exists() and output.samefile(one) for one in inputs):
            raise InputError(
                "this is one of the inputs and will not be overwritten; write to another file", output
            )
        if not output.is_file():  # a device or a pipe
            return
    folder = next(parent for parent in output.resolve().parents if parent.exists())
    if not folder.is_dir():
        raise InputError(f"cannot be written, because '{folder}' is a file", output)
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot be written, because the folder '{folder}' is read-only", output)
