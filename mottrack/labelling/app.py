"""What the labelling page may ask of its server, and who may ask."""

import hashlib
import json
import secrets
import threading
from collections.abc import Callable, Iterable, Sequence
from importlib.resources import files
from pathlib import PurePath
from typing import Any

from pydantic import ValidationError
from werkzeug.exceptions import (
    BadRequest,
    Conflict,
    Forbidden,
    HTTPException,
    InternalServerError,
    NotFound,
    UnsupportedMediaType,
)
from werkzeug.routing import Map, Rule, Submount
from werkzeug.wrappers import Request, Response

from mottrack.core.classes import NO_CLASS
from mottrack.core.errors import InputError
from mottrack.labelling.clips import Clip
from mottrack.labelling.frames import Checked, Frames
from mottrack.labelling.pictures import FrameJpegs
from mottrack.labelling.store import first_fault

MAX_BODY_BYTES = 2**24  # some 200,000 boxes

_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_ROUTES = [
    Rule("/", endpoint="page", methods=["GET"]),
    Rule("/<name>", endpoint="page", methods=["GET"]),
    Rule("/api/run", endpoint="run", methods=["GET"]),
    Rule("/api/finish", endpoint="finish", methods=["POST"]),
    Rule("/api/clips/<key>", endpoint="labels", methods=["GET"]),
    Rule("/api/clips/<key>", endpoint="save", methods=["PATCH"]),
    Rule("/api/clips/<key>/<any(still,moving):use>/<int:number>.jpg", endpoint="picture", methods=["GET"]),
]


class _Change(Checked):
    """Frames that replace those of the labels at `revision`."""

    revision: str
    frames: Frames


class LabellingApp:
    """A WSGI application for 127.0.0.1:`port`, with everything below /`token`/.

    `next_command` is what the user should type in the end, and `finished` is set when the page says so.
    """

    def __init__(self, clips: Sequence[Clip], port: int, token: str, next_command: str) -> None:
        self.finished = threading.Event()
        self.saving = threading.Lock()
        self._clips = {_key(clip): clip for clip in clips}
        self._pictures = {key: FrameJpegs(clip.footage) for key, clip in self._clips.items()}
        self._hosts = {f"127.0.0.1:{port}", f"localhost:{port}"}
        self._token, self._next_command = token, next_command
        self._routes = Map([Submount(f"/{token}", [rule.empty() for rule in _ROUTES])])
        self._page = {one.name: one for one in (files("mottrack.labelling") / "page").iterdir()}
        self._page["theme.css"] = files("mottrack.core") / "theme.css"

    def __call__(self, environ: dict[str, Any], start_response: Callable[..., Any]) -> Iterable[bytes]:
        request = Request(environ)
        request.max_content_length = MAX_BODY_BYTES
        try:
            response = self._answer(request)
        except HTTPException as refusal:
            response = Response(refusal.description, refusal.code, refusal.get_headers(environ), "text/plain")
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response(environ, start_response)

    def _answer(self, request: Request) -> Response:
        self._admit(request)
        endpoint, arguments = self._routes.bind_to_environ(request.environ).match()
        try:
            return getattr(self, f"_on_{endpoint}")(request, **arguments)
        except (InputError, OSError) as error:
            raise InternalServerError(_printable(str(error))) from None

    def _admit(self, request: Request) -> None:
        """Another site can reach this port through the user's browser, even under a host name of its own."""
        if (host := request.headers.get("Host")) not in self._hosts:
            raise Forbidden("This page is served to 127.0.0.1 alone.")
        origin = request.headers.get("Origin")
        if origin != f"http://{host}" and (origin is not None or request.method not in ("GET", "HEAD")):
            raise Forbidden("Only the labelling page may ask this.")
        if not secrets.compare_digest(request.path.split("/")[1].encode(), self._token.encode()):
            raise Forbidden("Open the whole address that 'mottrack label' printed.")

    def _on_page(self, request: Request, name: str = "index.html") -> Response:
        if name not in self._page or (media_type := _MEDIA_TYPES.get(PurePath(name).suffix)) is None:
            raise NotFound
        return Response(self._page[name].read_bytes(), mimetype=media_type)

    def _on_run(self, request: Request) -> Response:
        with self.saving:
            for clip in self._clips.values():
                clip.store.refresh()
            clips = [_summary(key, clip) for key, clip in self._clips.items()]
        return _json({"clips": clips, "nextCommand": self._next_command})

    def _on_labels(self, request: Request, key: str) -> Response:
        store = self._clip(key).store
        with self.saving:
            frames = {number: frame.model_dump() for number, frame in store.frames.items()}
            return _json({"revision": store.revision, "classes": store.classes, "frames": frames})

    def _on_save(self, request: Request, key: str) -> Response:
        store = self._clip(key).store
        if request.mimetype != "application/json":
            raise UnsupportedMediaType
        try:
            change = _Change.model_validate_json(request.get_data())
        except ValidationError as invalid:
            raise BadRequest(first_fault(invalid)) from None
        with self.saving:
            store.refresh()
            if change.revision != store.revision:
                raise Conflict("The labels have been changed elsewhere.")
            if not change.frames.keys() <= store.frames.keys():
                raise BadRequest("This frame is not among those to label.")
            used = {box.class_id for frame in change.frames.values() for box in frame.boxes}
            if not used <= {NO_CLASS, *store.classes}:
                raise BadRequest("This run has no such class.")
            store.update(change.frames)
            return _json({"revision": store.revision})

    def _on_picture(self, request: Request, key: str, use: str, number: int) -> Response:
        if not 1 <= number <= self._clip(key).length:
            raise NotFound
        return Response(self._pictures[key].jpeg(number, use == "moving"), mimetype="image/jpeg")

    def _on_finish(self, request: Request) -> Response:
        response = _json({})
        response.call_on_close(self.finished.set)
        return response

    def _clip(self, key: str) -> Clip:
        if key not in self._clips:
            raise NotFound("This sequence is not being labelled now.")
        return self._clips[key]


def _key(clip: Clip) -> str:
    """Names the footage too, so that a tab left open cannot save into other footage of the same name."""
    return hashlib.sha256(json.dumps([clip.name, clip.footage_hash]).encode()).hexdigest()[:16]


def _summary(key: str, clip: Clip) -> dict[str, Any]:
    return {
        "key": key,
        "name": clip.name,
        "size": clip.footage.size,
        "fps": clip.footage.fps,
        "hasTruth": clip.has_truth,
        "revision": clip.store.revision,
        "confirmed": len(clip.store.confirmed),
        "total": len(clip.store.frames),
    }


def _json(content: dict[str, Any]) -> Response:
    return Response(json.dumps(content), mimetype="application/json")


def _printable(text: str) -> str:
    """A path may hold bytes that are no text."""
    return text.encode(errors="replace").decode()
