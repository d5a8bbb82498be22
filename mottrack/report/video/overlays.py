"""A tracker's masks, particles and points, kept small until its final tracks can be drawn with them."""

import zlib
from collections.abc import Iterable

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import centres
from mottrack.trackers.base import Tracker

_PARTICLES_DRAWN = 100  # of each target; more only hide it


def overlay_kinds(*, masks: bool, particles: bool, points: bool) -> list[str]:
    """The keys of a tracker's diagnostics that these switches ask for."""
    return [kind for kind, on in (("mask", masks), ("particles", particles), ("points", points)) if on]


class Overlays:
    """Records those of "mask", "particles" and "points" that are in `kinds`, by frame."""

    def __init__(self, kinds: Iterable[str] = ()) -> None:
        self._kinds = list(kinds)
        self._masks: dict[int, tuple[tuple[int, ...], bytes]] = {}
        self._dots: dict[int, Floats] = {}
        self._offered: set[str] = set()

    @property
    def missing(self) -> list[str]:
        """What was asked for and never offered."""
        return [kind for kind in self._kinds if kind not in self._offered]

    def record(self, tracker: Tracker, number: int) -> None:
        """Keep the tracker's state after frame `number`. One that reads ahead names an earlier frame."""
        state = tracker.diagnostics() if self._kinds else {}
        number = state.get("frame", number)
        found = {kind: state[kind] for kind in self._kinds if state.get(kind) is not None}
        self._offered |= found.keys()
        if "mask" in found:
            mask = np.ascontiguousarray(found["mask"], np.int32)
            self._masks[number] = mask.shape, zlib.compress(mask.tobytes(), 1)
        dots = [_particle_dots(name, boxes) for name, boxes in found.get("particles", {}).items()]
        if "points" in found:
            dots.append(np.reshape(found["points"], (-1, 3)))
        if dots:
            self._dots[number] = np.vstack(dots).astype(np.float32)

    def mask(self, number: int) -> Ints | None:
        """Each pixel's track id, or 0."""
        if number not in self._masks:
            return None
        shape, packed = self._masks[number]
        return np.frombuffer(zlib.decompress(packed), np.int32).reshape(shape)

    def dots(self, number: int) -> Floats | None:
        """Rows of (x, y, id): particles' centres and points."""
        return self._dots.get(number)


def _particle_dots(track_id: int, boxes: Floats) -> Floats:
    some = centres(np.asarray(boxes)[:: max(len(boxes) // _PARTICLES_DRAWN, 1)])
    return np.column_stack([some, np.full(len(some), track_id)])
