"""Hashes of everything that a stored result depends on. Content counts; paths and dates do not."""

import ast
import hashlib
import inspect
import json
import platform
import secrets
import sys
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any

from mottrack.appearance import APPEARANCE_MODELS
from mottrack.core.detections import Detections
from mottrack.core.errors import MottrackError
from mottrack.core.tracks import Tracks
from mottrack.core.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "opencv-python", "opencv-python-headless", "av")
# Libraries on which the results of one module depend, and no others.
_LIBRARIES_OF = {
    "mottrack.trackers.peers": ("trackers", "supervision"),
    "mottrack.detectors.onnx": ("onnxruntime",),
    "mottrack.metrics": ("motmetrics",),
}


def of(*parts: Any) -> str:
    """The hash of values that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def of_file(path: Path) -> str:
    """The hash of a file, or of the files in a folder."""
    if path.is_dir():
        return of(*[(file.name, of_file(file)) for file in sorted(path.iterdir()) if file.is_file()])
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def matches(path: Path, expected: str | None) -> bool:
    """Whether the file is still the one that had this hash."""
    return path.is_file() and of_file(path) == expected


def of_tracks(tracks: Tracks | None) -> str | None:
    if tracks is None:
        return None
    return _of_arrays(
        tracks.frames, tracks.ids, tracks.boxes, tracks.scores, tracks.classes, tracks.visibility
    )


def of_detections(detections: Mapping[int, Detections] | None) -> str:
    frames = sorted((int(number), found) for number, found in (detections or {}).items() if len(found))
    return of(*[(number, _of_arrays(found.boxes, found.scores, found.classes)) for number, found in frames])


def of_component(component: Any, params: Mapping[str, Any]) -> str:
    """A class or function with its code, its parameters, and the files and models that those name."""
    named = [_of_named(value) for value in params.values() if isinstance(value, str)]
    return of(getattr(component, "__qualname__", None), _of_code(component), params, named)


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


def _of_named(text: str) -> str | None:
    """What a parameter's text stands for: a file, an appearance model, or nothing."""
    try:
        if Path(text).is_file():
            return of_file(Path(text))
        if text.partition(":")[0] in sys.modules or text in APPEARANCE_MODELS.names():
            return _of_code(APPEARANCE_MODELS.load(text))
    except (OSError, MottrackError):
        pass
    return None


def _of_code(component: Any) -> str:
    """The versions, and the source of the component's modules and of what they import, libraries apart."""
    owners = component.__mro__ if isinstance(component, type) else [component]
    modules = {getattr(owner, "__module__", None) or "" for owner in owners} - sys.stdlib_module_names
    sources: dict[str, str] = {}
    for name in modules:
        file = getattr(sys.modules.get(name), "__file__", None)
        if file is None:
            sources[name] = _source_without_file(component)
        else:
            levels = name.count(".") + (Path(file).stem == "__init__")
            _add_sources(name, Path(file), Path(file).parents[levels], sources)
    libraries = [
        library
        for prefix, names in _LIBRARIES_OF.items()
        if any(module.startswith(prefix) for module in modules)
        for library in names
    ]
    return of(__version__, _installed(*_LIBRARIES, *libraries), sources)


def _source_without_file(component: Any) -> str:
    try:
        return inspect.getsource(component)
    except (OSError, TypeError):
        return secrets.token_hex()  # typed at a prompt: nothing shows that it is unchanged


def _add_sources(name: str, file: Path, root: Path, sources: dict[str, str]) -> None:
    if name in sources:
        return
    code = file.read_bytes()
    sources[name] = hashlib.sha256(code).hexdigest()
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
