"""A track's class: the one that most of its detections have, each counting by its confidence."""

import numpy as np

from mottrack.core.arrays import Floats, Ints


class Ballot:
    """Gives each class a column, in a table of votes with a row for each track."""

    def __init__(self) -> None:
        self._classes = np.empty(0, np.int64)

    def cast(self, votes: Floats, rows: Ints, classes: Ints, weights: Floats) -> tuple[Floats, Ints]:
        """Add a vote to each of these distinct rows. Returns the table, and the leading class of each."""
        ticks = classes[:, None] == self._classes
        if np.count_nonzero(ticks) < len(classes):
            self._classes = np.concatenate([self._classes, np.setdiff1d(classes, self._classes)])
            ticks = classes[:, None] == self._classes
        if votes.shape[1] < len(self._classes):
            votes = np.pad(votes, ((0, 0), (0, len(self._classes) - votes.shape[1])))
        votes[rows] += ticks * weights[:, None]
        return votes, self._classes[votes[rows].argmax(axis=1)]
