"""Names to classes: built in, from an entry point, or written as `module:Class`."""

import importlib
import sys
from collections.abc import Mapping
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from mottrack.core.errors import InputError, MottrackError, unknown_name
from mottrack.core.params import Params


class Registry:
    """The classes of one kind. Each is imported when it is first asked for."""

    def __init__(self, kind: str, entry_point_group: str, built_in: Mapping[str, str]) -> None:
        self.kind = kind
        self._group = entry_point_group
        self._built_in = dict(built_in)

    def names(self) -> list[str]:
        """The built-in names, then those of installed plug-ins."""
        return list(self._targets())

    def load(self, name: str) -> Any:
        """The class (or function) that `name` stands for."""
        if name in self._built_in:
            return self._import(self._built_in[name])
        if ":" in name:
            return self._import(name)
        targets = self._targets()
        if name not in targets:
            raise InputError(unknown_name(self.kind, name, targets))
        return self._import(targets[name])

    def preload(self, name: str) -> None:
        """Import a built-in class ahead of its use. Any other name waits, and so does its error."""
        if name in self._built_in:
            self.load(name)

    def check(self, name: str, params: Mapping[str, Any]) -> dict[str, Any]:
        """Refuse a bad name or parameter without building anything. Returns every parameter's value."""
        declared = getattr(self.load(name), "Params", None)
        if isinstance(declared, type) and issubclass(declared, Params):
            return declared.parse(params, f"{self.kind} '{name}'").model_dump(mode="json")
        return dict(params)

    def _targets(self) -> dict[str, str]:
        installed = {point.name: point.value for point in entry_points(group=self._group)}
        return self._built_in | {name: to for name, to in installed.items() if name not in self._built_in}

    def _import(self, target: str) -> Any:
        module_name, _, attribute = target.partition(":")
        if not module_name.startswith("mottrack.") and (here := str(Path.cwd())) not in sys.path:
            sys.path.append(here)  # a console script, unlike `python`, does not look in the current folder
        try:
            module = importlib.import_module(module_name)
        except MottrackError:
            raise
        except SyntaxError as error:
            raise InputError(
                f"cannot import {self.kind} '{target}': {error.msg}", error.filename, error.lineno
            ) from error
        except Exception as error:
            raise InputError(
                f"cannot import {self.kind} '{target}': {type(error).__name__}: {error}"
            ) from error
        if not hasattr(module, attribute):
            public = [name for name in vars(module) if not name.startswith("_")]
            raise InputError(f"module '{module_name}': {unknown_name('class', attribute, public)}")
        return getattr(module, attribute)
