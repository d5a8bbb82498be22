"""Serving the labelling page on this machine alone."""

import hashlib
import os
import re
import secrets
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from werkzeug.serving import WSGIRequestHandler, make_server

from mottrack.core.errors import InputError
from mottrack.labelling.app import LabellingApp
from mottrack.labelling.clips import Clip

_HOST = "127.0.0.1"


class _QuietHandler(WSGIRequestHandler):
    timeout = 60  # a connection that says nothing must not hold its thread for good

    def log(self, type: str, message: str, *args: Any) -> None:
        """Each line would show the token."""


def serve(
    run: Path, clips: Sequence[Clip], next_command: str, port: int | None, announce: Callable[[str], None]
) -> None:
    """Serve until the page finishes or the user interrupts. `announce` gets the address once it works."""
    memo = _address_file(run)
    last_port, token = _last_address(memo)
    with _listen(port, last_port) as listener:
        port = listener.getsockname()[1]
        if port != last_port:  # whatever has the old port now may have been sent the old token
            token = secrets.token_urlsafe(24)
        app = LabellingApp(clips, port, token, next_command)
        server = make_server(_HOST, port, app, True, request_handler=_QuietHandler, fd=listener.fileno())
    _remember(memo, port, token)
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            announce(f"http://{_HOST}:{port}/{token}/")
            while not app.finished.wait(0.2):  # on Windows, Ctrl-C cannot end an endless wait
                pass
    finally:
        signal.signal(signal.SIGTERM, previous)
        server.shutdown()
        app.saving.acquire()  # lets a save end, and none begin


def open_browser(address: str) -> bool:
    """False without a display, where Python would start a text browser in the terminal."""
    has_display = sys.platform in ("win32", "darwin") or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )
    if has_display:  # some browsers return only when they are closed
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    return has_display


def _listen(port: int | None, last_port: int) -> socket.socket:
    try:
        return socket.create_server((_HOST, port or last_port))
    except OSError as error:
        if port:
            cause = os.strerror(error.errno or 0)
            raise InputError(f"port {port} cannot be used ({cause}); choose another, or none") from None
        return socket.create_server((_HOST, 0))


def _address_file(run: Path) -> Path:
    """Not in the run folder, which gets shared, and may come from someone who would then know the token."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return cache / "mottrack" / "label" / hashlib.sha256(os.fsencode(run.resolve())).hexdigest()[:32]


def _last_address(memo: Path) -> tuple[int, str]:
    """A server that comes back at its old address gets the changes that an open tab could not save."""
    with suppress(OSError, ValueError):
        found = re.fullmatch(r"([0-9]{1,5}) ([\w-]{32})", memo.read_text("ascii"))
        if found and int(found[1]) < 2**16:
            return int(found[1]), found[2]
    return 0, ""


def _remember(memo: Path, port: int, token: str) -> None:
    with suppress(OSError):  # without a cache folder, each start has a new address
        memo.parent.mkdir(0o700, parents=True, exist_ok=True)
        memo.touch(0o600)
        memo.write_text(f"{port} {token}", "ascii")
