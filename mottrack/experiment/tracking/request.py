"""What `track` is asked to do, and the mistakes that show before any footage is opened."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from mottrack.core.errors import InputError
from mottrack.data.live.address import LiveSource, live_source
from mottrack.data.opening import AnyPath, check_frame_rate
from mottrack.data.sequence import Sequence
from mottrack.trackers import TRACKERS, tracker_class


def as_source(source: AnyPath | int | Sequence) -> Path | LiveSource | Sequence:
    """From here on, an address hides its password."""
    if isinstance(source, Sequence):
        return source
    return live_source(source) or Path(source).expanduser()  # type: ignore[arg-type]


@dataclass(frozen=True)
class TrackRequest:
    """The arguments of `track`. `spelling` has the caller's own names for them, for use in messages.

    Without `wants_tracks`, a stream's rows are only written.
    """

    source: Path | LiveSource | Sequence
    tracker: str
    params: dict[str, Any]
    seed: int
    link: bool
    boxes: ArrayLike | None
    detections: Path | None
    detector: str | None
    detector_params: dict[str, Any]
    classes: Iterable[str | int] | str | int | None
    detect_every: int
    reid: Path | None
    fps: float | None
    max_frames: int | None
    reconnect: float | None
    wants_tracks: bool = True
    spelling: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._check_reid()
        TRACKERS.check(self.tracker, self.tracker_params)
        self._check_numbers()
        if self.detections is not None and self.wants_detector:
            raise InputError(f"give either {self.spelt('detections')} or a detector, not both")
        if self.boxes is not None and (self.detections or self.wants_detector):
            raise InputError(
                f"{self.spelt('boxes')} follows the given boxes alone, "
                "so it takes no detections, detector or model"
            )

    @property
    def tracker_params(self) -> dict[str, Any]:
        return self.params if self.reid is None else self.params | {"reid": str(self.reid)}

    @property
    def wants_detector(self) -> bool:
        return bool(self.detector) or "model" in self.detector_params

    def spelt(self, argument: str) -> str:
        return self.spelling.get(argument, f"'{argument}'")

    def _check_reid(self) -> None:
        if self.reid is None:
            return
        if "reid" not in tracker_class(self.tracker).Params.model_fields:
            raise InputError(
                f"{self.tracker} cannot use a re-identification model; leave out {self.spelt('reid')}, "
                "or choose bis-pf, npf, rbpf, spa or dcem"
            )
        if "reid" in self.params:
            raise InputError(f"give either {self.spelt('reid')} or the parameter 'reid', not both")

    def _check_numbers(self) -> None:
        check_frame_rate(self.fps)
        for name, count in (("detect_every", self.detect_every), ("max_frames", self.max_frames)):
            is_count = isinstance(count, Integral) and not isinstance(count, bool) and count >= 1
            if not is_count and (name, count) != ("max_frames", None):
                raise InputError(f"{self.spelt(name)} must be a whole number from 1 up, not {count!r}")
        if self.reconnect is not None and not (isinstance(self.reconnect, Real) and self.reconnect >= 0):
            raise InputError(f"{self.spelt('reconnect')} must be 0 or more seconds, not {self.reconnect!r}")
