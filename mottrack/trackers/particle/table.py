"""What the lifecycle knows about its tracks, apart from their particles: an array for each property."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from mottrack.core.arrays import Array, Bools, Floats, Ints
from mottrack.core.boxes import box_sizes
from mottrack.trackers.evidence.kalman import MOST_SURPRISE, Dynamics
from mottrack.trackers.evidence.observations import Observations


@dataclass
class TrackTable:
    """A row for each track.

    | Column | Holds |
    |---|---|
    | `serials`, `ids` | its number in order of birth, and in order of confirmation; 0 until then |
    | `means`, `covariances` | as in `evidence.kalman`; the particles set the centre |
    | `evidence`, `trust` | the fading sum of its detections' log odds, and that sum at the last of them |
    | `unseen` | the seconds for which the detector has missed it |
    | `witnessed` | whether the tracker's own pixels vouched for it at the detector's last run |
    | `surprise` | how lively it is, as in `evidence.kalman` |
    | `levels`, `embeddings` | running means over its detections, of which there were `hits` |
    | `votes`, `classes` | as in `evidence.votes`, and the class that leads |
    | `boxes`, `confidence`, `tracklets` | those of its last detection |
    """

    serials: Ints
    ids: Ints
    means: Floats
    covariances: Floats
    evidence: Floats
    trust: Floats
    unseen: Floats
    witnessed: Bools
    surprise: Floats
    hits: Ints
    levels: Floats
    embeddings: Array
    boxes: Floats
    confidence: Floats
    votes: Floats
    classes: Ints
    tracklets: Ints

    @classmethod
    def born(
        cls, seen: Observations, rows: Ints, serials: Ints, evidence: Floats, dynamics: Dynamics
    ) -> TrackTable:
        """A tentative track on each of these observations, at an unknown speed."""
        count = len(rows)
        means, covariances = np.zeros((count, 4, 2)), np.zeros((count, 4, 3))
        means[..., 0] = seen.states[rows]
        covariances[..., 0], covariances[..., 2] = np.outer(seen.noise[rows], dynamics.noise), dynamics.speed
        return cls(
            serials=serials,
            ids=np.zeros(count, np.int64),
            means=means,
            covariances=covariances,
            evidence=evidence,
            trust=evidence.copy(),
            unseen=np.zeros(count),
            witnessed=np.zeros(count, bool),
            surprise=np.ones(count),
            hits=np.ones(count, np.int64),
            levels=seen.levels[rows],
            embeddings=np.empty((count, 0)) if seen.embeddings is None else seen.embeddings[rows],
            boxes=seen.boxes[rows],
            confidence=seen.confidence[rows],
            votes=np.empty((count, 0)),
            classes=seen.classes[rows],
            tracklets=seen.tracklets[rows],
        )

    @classmethod
    def empty(cls) -> TrackTable:
        columns = {field.name: np.empty(0, bool if field.type == "Bools" else float) for field in fields(cls)}
        return cls(
            **columns
            | {"votes": np.empty((0, 0)), "classes": np.empty(0, np.int64)}
            | {"ids": np.empty(0, np.int64), "means": np.empty((0, 4, 2)), "covariances": np.empty((0, 4, 3))}
        )

    def __len__(self) -> int:
        return len(self.ids)

    def allow_for(self, rows: Ints, seen: Observations, columns: Ints, seconds: float) -> None:
        """Make these tracks so unsure that they can follow these observations, which they did not expect.

        Along a tracklet, the leap is taken for a new velocity.
        """
        errors = seen.states[columns] - self.means[rows, :, 0]
        errors[:, :2] /= box_sizes(self.means[rows, :, 0])[:, None]
        rates = errors * (self.tracklets[rows] == seen.tracklets[columns])[:, None] * (1, 1, 0, 0) / seconds
        self.covariances[rows] += np.stack([errors**2, errors * rates, rates**2], axis=-1)
        self.surprise[rows] = MOST_SURPRISE

    def select(self, rows: Bools | Ints) -> TrackTable:
        return TrackTable(*(column[rows] for column in vars(self).values()))

    def joined(self, others: TrackTable) -> TrackTable:
        """These tracks, then newborn ones."""
        if not len(self):
            return others
        others.votes = np.zeros((len(others), self.votes.shape[1]))
        return TrackTable(*map(np.concatenate, zip(vars(self).values(), vars(others).values(), strict=True)))
