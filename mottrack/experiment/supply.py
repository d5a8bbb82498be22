"""The detections that a tracker gets on each frame, from a detector or a file."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mottrack.core.classes import NO_CLASS, ClassNames
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError, unknown_name
from mottrack.core.frame import Frame
from mottrack.core.words import listed
from mottrack.detectors import Detector
from mottrack.metrics.options import class_words


class DetectionSupply:
    """Gives frames 1, `every` + 1, … their detections of these `classes`, which are names or numbers.

    The other frames get `Detections.skipped()`, and no detector runs on them. Where such a frame was dropped,
    the next one takes its place.
    """

    def __init__(
        self,
        source: Detector | Mapping[int, Detections] | None,
        every: int = 1,
        classes: Iterable[str | int] | str | int | None = None,
    ) -> None:
        if isinstance(every, bool) or not isinstance(every, int | np.integer) or every < 1:
            raise InputError(f"'detect_every' must be a whole number from 1 up, not {every!r}")
        self._source, self._every = source, every
        self._words = None if classes is None else class_words(classes)
        self._next_due = 1
        if self._words and isinstance(source, Mapping) and any(source.values()):
            _numbers(self._words, classes_in(source))  # a file shows all its classes before any work

    def of(self, frame: Frame) -> Detections:
        """Frames must come in order."""
        if frame.number < self._next_due:
            return Detections.skipped()
        self._next_due = frame.number + self._every - (frame.number - 1) % self._every
        if self._source is None or isinstance(self._source, Mapping):
            found = (self._source or {}).get(frame.number, _NOTHING)
        else:
            found = self._source.detect(frame)
        if self._words is None or not (len(found) or found.class_names):
            return found
        if found.classes is None:
            raise _no_classes(self._words)
        named = [word for word in self._words if not word.isdecimal()]
        numbers = [int(word) for word in self._words if word.isdecimal()]
        numbers += _numbers(named, dict(found.class_names) or _unnamed(found.classes.tolist()))
        return found.select(np.isin(found.classes, numbers))


_NOTHING = Detections()


def classes_in(detections: Mapping[int, Detections]) -> dict[int, str]:
    """Every class that they have or name. One without a name is called by its number."""
    columns = [found.classes for found in detections.values() if found.classes is not None]
    names = next((found.class_names for found in detections.values() if found.class_names), {})
    present = np.unique(np.concatenate(columns)).tolist() if columns else []
    return dict(sorted((_unnamed(present) | dict(names)).items()))


def with_classes(detector: str, params: Mapping[str, Any], classes: Iterable[str] | None) -> dict[str, Any]:
    """A detector's parameters. Unless it is told, onnx keeps only people, and leaves no choice of classes."""
    return {"classes": "all", **params} if detector == "onnx" and classes else dict(params)


def _unnamed(numbers: Iterable[int]) -> dict[int, str]:
    return {number: str(number) for number in numbers if number != NO_CLASS}


def _numbers(words: list[str], known: ClassNames) -> list[int]:
    if words and not known:
        raise _no_classes(words)
    numbers = []
    for word in words:
        meant = [
            number for number, name in known.items() if word.casefold() in (name.casefold(), str(number))
        ]
        if not meant:
            raise InputError(unknown_class(word, known.values()))
        numbers += meant
    return numbers


def unknown_class(word: str, names: Iterable[str]) -> str:
    """The sentence that refuses a class, with those that exist."""
    known = list(dict.fromkeys(names))
    if all(name.isdecimal() for name in known):
        return f"unknown class '{word}'; the classes have no names, and are numbered {', '.join(known)}"
    sentence = unknown_name("class", word, known)
    return f"{sentence} The classes are: {', '.join(known)}" if sentence.endswith("?") else sentence


def _no_classes(words: list[str]) -> InputError:
    return InputError(f"cannot keep only {listed(words)}: the detections have no classes")
