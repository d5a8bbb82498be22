"""Models by name: fetched from their authors on first use, checked, and kept in the user's cache."""

import hashlib
import logging
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from mottrack.core.errors import InputError, import_extra

Purpose = Literal["detection", "re-identification"]

FOLDER_VARIABLE, MIRROR_VARIABLE = "MOTTRACK_MODELS", "MOTTRACK_MODEL_MIRROR"
_SECONDS_TO_CONNECT, _SECONDS_OF_SILENCE = 5, 20
_CHUNK_BYTES = 1 << 16


@dataclass(frozen=True)
class NamedModel:
    """`file` lies at the authors' address `home`, and has `size` bytes."""

    purpose: Purpose
    summary: str
    licence: str
    home: str
    file: str
    size: int
    sha256: str

    @property
    def address(self) -> str:
        return f"{self.home}/{self.file}"

    @property
    def source(self) -> str:
        """Where it is fetched from: its address, or a mirror and nowhere else."""
        mirror = os.environ.get(MIRROR_VARIABLE)
        return f"{mirror.rstrip('/')}/{self.file}" if mirror else self.address

    @property
    def path(self) -> Path:
        import pooch

        folder = os.environ.get(FOLDER_VARIABLE) or pooch.os_cache("mottrack") / "models"
        return Path(folder).expanduser() / self.file

    @property
    def megabytes(self) -> str:
        return f"{self.size / 1e6:.1f} MB"


_YOLOX = "https://github.com/Megvii-BaseDetection/YOLOX/releases/download/0.1.1rc0"
_OPEN_MODEL_ZOO = "https://storage.openvinotoolkit.org/repositories/open_model_zoo/2023.0/models_bin/1"

MODELS = {
    "yolox-nano": NamedModel(
        "detection",
        "Megvii's YOLOX-Nano, a quick detector of people, vehicles and the rest of COCO's 80 classes.",
        "Apache-2.0",
        _YOLOX,
        "yolox_nano.onnx",
        3_659_407,
        "c789161ed43c8269fcd4e67c67eeeb4e80c622da2eb296a20bc6007bd18a0b7d",
    ),
    "yolox-s": NamedModel(
        "detection",
        "Megvii's YOLOX-S: the same classes, slower, and better on small targets.",
        "Apache-2.0",
        _YOLOX,
        "yolox_s.onnx",
        35_858_002,
        "c5c2d13e59ae883e6af3b45daea64af4833a4951c92d116ec270d9ddbe998063",
    ),
    "person-reid": NamedModel(
        "re-identification",
        "Intel's person-reidentification-retail-0286, which tells people apart.",
        "Apache-2.0",
        f"{_OPEN_MODEL_ZOO}/person-reidentification-retail-0286",
        "person-reidentification-retail-0270.onnx",  # Intel's file is numbered unlike its model
        6_147_141,
        "8f1c90c54cd60d3c1183ce37ea21d654a7cbdad6b2e9a38f56ac767deb09e111",
    ),
}


def model_path(given: str | os.PathLike[str]) -> Path:
    """Where this file or named model lies, or would. A file wins over a name, and nothing is fetched."""
    model = _named(given)
    return model.path if model else Path(given).expanduser()


def model_file(
    given: str | os.PathLike[str], purpose: Purpose, note: Callable[[str], None] = warnings.warn
) -> Path:
    """The same, once it is there. `note` is told of a file in the cache that is not the authors' own."""
    model, path = _named(given), model_path(given)
    choices = " or ".join(name for name, one in MODELS.items() if one.purpose == purpose)
    if model is None:
        if not path.exists():
            raise InputError(f"the model file does not exist; give an ONNX file, or the name {choices}", path)
        return path
    if model.purpose != purpose:
        raise InputError(f"{given} is a model for {model.purpose}; for {purpose}, use {choices}")
    import_extra("onnxruntime", "onnx")  # before a download that would be of no use
    if _is_intact(model):
        return path
    # A download gets its name only once it is whole, so a file without a receipt is the user's own choice,
    # such as another export. At the authors' very size it can only be a damaged copy of theirs.
    if path.is_file() and not _receipt(model).exists() and path.stat().st_size not in (0, model.size):
        note(f"{path} is used as {given}, but it is not the authors' file; delete it to fetch theirs")
    else:
        _fetch(str(given), model)
    return path


def _named(given: str | os.PathLike[str]) -> NamedModel | None:
    model = MODELS.get(os.fspath(given))
    return None if model is None or Path(given).is_file() else model


def _is_intact(model: NamedModel) -> bool:
    return model.path.is_file() and hashlib.sha256(model.path.read_bytes()).hexdigest() == model.sha256


def _receipt(model: NamedModel) -> Path:
    return model.path.with_suffix(".fetched")


def _fetch(name: str, model: NamedModel) -> None:
    import pooch
    from filelock import FileLock

    path, shown = model.path, re.sub("//.*@", "//", model.source)  # a mirror may have a password
    timeout = _SECONDS_TO_CONNECT, _SECONDS_OF_SILENCE
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_suffix(".lock")):
            if _is_intact(model):  # another process was quicker
                return
            print(f"Fetching {name} ({model.megabytes}, {model.licence}) from {shown}", file=sys.stderr)
            path.unlink(missing_ok=True)
            _receipt(model).unlink(missing_ok=True)
            with _silenced(pooch.get_logger()), _progress_bar(name, model.size) as meter:
                download = pooch.HTTPDownloader(meter, _CHUNK_BYTES, timeout=timeout)
                pooch.retrieve(model.source, model.sha256, path.name, path.parent, downloader=download)
            path.chmod(0o644)  # a temporary file is its owner's alone, and a cache may be shared
            _receipt(model).touch()
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot fetch {name}{'' if shown == model.address else f' from {shown}'}: {_cause(error)}. "
            f"Get {model.address} in some other way, and save it as {path}"
        ) from None


def _cause(error: Exception) -> str:
    """In few words, and without the address, which the messages of requests repeat."""
    import requests

    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answers with status {error.response.status_code}"
    if isinstance(error, requests.exceptions.SSLError):
        return "the connection is not secure"
    if isinstance(error, requests.RequestException):
        is_malformed = isinstance(error, ValueError)
        return (
            f"{MIRROR_VARIABLE} is no http(s) address" if is_malformed else "no connection, or it broke off"
        )
    if isinstance(error, OSError):
        return f"its folder cannot be written ({error.strerror or error}); {FOLDER_VARIABLE} names another"
    return "what arrived has the wrong checksum, and was deleted"


@dataclass
class _Meter:
    """What pooch asks of a progress bar."""

    update: Callable[[int], None]
    total: int = 0

    def reset(self) -> None:
        """Pooch calls this and `close` at the end."""

    close = reset


@contextmanager
def _progress_bar(name: str, size: int) -> Iterator[_Meter]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        yield _Meter(partial(bar.advance, bar.add_task(name, total=size)))


@contextmanager
def _silenced(logger: logging.Logger) -> Iterator[None]:
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before
