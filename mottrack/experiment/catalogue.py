"""What can be named in a config, described from its own declarations."""

import inspect
import json
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from mottrack.appearance import APPEARANCE_MODELS
from mottrack.core.errors import InputError, unknown_name
from mottrack.core.params import SAME, Declaration, Params
from mottrack.core.registry import Registry
from mottrack.data.synthetic import SCENES
from mottrack.detectors import DETECTORS
from mottrack.trackers import TRACKERS, Tracker

REGISTRIES = (TRACKERS, DETECTORS, APPEARANCE_MODELS, SCENES)
LINK = "link"


@dataclass(frozen=True)
class Parameter:
    """One parameter in words. A field is empty where there is nothing to say."""

    name: str
    default: str
    paper: str
    valid: str
    tuned: str
    description: str


@dataclass(frozen=True)
class Description:
    name: str
    summary: str
    traits: str
    params: type[Params]


def describe(name: str, registry: Registry | None = None) -> Description:
    """A tracker, detector, appearance model or scene, or the linking step."""
    if name == LINK:
        from mottrack.trackers.linking import LinkParams

        return Description(name, "Merges any tracker's tracks and fills their gaps.", "offline", LinkParams)
    found = (registry or _registry_of(name)).load(name)
    summary = " ".join(inspect.cleandoc(found.__doc__ or "").split("\n\n")[0].split())
    return Description(name, summary, _traits(found), getattr(found, "Params", Params))


def parameters(params: type[Params]) -> list[Parameter]:
    """In the order of declaration. `preset` is left out where it would change nothing."""
    declared = params.declarations()
    has_paper = any(one.paper is not SAME for one in declared.values())
    return [
        Parameter(
            name,
            "required" if params.model_fields[name].is_required() else _shown(one.default),
            "" if one.paper is SAME else _shown(one.paper),
            _valid(params.model_fields[name].annotation, one),
            _tuned(one),
            one.description,
        )
        for name, one in declared.items()
        if has_paper or name != "preset"
    ]


def is_range(tune: tuple[Any, ...]) -> bool:
    """Whether a declaration's `tune` is (low, high) and not a list of choices."""
    return len(tune) == 2 and all(type(bound) in (int, float) for bound in tune)


def _registry_of(name: str) -> Registry:
    for registry in REGISTRIES:
        if ":" in name or name in registry.names():
            return registry
    known = [LINK, *(known for registry in REGISTRIES for known in registry.names())]
    raise InputError(unknown_name("name", name, known))


def _traits(found: Any) -> str:
    if not (isinstance(found, type) and issubclass(found, Tracker)):
        return ""
    return f"{found.mode}; from {' or '.join(found.starts_from)}" + (
        "" if found.deterministic else "; random"
    )


def _shown(value: Any) -> str:
    """As it would be written in a config."""
    if isinstance(value, float):
        return f"{value:g}"
    return value if isinstance(value, str) and value else json.dumps(value, default=str)


def _valid(annotation: Any, declared: Declaration) -> str:
    if get_origin(annotation) is Literal:
        return ", ".join(map(_shown, get_args(annotation)))
    if declared.ge is not None and declared.le is not None:
        return f"{declared.ge:g} to {declared.le:g}"
    bounds = {"≥": declared.ge, ">": declared.gt, "≤": declared.le, "<": declared.lt}
    return ", ".join(f"{sign} {bound:g}" for sign, bound in bounds.items() if bound is not None)


def _tuned(declared: Declaration) -> str:
    if declared.tune is None:
        return ""
    return (" to " if is_range(declared.tune) else ", ").join(map(_shown, declared.tune))
