"""Joins the trajectories of overlapping windows into pieces that span the sequence."""

from collections import Counter

import numpy as np

from mottrack.core.arrays import Ints
from mottrack.trackers.dcem.window import Window
from mottrack.trackers.linking.piece import Piece, clearest


class Stitcher:
    """Each window answers for its own frames. Trajectories that share detections in an overlap are one."""

    def __init__(self) -> None:
        self._parts: list[list[Piece]] = []
        self._owners: dict[int, int] = {}
        self._settled = -np.inf

    def add(self, window: Window, members: list[Ints], until: float) -> None:
        """Take trajectories, given as their detections, as the answer for the open frames before `until`."""
        continued = self._continued([rows + window.first_row for rows in members])
        self._owners = {}
        for index, rows in enumerate(members):
            if index not in continued:
                continued[index] = len(self._parts)
                self._parts.append([])
            self._owners |= dict.fromkeys((rows + window.first_row).tolist(), continued[index])
            numbers = window.frames[rows] + window.origin
            kept = rows[(numbers >= self._settled) & (numbers < until)]
            if len(kept):
                self._parts[continued[index]].append(_piece(window, kept))
        self._settled = until

    def pieces(self) -> dict[int, Piece]:
        """The pieces, numbered from 1 in order of appearance."""
        joined = [Piece.join(parts) for parts in self._parts if parts]
        return dict(enumerate(sorted(joined, key=lambda piece: piece.frames[0]), start=1))

    def _continued(self, members: list[Ints]) -> dict[int, int]:
        """The piece that each trajectory continues, pairing those with the most shared detections first."""
        shared = Counter(
            (index, self._owners[row])
            for index, rows in enumerate(members)
            for row in rows.tolist()
            if row in self._owners
        )
        continued: dict[int, int] = {}
        for (index, piece), _ in shared.most_common():
            if index not in continued and piece not in continued.values():
                continued[index] = piece
        return continued


def _piece(window: Window, rows: Ints) -> Piece:
    numbers, confidence = window.frames[rows] + window.origin, window.confidence[rows]
    descriptions, clarity = np.empty(0), np.empty(0)
    if window.seen.embeddings is not None:
        kept = rows[clearest(numbers, window.clarity[rows], window.fps)]
        descriptions, clarity = window.seen.embeddings[kept], window.clarity[kept]
    return Piece(numbers, window.seen.boxes[rows], confidence, confidence, descriptions, clarity)
