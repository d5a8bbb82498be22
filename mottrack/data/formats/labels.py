"""Classes in files that name them."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from mottrack.core.arrays import Ints
from mottrack.core.classes import NO_CLASS
from mottrack.core.tracks import Tracks

NO_VALUE = ("", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none")

# What mottrack writes where a format needs a name and there is none.
_NO_LABEL = "no_class"
_NUMBERED = re.compile(r"(?:class_)?([0-9]{1,9})")


def number_classes(
    labels: Sequence[str | None], known: Iterable[str] = ()
) -> tuple[Ints | None, dict[int, str]]:
    """Classes and their names. Those that the file declares as `known` count from 1, and the rest follow."""
    used = sorted(label for label in set(labels) if label is not None and not _is_blank(label))
    if not used:
        return None, {}
    if all(numbered := [_NUMBERED.fullmatch(label) for label in used]):
        numbers, names = {match[0]: int(match[1]) for match in numbered if match}, {}
    else:
        names = dict(enumerate(dict.fromkeys([*(one for one in known if not _is_blank(one)), *used]), 1))
        numbers = {name: number for number, name in names.items()}
    return np.array([numbers.get(label or "", NO_CLASS) for label in labels], np.int64), names


def is_name(label: str) -> bool:
    """False for a label that only stands in for a number, or for no class."""
    return not _is_blank(label) and not label.startswith("class_")


def label_of(number: int, tracks: Tracks) -> str:
    """The word to write for a class."""
    return tracks.class_names.get(number) or (_NO_LABEL if number == NO_CLASS else f"class_{number}")


def classes_of(tracks: Tracks) -> list[int]:
    return [NO_CLASS] * len(tracks) if tracks.classes is None else tracks.classes.tolist()


def _is_blank(label: str) -> bool:
    return label.lower() in (*NO_VALUE, _NO_LABEL, str(NO_CLASS))
