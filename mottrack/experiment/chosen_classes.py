"""A sequence's `classes`: whether they exist, and which classes are then scored."""

from collections.abc import Iterable, Mapping
from typing import Any

from mottrack.core.classes import ClassNames
from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.core.words import listed
from mottrack.experiment.supply import called, no_classes, unknown_class
from mottrack.metrics.classes import Classes, distinct
from mottrack.metrics.protocols import PEDESTRIAN, PROTOCOLS, recognise_protocol

# MOTChallenge scores class 1 alone. It stands for whichever class is kept, and is mostly called one of these.
_MOT_CLASS = {PEDESTRIAN: "pedestrian", 0: "person"}


def check_choice(words: list[str], detected: list[ClassNames], truths: Iterable[Tracks | None]) -> None:
    """For the sequences that share these `words`, since a class may be absent from some of them."""
    true = [names for truth in truths if truth and (names := _true_classes(truth))]
    sides = [*detected, *true]
    if not any(sides):
        raise no_classes(words)
    for word in words:
        if not any(called(word, names) for names in sides):
            raise InputError(unknown_class(word, _names(sides)))
    # A truth with bare numbers takes the detector's names, so only one with its own can lack the class.
    named = [names for names in true if names is not _MOT_CLASS and not "".join(names.values()).isdecimal()]
    spellings = distinct(word for names in detected for word in _spelt(words, names))
    for side, tables, wanted in (("detections have", detected, words), ("truth has", named, spellings)):
        if any(tables) and not any(called(word, names) for word in wanted for names in tables):
            raise InputError(
                f"the {side} no class {listed(wanted)}, but {', '.join(distinct(_names(tables)))}; "
                "the detections and the truth must call a class alike"
            )


def scored_classes(
    words: list[str], detected: ClassNames, truth: Tracks | None, evaluation: Mapping[str, Any]
) -> list[str] | None:
    """None if the truth has no classes. A number is the detections', which the truth may number otherwise."""
    if truth is None or (true := Classes.of(truth, Tracks())) is None:
        return None
    names = distinct(_spelt(words, detected))
    if not (asked := evaluation.get("classes")):
        return names
    wanted = {true.spelt(word).casefold() for word in _spelt(asked, {} if true.names else detected)}
    if not (both := [name for name in names if true.spelt(name).casefold() in wanted]):
        raise InputError(f"the sequence keeps only {listed(names)}, and 'evaluation' scores {listed(asked)}")
    return both


def _spelt(words: list[str], names: ClassNames) -> list[str]:
    return [next((names[number] for number in called(word, names)), word) for word in words]


def _names(tables: list[ClassNames]) -> list[str]:
    return [name for names in tables for name in names.values()]


def _true_classes(truth: Tracks) -> ClassNames:
    if (classes := Classes.of(truth, Tracks())) is None:
        return {}
    protocol = PROTOCOLS[recognise_protocol(truth)]
    if protocol.mot_distractors:
        return _MOT_CLASS
    bare = {number: str(number) for number in set(classes.numbers.tolist())}
    return bare | dict(truth.class_names or enumerate(protocol.class_names))
