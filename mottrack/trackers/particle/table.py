"""What the lifecycle knows about its tracks, apart from their particles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Array, Floats, Ints, Records, record_type
from mottrack.core.boxes import box_sizes
from mottrack.core.kernels import kernel
from mottrack.trackers.evidence.kalman import MOST_SURPRISE, Dynamics
from mottrack.trackers.evidence.observations import Observations

_LEVEL_RATE = 0.6  # a run of the detector
_EMBEDDING_SECONDS = 1.5  # that a detection's share in the mean takes to fade

_TRACK = record_type(
    serial=np.int64,  # its number in order of birth
    id=np.int64,  # and in order of confirmation; 0 until then
    evidence=np.float64,  # the fading sum of its detections' log odds
    trust=np.float64,  # that sum at the last of them
    unseen=np.float64,  # the seconds for which the detector has missed it
    witnessed=np.bool_,  # whether the tracker's own pixels vouched for it at the detector's last run
    hits=np.int64,  # how many detections it has had
    level=np.float64,  # their running mean
    class_=np.int64,  # the one that leads in their votes
    confidence=np.float64,  # of the last of them
    tracklet=np.int64,  # likewise
)


def _field(name: str) -> property:
    return property(lambda table: table.records[name], doc=f"A writable view of every track's `{name}`.")


@dataclass
class TrackTable:
    """A row for each track.

    | Column | Holds |
    |---|---|
    | `records` | the fields of `_TRACK` |
    | `means`, `covariances`, `surprise` | as in `evidence.kalman`; the particles set the centre |
    | `boxes` | that of its last detection |
    | `embeddings` | a running mean over its detections |
    | `votes` | as in `evidence.votes` |
    """

    records: Records
    means: Floats
    covariances: Floats
    surprise: Floats
    boxes: Floats
    embeddings: Array
    votes: Floats

    serials, ids, hits, classes = _field("serial"), _field("id"), _field("hits"), _field("class_")
    evidence, unseen = _field("evidence"), _field("unseen")
    confidence, tracklets = _field("confidence"), _field("tracklet")

    @classmethod
    def blank(cls, count: int) -> TrackTable:
        shapes = (count, 4, 2), (count, 4, 3), count, (count, 4), (count, 0), (count, 0)
        return cls(np.zeros(count, _TRACK), *(np.zeros(shape) for shape in shapes))

    @classmethod
    def born(
        cls, seen: Observations, columns: Ints, first_serial: int, evidence: Floats, dynamics: Dynamics
    ) -> TrackTable:
        """A tentative track on each of these observations, at an unknown speed. `remember` comes next."""
        tracks = cls.blank(len(columns))
        records, covariances = tracks.records, tracks.covariances
        records["serial"] = np.arange(first_serial, first_serial + len(columns))
        records["evidence"] = records["trust"] = evidence
        records["level"], records["class_"] = seen.levels[columns], seen.classes[columns]
        tracks.means[..., 0], tracks.surprise[:] = seen.states[columns], 1.0
        covariances[..., 0], covariances[..., 2] = seen.noise[columns, None] * dynamics.noise, dynamics.speed
        if seen.embeddings is not None:
            tracks.embeddings = seen.embeddings[columns]
        return tracks

    def __len__(self) -> int:
        return len(self.records)

    def remember(self, seen: Observations, columns: Ints, visibility: Floats, seconds: float) -> Ints:
        """Let each track take in the observation in its column. Returns the serial of each, or 0."""
        serials = _remember(
            self.records, self.boxes, columns, seen.boxes, seen.levels, seen.confidence, seen.tracklets
        )
        if seen.embeddings is not None and len(rows := np.flatnonzero(columns >= 0)):
            latest = seen.embeddings[columns[rows]]
            if latest.dtype.kind == "f":  # others have no mean
                rates = np.maximum(1 / self.hits[rows], min(seconds / _EMBEDDING_SECONDS, 1))
                rates *= self.confidence[rows] * visibility[columns[rows]] ** 2
                change = (latest - self.embeddings[rows]).T * rates
                latest = self.embeddings[rows] + change.T
            self.embeddings[rows] = latest
        return serials

    def allow_for(self, rows: Ints, seen: Observations, columns: Ints, seconds: float) -> None:
        """Make these tracks so unsure that they can follow these observations, which they did not expect.

        Along a tracklet, the leap is taken for a new velocity.
        """
        errors = seen.states[columns] - self.means[rows, :, 0]
        errors[:, :2] /= box_sizes(self.means[rows, :, 0])[:, None]
        rates = errors * (self.tracklets[rows] == seen.tracklets[columns])[:, None] * (1, 1, 0, 0) / seconds
        self.covariances[rows] += np.stack([errors**2, errors * rates, rates**2], axis=-1)
        self.surprise[rows] = MOST_SURPRISE

    def select(self, rows: Ints) -> TrackTable:
        return TrackTable(*(column.take(rows, axis=0) for column in vars(self).values()))

    def joined(self, others: TrackTable) -> TrackTable:
        """These tracks, then newborn ones."""
        if not len(self):
            return others
        others.votes = np.zeros((len(others), self.votes.shape[1]))
        pairs = zip(vars(self).values(), vars(others).values(), strict=True)
        return TrackTable(*(np.concatenate(pair, dtype=pair[0].dtype) for pair in pairs))


@kernel
def _remember(
    tracks: Records,
    last_boxes: Floats,
    columns: Ints,
    boxes: Floats,
    levels: Floats,
    confidence: Floats,
    tracklets: Ints,
) -> Ints:
    serials = np.zeros(len(boxes), np.int64)
    for row, column in enumerate(columns):
        if column >= 0:
            track = tracks[row]
            serials[column], track.confidence, track.tracklet = (
                track.serial,
                confidence[column],
                tracklets[column],
            )
            track.hits += 1
            track.level += _LEVEL_RATE * (levels[column] - track.level)
            for part in range(4):
                last_boxes[row, part] = boxes[column, part]
    return serials
