"""The detections that a tracker gets on each frame, from a detector or a file."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mottrack.core.classes import NO_CLASS, ClassNames, merged_names
from mottrack.core.detections import Detections
from mottrack.core.errors import InputError, unknown_name
from mottrack.core.frame import Frame
from mottrack.core.intake import Intake
from mottrack.core.words import listed
from mottrack.data.sequence import Sequence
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
        self._intake = Intake()
        self._note = ""
        if self._words and (known := classes_of(source)) is not None:
            _refuse_unknown(self._words, known)

    def of(self, frame: Frame) -> Detections:
        """Frames must come in order."""
        if frame.number < self._next_due:
            return Detections.skipped()
        self._next_due = frame.number + self._every - (frame.number - 1) % self._every
        if self._source is None or isinstance(self._source, Mapping):
            found = (self._source or {}).get(frame.number, _NOTHING)
        else:  # a user's detector may have its own `detect`
            found = self._intake.take(self._source.detect(frame), frame, self._source.notes)
        if self._words is None or not len(found):
            return found
        if found.classes is None:
            raise no_classes(self._words)
        if not isinstance(self._source, Mapping):
            self._review_names(self._words, found)
        return of_classes(found, self._words)

    def _review_names(self, words: list[str], found: Detections) -> None:
        """A user's detector may name a class only once it sees one, so a name that it lacks is just noted."""
        assert isinstance(self._source, Detector)
        known, notes = classes_in({0: found}), self._source.notes
        lacking = [word for word in words if not word.isdecimal() and not called(word, known)]
        if not found.class_names:
            _refuse_unknown(lacking, known)
        if self._note in notes:
            notes.remove(self._note)
        if lacking:
            self._note = (
                f"the detector has named no class {listed(lacking)}, only {', '.join(known.values())}"
            )
            notes.append(self._note)


_NOTHING = Detections()


def of_classes(found: Detections, words: list[str]) -> Detections:
    """Those of the classes with these names or numbers. Detections without classes all stay."""
    if found.classes is None:
        return found
    known = classes_in({0: found})
    return found.select(np.isin(found.classes, [number for word in words for number in called(word, known)]))


def called(word: str, known: ClassNames) -> list[int]:
    """The classes that have this name or number."""
    return [number for number, name in known.items() if word.casefold() in (name.casefold(), str(number))]


def classes_of(source: Detector | Mapping[int, Detections] | None) -> ClassNames | None:
    """The classes that can come from it, or None if there is no telling before it runs."""
    if isinstance(source, Detector):
        return source._classes_on_offer()
    return classes_in(source) if source and any(source.values()) else None


def classes_in(detections: Mapping[int, Detections]) -> dict[int, str]:
    """Every class that they have or name. One without a name is called by its number."""
    columns = [found.classes for found in detections.values() if found.classes is not None]
    names = merged_names(found.class_names for found in detections.values())
    present = np.unique(np.concatenate(columns)).tolist() if columns else []
    return dict(sorted((_unnamed(present) | dict(names)).items()))


def with_classes(detector: str, params: Mapping[str, Any], classes: Iterable[str] | None) -> dict[str, Any]:
    """A detector's parameters. Unless it is told, onnx keeps only people, and leaves no choice of classes."""
    return {"classes": "all", **params} if detector == "onnx" and classes else dict(params)


def _unnamed(numbers: Iterable[int]) -> dict[int, str]:
    return {number: str(number) for number in numbers if number != NO_CLASS}


def _refuse_unknown(words: list[str], known: ClassNames) -> None:
    for word in words:
        if not called(word, known):
            raise InputError(unknown_class(word, known.values())) if known else no_classes(words)


def unknown_class(word: str, names: Iterable[str]) -> str:
    """The sentence that refuses a class, with those that exist."""
    known = list(dict.fromkeys(names))
    if all(name.isdecimal() for name in known):
        return f"unknown class '{word}'; the classes have no names, and are numbered {', '.join(known)}"
    sentence = unknown_name("class", word, known)
    return f"{sentence} The classes are: {', '.join(known)}" if sentence.endswith("?") else sentence


def no_classes(words: list[str]) -> InputError:
    return InputError(f"cannot keep only {listed(words)}: the detections have no classes")


def default_detector(sequence: Sequence, model: object = None) -> str | None:
    """The detector to use when none is named: none if the sequence has what a tracker starts from."""
    if sequence.start == "boxes" or sequence.detections is not None:
        return None
    return "background" if model is None else "onnx"


def using_detector(name: str) -> str:
    """How that choice is told."""
    return f"using the {name} detector" + (", which needs a fixed camera" if name == "background" else "")
