"""A run folder is data. It may come from anyone, so the code that it names is never taken from inside it."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from mottrack.core.errors import InputError
from mottrack.core.registry import Registry


@contextmanager
def quarantined(folder: Path) -> Iterator[None]:
    """While the block runs, no module is imported from the folder, whoever asks and by whatever name."""
    guard, search_path = _Guard(folder), list(sys.path)
    sys.meta_path.insert(sys.meta_path.index(PathFinder), guard)
    try:
        yield
    finally:
        sys.meta_path.remove(guard)
        # Loading a plug-in adds the current folder, which may be the run's.
        sys.path[:] = [entry for entry in sys.path if entry in search_path or not guard.covers(entry)]


def load_named(registry: Registry, name: str, base: type, *, may_import: bool) -> type:
    """The subclass of `base` that a run names. A `module:Class` is imported only if `may_import`."""
    module = name.partition(":")[0]
    if ":" in name and module not in sys.modules:
        # Importing a program, such as `pip.__main__` or `antigravity`, starts it.
        is_program = module.endswith("__main__") or module.partition(".")[0] in sys.stdlib_module_names
        if is_program or not may_import:
            raise InputError(f"the run names the {registry.kind} '{name}', which is not imported on its word")
    found = registry.load(name)
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"the run names '{name}' as a {registry.kind}, but that is none")
    return found


def without_link(output: Path) -> Path:
    """A file that we write into a run folder. A link of its name would make us overwrite some other file."""
    if output.is_symlink():
        output.unlink()
    return output


class _Guard:
    """A finder that looks ahead at what Python's own would load."""

    def __init__(self, folder: Path) -> None:
        self._forms = _forms(folder)

    def covers(self, place: str | Path) -> bool:
        return any(form.is_relative_to(folder) for form in _forms(place) for folder in self._forms)

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: Any = None) -> None:
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None or not self.covers(spec.origin):
            return
        if not (
            self.covers(sys.prefix) and Path(spec.origin).is_relative_to(sys.prefix)
        ):  # the user's own Python
            raise ImportError(
                f"{spec.origin} lies inside the run folder, and code in there is never run; "
                "if you trust it, move it out, and start the command from where it then is"
            )


def _forms(place: str | Path) -> set[Path]:
    """As written and with links followed, since a link may lead into the folder or out of it."""
    return {Path(os.path.normpath(Path(place).absolute())), Path(os.path.realpath(place))}
