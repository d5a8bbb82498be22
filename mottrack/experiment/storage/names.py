"""Users' labels and sequence names, made safe as file names and as spreadsheet cells."""

import hashlib
import re

from mottrack.core.files import can_spell, unspellable

_MAX_NAME_BYTES = 120
_UNSAFE = re.compile(r'[\x00-\x1f\x7f/\\:*?"<>|%\ud800-\udfff]|\A[. ]|[. ]\Z')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|\Z)", re.IGNORECASE)


def file_name(name: str) -> str:
    """`name` itself where every file system takes it; otherwise with %XX escapes, and cut if long."""
    safe = _UNSAFE.sub(lambda found: _escape(found[0]), name)
    if not can_spell(safe):
        raise unspellable(name)
    if _WINDOWS_DEVICE.match(safe):
        safe = _escape(safe[0]) + safe[1:]
    encoded = safe.encode()
    if len(encoded) <= _MAX_NAME_BYTES:
        return safe
    return f"{encoded[:100].decode(errors='ignore')}%-{hashlib.sha256(encoded).hexdigest()[:16]}"


def spreadsheet_text(text: str) -> str:
    """A CSV cell that a spreadsheet will not run as a formula."""
    runs = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if runs else text


def _escape(character: str) -> str:
    return "".join(f"%{byte:02X}" for byte in character.encode(errors="surrogatepass"))
