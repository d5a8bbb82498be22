"""Joins the trajectories of overlapping windows into fragments that span the sequence."""

from collections import Counter

import numpy as np

from mottrack.core.arrays import Ints
from mottrack.trackers.dcem.window import TemporalWindow
from mottrack.trackers.linking.fragment import Fragment, most_visible


class Stitcher:
    """Each window answers for its own frames. Trajectories that share detections in an overlap are one."""

    def __init__(self) -> None:
        self._parts: list[list[Fragment]] = []
        self._owners: dict[int, int] = {}
        self._settled = -np.inf

    def add(self, trajectories: list[tuple[TemporalWindow, Ints]], until: float) -> None:
        """Take trajectories, given as their detections, as the answer for the open frames before `until`."""
        continued = self._continued([rows + window.first_row for window, rows in trajectories])
        self._owners = {}
        for index, (window, rows) in enumerate(trajectories):
            if index not in continued:
                continued[index] = len(self._parts)
                self._parts.append([])
            self._owners |= dict.fromkeys((rows + window.first_row).tolist(), continued[index])
            frames = window.frames[rows] + window.origin
            kept = rows[(frames >= self._settled) & (frames < until)]
            if len(kept):
                self._parts[continued[index]].append(_fragment(window, kept))
        self._settled = until

    def fragments(self) -> dict[int, Fragment]:
        """The fragments, numbered from 1 in order of appearance."""
        joined = [Fragment.join(parts) for parts in self._parts if parts]
        return dict(enumerate(sorted(joined, key=lambda fragment: fragment.frames[0]), start=1))

    def _continued(self, members: list[Ints]) -> dict[int, int]:
        """The fragment that each trajectory continues, pairing those that share most detections first."""
        shared = Counter(
            (index, self._owners[row])
            for index, rows in enumerate(members)
            for row in rows.tolist()
            if row in self._owners
        )
        continued: dict[int, int] = {}
        for (index, fragment), _ in shared.most_common():
            if index not in continued and fragment not in continued.values():
                continued[index] = fragment
        return continued


def _fragment(window: TemporalWindow, rows: Ints) -> Fragment:
    frames, confidence = window.frames[rows] + window.origin, window.confidence[rows]
    seen = window.seen
    descriptions, visibility = np.empty(0), np.empty(0)
    if seen.embeddings is not None:
        kept = rows[most_visible(window.ticks[window.frames[rows]], window.visibility[rows], window.fps)]
        descriptions, visibility = seen.embeddings[kept], window.visibility[kept]
    return Fragment(
        frames,
        seen.boxes[rows],
        confidence,
        confidence,
        seen.classes[rows],
        seen.rows[rows],
        descriptions,
        visibility,
    )
