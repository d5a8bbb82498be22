"""Hashes of everything that a stored result depends on. Content counts; paths and dates do not."""

import ast
import hashlib
import inspect
import json
import platform
import secrets
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from itertools import chain
from pathlib import Path
from typing import Any

from mottrack.appearance import APPEARANCE_MODELS
from mottrack.core.detections import Detections
from mottrack.core.errors import MottrackError
from mottrack.core.models import model_path
from mottrack.core.network import weight_files
from mottrack.core.tracks import Tracks
from mottrack.core.version import __version__

# Parameters that name an input file. Any other path might be one that the component writes to.
FILE_PARAMETERS = ("model", "weights", "backbone", "head", "reid")

_LIBRARIES = ("numpy", "scipy", "numba", "opencv-python", "opencv-python-headless", "av")
# Libraries on which the results of one module depend, and no others.
_LIBRARIES_OF = {
    "mottrack.trackers.peers": ("trackers", "supervision"),
    "mottrack.detectors.onnx.detector": ("onnxruntime",),
    "mottrack.metrics": ("motmetrics",),
}

_first_seen: dict[Path, str] = {}


def of(*parts: Any) -> str:
    """The hash of values that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def of_file(path: Path) -> str:
    """The hash of a file, or of the files in a folder."""
    if path.is_dir():
        return of(*[(file.name, of_file(file)) for file in sorted(path.iterdir()) if file.is_file()])
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def of_frames(files: list[Path]) -> str:
    """One hash for a sequence's images or its video."""
    return of(*map(of_file, files))


def matches(path: Path, expected: str | None) -> bool:
    """Whether the file is still the one that had this hash."""
    return path.is_file() and of_file(path) == expected


def matches_as_text(path: Path, expected: str) -> bool:
    """The same, but for the line ends, which Git may have changed on Windows."""
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest() == expected


def of_tracks(tracks: Tracks | None) -> str | None:
    if tracks is None:
        return None
    return _of_arrays(
        tracks.frames, tracks.ids, tracks.boxes, tracks.scores, tracks.classes, tracks.visibility
    )


def of_detections(detections: Mapping[int, Detections] | None) -> str:
    frames = sorted((int(number), found) for number, found in (detections or {}).items() if len(found))
    boxes = [(number, _of_arrays(found.boxes, found.scores, found.classes)) for number, found in frames]
    return of(*boxes, *[_of_arrays(found.embeddings) for _, found in frames if found.embeddings is not None])


def of_component(component: Any, params: Mapping[str, Any]) -> str:
    """A class or function with its code, its parameters, and the files and models that those name."""
    named = [_of_named(key, value) for key, value in sorted(params.items()) if isinstance(value, str)]
    return of(getattr(component, "__qualname__", None), _of_code(component), params, named)


def of_source(component: Any) -> str:
    """mottrack's version, and the component's modules with all that they import, libraries apart."""
    sources: dict[str, str] = {}
    for name in _modules(component):
        if (file := getattr(sys.modules.get(name), "__file__", None)) is None:
            sources[name] = _source_without_file(component)
        else:
            levels = name.count(".") + (Path(file).stem == "__init__")
            _add_sources(name, Path(file), Path(file).absolute().parents[levels], sources)
    return of(__version__, sources)


def versions() -> dict[str, str]:
    """The versions of mottrack, Python, and the installed libraries that results depend on."""
    optional = [name for names in _LIBRARIES_OF.values() for name in names]
    return {
        "mottrack": __version__,
        "python": platform.python_version(),
        **_installed(*_LIBRARIES, *optional),
    }


@cache
def _installed(*names: str) -> dict[str, str]:
    found = {name: next(iter(metadata.distributions(name=name)), None) for name in names}
    return {name: distribution.version for name, distribution in found.items() if distribution}


def _of_arrays(*arrays: Any) -> str:
    return hashlib.sha256(
        b"|".join(b"" if array is None else array.tobytes() for array in arrays)
    ).hexdigest()


def _of_named(key: str, text: str) -> str | None:
    """What a parameter's text stands for: a model file, an appearance model, or nothing."""
    with suppress(OSError, RuntimeError, MottrackError):
        if key in FILE_PARAMETERS and (model := model_path(text)).is_file():
            return of(*[of_file(file) for file in (model, *weight_files(model)) if file.is_file()])
        if key == "appearance":
            return _of_code(APPEARANCE_MODELS.load(text))
    return None


def _of_code(component: Any) -> str:
    """The source, and the versions of the libraries that it runs on."""
    modules = _modules(component)
    own = [names for prefix, names in _LIBRARIES_OF.items() if any(one.startswith(prefix) for one in modules)]
    return of(of_source(component), _installed(*_LIBRARIES, *chain(*own)))


def _modules(component: Any) -> set[str]:
    owners = component.__mro__ if isinstance(component, type) else [component]
    return {getattr(owner, "__module__", None) or "" for owner in owners} - sys.stdlib_module_names


def _source_without_file(component: Any) -> str:
    try:
        return inspect.getsource(component)
    except (OSError, TypeError):
        return secrets.token_hex()  # typed at a prompt: nothing shows that it is unchanged


def _add_sources(name: str, file: Path, root: Path, sources: dict[str, str]) -> None:
    if name in sources:
        return
    code = file.read_bytes()
    now = hashlib.sha256(code).hexdigest()
    # After an edit, a long-lived process may still run the old code: its results must not pass for the new.
    sources[name] = _first_seen.setdefault(file, now) + now
    package = name if file.stem == "__init__" else name.rpartition(".")[0]
    among_libraries = root.name in ("site-packages", "dist-packages")
    for imported in _imports(code, package) if file.suffix == ".py" else ():
        if among_libraries and imported.partition(".")[0] != name.partition(".")[0]:
            continue
        place = root.joinpath(*imported.split("."))
        for candidate in (place / "__init__.py", place.with_name(f"{place.name}.py")):
            if candidate.is_file():
                _add_sources(imported, candidate, root, sources)


@lru_cache(maxsize=512)
def _imports(code: bytes, package: str) -> tuple[str, ...]:
    try:
        return tuple(_imported_names(ast.parse(code), package))
    except SyntaxError:
        return ()


def _imported_names(tree: ast.AST, package: str) -> Iterator[str]:
    """Every name that might be a module, since `from a import b` does not say whether `a.b` is one."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = package.rsplit(".", node.level - 1)[0] if node.level else ""
            if module := ".".join(filter(None, [parent, node.module])):
                yield module
                yield from (f"{module}.{alias.name}" for alias in node.names)
