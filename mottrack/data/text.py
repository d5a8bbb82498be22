"""Decoding of any text file that a user brings."""

import codecs
import locale
from contextlib import suppress
from os import PathLike
from pathlib import Path

from mottrack.core.errors import InputError
from mottrack.data.limits import MAX_FILE_BYTES

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_CHUNK_BYTES = 2**22
_END_OF_FILE = "\x1a"  # Windows' `copy` appends it


def read_text(path: str | PathLike[str], *, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a legacy code page, with plain newlines."""
    text = _decode(_read_bytes(Path(path), max_bytes))
    if text is None or "\0" in text:
        raise InputError("this is not a text file, or it is damaged", path)
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").removesuffix(_END_OF_FILE)


def _read_bytes(path: Path, max_bytes: int) -> bytearray:
    if path.is_dir():
        raise InputError("expected a file, but this is a folder", path)
    data = bytearray()
    try:
        size = path.stat().st_size
        with path.open("rb") as file:  # in chunks, since a pipe does not state its size
            while size <= max_bytes and (chunk := file.read(_CHUNK_BYTES)):
                data += chunk
                size = max(size, len(data))
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except OSError as error:
        raise InputError(f"cannot read this file: {error.strerror}", path) from None
    if size > max_bytes:
        raise InputError(f"the file is larger than the limit of {max_bytes / 2**20:,g} MiB", path)
    return data


def _decode(data: bytearray) -> str | None:
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide)
        except UnicodeDecodeError:
            return None
    for encoding in ("utf-8", locale.getencoding()):
        with suppress(UnicodeDecodeError):
            return data.decode(encoding)
    # Digits and separators are the same in every code page, and this keeps different names different.
    return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)


def _wide_encoding(data: bytearray) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(odd - even) > len(start) / 4:  # UTF-16 without a mark: every other byte of ASCII text is zero
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
