"""A download that shows its progress and goes on from where it stopped."""

import hashlib
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from rich.console import Console
from rich.progress import DownloadColumn, Progress, TransferSpeedColumn

from mottrack.core.errors import InputError, MottrackError

_ATTEMPTS = 3
_TIMEOUT_SECONDS = 60
_CHUNK_BYTES = 2**16


def download(url: str, folder: Path) -> Path:
    """The whole file, in `folder`. After a failure the part that came stays there for the next call."""
    if not url.startswith(("http://", "https://")):
        raise InputError(f"'{url}' is not an http(s) address; for a file on this machine use --archive")
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{hashlib.sha256(url.encode()).hexdigest()[:16]}.zip"
    part, version = target.with_suffix(".part"), target.with_suffix(".version")
    if target.exists():
        return target
    for _ in range(_ATTEMPTS):
        try:
            _continue(url, part, version)
        except HTTPError as error:
            cause = f"the server answered {error.code} {error.reason}"
            if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                part.unlink(missing_ok=True)
        except (OSError, HTTPException, ValueError) as error:
            cause = str(getattr(error, "reason", error))
        else:
            version.unlink()
            return part.replace(target)
    raise MottrackError(
        f"cannot download {url}: {cause}. Run the command again to resume, "
        "or get the file another way and pass it with --archive"
    )


def _continue(url: str, part: Path, version: Path) -> None:
    """Ask for the rest. A server whose file has changed, or that cannot resume, sends all of it."""
    have = part.stat().st_size if part.exists() else 0
    headers = {"User-Agent": "mottrack"} | ({"Range": f"bytes={have}-"} if have else {})
    if have and version.exists() and (known := version.read_text()):
        headers["If-Range"] = known
    with urlopen(Request(url, headers=headers), timeout=_TIMEOUT_SECONDS) as response:
        if response.status != HTTPStatus.PARTIAL_CONTENT:
            have = 0
        elif not response.headers.get("Content-Range", "").startswith(f"bytes {have}-"):
            part.unlink(missing_ok=True)
            raise HTTPException("the server sent another part than the one asked for")
        version.write_text(response.headers.get("ETag") or response.headers.get("Last-Modified") or "")
        _receive(response, part, have, url.rpartition("/")[2])


def _receive(response: HTTPResponse, part: Path, have: int, label: str) -> None:
    total = None if response.length is None else have + response.length
    columns = *Progress.get_default_columns(), DownloadColumn(), TransferSpeedColumn()
    with part.open("ab" if have else "wb") as file, Progress(*columns, console=Console(stderr=True)) as bar:
        task = bar.add_task(label, total=total, completed=have)
        while chunk := response.read1(_CHUNK_BYTES):
            have += file.write(chunk)
            bar.update(task, completed=have)
    if total is not None and have < total:
        raise HTTPException(f"the connection closed after {have:,} of {total:,} bytes")
