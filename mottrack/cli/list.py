"""`mottrack list`."""

import shutil
import textwrap
from typing import Annotated

import typer

from mottrack.core.errors import MottrackError
from mottrack.core.models import MODELS, NamedModel


def command(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A tracker, detector, model or scene, or 'link'."),
    ] = None,
) -> None:
    """List the trackers, detectors and models, or one's parameters."""
    if name is None:
        _print_all()
    elif name in MODELS:
        _print_model(name)
    else:
        _print_one(name)


def _print_all() -> None:
    from mottrack.experiment.catalogue import REGISTRIES, describe

    for registry in REGISTRIES:
        print(f"{registry.kind.capitalize()}s")
        for name in registry.names():
            try:
                found = describe(name, registry)
                text = found.summary + (f" [{found.traits}]" if found.traits else "")
            except MottrackError as error:  # one broken plug-in must not hide the rest
                text = f"unavailable: {error}"
            _print_wrapped(f"  {name:<16} ", text)
        print()
    print("Models, fetched on first use")
    for name, model in MODELS.items():
        _print_wrapped(f"  {name:<16} ", _about(model))
    print()
    print("`mottrack list NAME` shows the parameters of one.")


def _print_one(name: str) -> None:
    from mottrack.experiment.catalogue import describe, parameters

    found = describe(name)
    _print_wrapped(f"{name}: ", found.summary + (f" [{found.traits}]" if found.traits else ""))
    print()
    for one in parameters(found.params):
        facts = {"paper": one.paper, "valid": one.valid, "tuned": one.tuned}
        details = "; ".join(f"{key}: {value}" for key, value in facts.items() if value)
        print(f"  {one.name} = {one.default}" + (f"   ({details})" if details else ""))
        _print_wrapped(" " * 6, one.description)


def _print_model(name: str) -> None:
    model = MODELS[name]
    _print_wrapped(f"{name}: ", _about(model))
    print(f"\n  from     {model.address}\n  SHA-256  {model.sha256}")
    print(f"  kept in  {model.path}{'' if model.path.is_file() else ' (not there yet)'}")


def _about(model: NamedModel) -> str:
    flag = "--model" if model.purpose == "detection" else "--reid"
    return f"{model.summary} [{flag}; {model.licence}; {model.megabytes}]"


def _print_wrapped(lead: str, text: str) -> None:
    width = max(60, shutil.get_terminal_size((110, 24)).columns)
    lines = textwrap.fill(text, width, initial_indent=lead, subsequent_indent=" " * min(len(lead), 15))
    print(lines or lead.rstrip())
