"""Telling a camera or a stream from a file, and naming it without its password."""

import os
import re
from dataclasses import dataclass, field
from numbers import Integral
from os import PathLike
from pathlib import Path
from urllib.parse import quote

from mottrack.core.errors import InputError

_SCHEMES = ("rtsp", "rtsps", "http", "https")
_CAMERA = re.compile(r"(?:/dev/video)?([0-9]{1,4})")
_ADDRESS = re.compile(r"([a-z][a-z0-9+.-]+):([/\\]+)(.*)", re.IGNORECASE | re.DOTALL)
# Also as a Path leaves it, behind a folder and with one slash, or as user:password@host without a scheme.
_TRACE_OF_ADDRESS = re.compile(r"[a-z0-9]{2}:[/\\]|[^/\\]{2}:.*@", re.IGNORECASE | re.DOTALL)
_PLACE = re.compile(r"(?P<host>\[[\w:.%]+\]|[\w.-]+)(?P<port>:[0-9]{1,5})?(?P<tail>[/?#].*)?", re.DOTALL)
_PLAIN_PATH = re.compile(r"(?:/[\w.-]*(?=[/?#]|\Z))*")


@dataclass(frozen=True)
class Camera:
    number: int

    def __str__(self) -> str:
        return f"camera {self.number}"


@dataclass(frozen=True)
class Address:
    """`url` is for FFmpeg alone. Whatever is printed or stored uses `shown`."""

    url: str = field(repr=False)
    shown: str

    def __str__(self) -> str:
        return self.shown


LiveSource = Camera | Address


def live_source(source: int | str | PathLike[str]) -> LiveSource | None:
    """The camera or stream that is meant, or None for a path. A file or folder named like a number wins."""
    if isinstance(source, Integral):
        if int(source) < 0:
            raise InputError(f"cameras are numbered from 0, so there is no camera {source}")
        return Camera(int(source))
    text = str(source).strip()
    if camera := _CAMERA.fullmatch(text):
        return None if text.isdigit() and os.path.lexists(text) else Camera(int(camera[1]))
    if not (address := _ADDRESS.fullmatch(text)) or os.path.lexists(text):
        return None
    scheme, rest = address[1].lower(), address[3]
    if scheme not in _SCHEMES:
        raise InputError(f"a stream's address must begin with one of {'://, '.join(_SCHEMES)}://")
    login, place = _split_login(rest)
    tail = place["tail"] or ""
    server = place["host"] + (place["port"] or "")
    shown = "…" if "@" in tail else server + _without_secrets(tail)  # it may be a password's end after all
    return Address(
        f"{scheme}://{quote(login, safe='%:') + '@' if login else ''}{server}{tail}", f"{scheme}://{shown}"
    )


def looks_like_address(path: str | PathLike[str]) -> bool:
    """Whether this is no file and may hold a password, so that it must not be shown."""
    return bool(_TRACE_OF_ADDRESS.search(os.fspath(path))) and not os.path.lexists(Path(path).expanduser())


def name_of(source: LiveSource) -> str:
    """Words for a file name."""
    return "-".join(re.findall(r"[\w.]+", str(source).rpartition("://")[2])) or "stream"


def _split_login(rest: str) -> tuple[str, re.Match[str]]:
    """Passwords come with a bare @, /, ? or #, so the login ends at the first @ before a likely host."""
    unlikely = None
    for cut in [-1, *(found.start() for found in re.finditer("@", rest))]:
        login, place = rest[: max(cut, 0)], _PLACE.fullmatch(rest, cut + 1)
        if place and "/" not in login.partition(":")[0]:
            is_sure = place["host"] == "localhost" or re.search(r"\w\.\w|\[", place["host"])
            if is_sure or "@" not in (place["tail"] or "").partition("=")[0]:
                return login, place
            unlikely = unlikely or (login, place)
    if unlikely is None:
        raise InputError("a stream's address must read rtsp://[USER:PASSWORD@]HOST[:PORT]/PATH")
    return unlikely


def _without_secrets(tail: str) -> str:
    """Cameras take passwords under any name, in the query or the path, so only plain folders are shown."""
    plain = _PLAIN_PATH.match(tail)
    assert plain is not None
    return tail if plain[0] == tail else f"{plain[0]}{tail[plain.end()]}…"
