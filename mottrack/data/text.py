"""Decoding of any text file that a user brings."""

import codecs
import locale
import re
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
_XML_ENCODING = re.compile(
    rb"""\s*<\?xml[^>]{0,80}encoding=["']((?:windows-|cp|iso-|koi|gb|big5|euc-|shift_)[\w-]{0,9})["']""", re.I
)
_CHUNK_BYTES = 2**22
_END_OF_FILE = "\x1a"  # Windows' `copy` appends it


def read_text(path: str | PathLike[str], *, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a legacy code page, with plain newlines."""
    return decode(read_bytes(Path(path), max_bytes), path)[0]


def decode(data: bytes | bytearray, path: str | PathLike[str]) -> tuple[str, str | None]:
    """The text, and a note if its code page had to be guessed."""
    text, guess = _decode(data)
    if text is None or "\0" in text:
        raise InputError("this is not a text file, or it is damaged", path)
    note = (
        guess
        and f"{Path(path).name} is not UTF-8, and was read as {guess}; if names look wrong, save it as UTF-8"
    )
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").removesuffix(
        _END_OF_FILE
    ), note


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytearray:
    """The content of a file or a pipe."""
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


def _decode(data: bytes | bytearray) -> tuple[str | None, str | None]:
    """The text if it is any, and the code page if that is a guess."""
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide), None
        except UnicodeDecodeError:
            return None, None
    declared = _XML_ENCODING.match(data)
    for encoding in ("utf-8", *([declared[1].decode()] if declared else [])):
        with suppress(UnicodeError, LookupError):
            return data.decode(encoding), None
    with suppress(UnicodeDecodeError):
        return data.decode(locale.getencoding()), locale.getencoding()
    # Digits and separators are the same in every code page, and this keeps different names different.
    return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES), "Western European"


def _wide_encoding(data: bytes | bytearray) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(odd - even) > len(start) / 4:  # UTF-16 without a mark: every other byte of ASCII text is zero
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
