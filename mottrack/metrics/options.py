"""How to score."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mottrack.core.errors import InputError, unknown_name
from mottrack.metrics.protocols import protocol_name

_CHOICES = {
    "rules": ("trackeval", "motmetrics"),
    "match": ("iou", "distance"),
    "start": ("detections", "boxes"),
}
_DEFAULT_THRESHOLDS = {"iou": 0.5, "distance": 20.0}
_MAX_THRESHOLDS = {"iou": 1.0, "distance": 1e6}


@dataclass(frozen=True)
class Options:
    """How to score. `threshold` is an IoU, or pixels between centres; None takes the usual one."""

    protocol: str = "auto"
    rules: str = "trackeval"
    match: str = "iou"
    threshold: float | None = None
    start: str = "detections"
    by_class: bool = False
    classes: Sequence[str] | None = None
    only_labelled_frames: bool = False

    def __post_init__(self) -> None:
        protocol_name(self.protocol)
        if self.classes is not None:
            object.__setattr__(self, "classes", class_words(self.classes))
        for option, choices in _CHOICES.items():
            if getattr(self, option) not in choices:
                raise InputError(unknown_name(option, getattr(self, option), choices))
        if not 0 < self.limit <= _MAX_THRESHOLDS[self.match]:
            hint = "; for pixels add --match distance" if self.match == "iou" and self.limit > 1 else ""
            raise InputError(
                f"the {self.match} threshold must be above 0 and at most {_MAX_THRESHOLDS[self.match]:,.0f}, "
                f"not {self.limit:g}{hint}"
            )

    @property
    def limit(self) -> float:
        """The threshold in force."""
        return _DEFAULT_THRESHOLDS[self.match] if self.threshold is None else float(self.threshold)


def class_words(classes: Iterable[str | int] | str | int) -> list[str]:
    """Names or numbers, from a list or from text such as 'car, person'."""
    given = (
        str(classes).split(",") if isinstance(classes, str) or not isinstance(classes, Iterable) else classes
    )
    if not (words := [word for one in given if (word := str(one).strip())]):
        raise InputError("'classes' must name at least one class")
    return words
