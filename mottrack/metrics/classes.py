"""Which boxes of the truth and of the result are of the same class."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Bools, Ints
from mottrack.core.classes import NO_CLASS, ClassNames
from mottrack.core.errors import InputError, unknown_name
from mottrack.core.tracks import Tracks
from mottrack.metrics.pairs import overlapping

_SAME_TARGET_IOU = 0.5


@dataclass(frozen=True)
class Classes:
    """The classes of one side. Each is called by its name, or else by its number; case does not matter."""

    numbers: Ints
    names: ClassNames

    @classmethod
    def of(cls, tracks: Tracks, other: Tracks) -> "Classes | None":
        """None without classes. A side that has only numbers takes the other side's names for them."""
        if tracks.classes is None or (tracks.classes == NO_CLASS).all():
            return None
        return cls(tracks.classes, tracks.class_names or other.class_names)

    def name(self, number: int) -> str:
        return self.names.get(number, str(number))

    def present(self, rows: Bools | slice = slice(None)) -> list[str]:
        return distinct(map(self.name, np.unique(self.numbers[rows]).tolist()))

    def among(self, names: Iterable[str]) -> Bools:
        """The rows of these classes."""
        wanted = {name.casefold() for name in names}
        numbers = [
            number for number in np.unique(self.numbers).tolist() if self.name(number).casefold() in wanted
        ]
        return np.isin(self.numbers, numbers)

    def spelt(self, word: str) -> str:
        """The name of the class that a user calls by its name or its number."""
        known = {str(number): name for number, name in self.names.items()}
        return (known | {name.casefold(): name for name in self.names.values()}).get(word.casefold(), word)


def distinct(names: Iterable[str]) -> list[str]:
    """Each name once, in its first spelling."""
    found: dict[str, str] = {}
    for name in names:
        found.setdefault(name.casefold(), name)
    return list(found.values())


def numbers_disagree(truth: Tracks, result: Tracks) -> bool:
    """Whether most boxes that lie on a target have another class number than that target."""
    if truth.classes is None or result.classes is None:
        return False
    pairs = overlapping(truth.frames, truth.boxes, result.frames, result.boxes)
    pairs = pairs.select(pairs.similarity >= _SAME_TARGET_IOU)
    agreeing = pairs.result[truth.classes[pairs.truth] == result.classes[pairs.result]]
    return 2 * len(np.unique(agreeing)) < len(np.unique(pairs.result))


def refuse_unknown_classes(wanted: Iterable[str], sides: list[Tracks]) -> None:
    """A class may be absent from a sequence, but one that no side knows is a slip."""
    classes = [found for one in sides if (found := Classes.of(one, Tracks()))]
    names = distinct(name for one in classes for name in (*one.names.values(), *one.present()))
    numbers = {str(number) for one in classes for number in one.names}
    for word in wanted:
        if word.casefold() not in {*map(str.casefold, names), *numbers}:
            raise InputError(unknown_name("class", word, names))
