"""Which detection belongs to which track."""

import math
from dataclasses import dataclass

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints, Records
from mottrack.core.boxes import centres, iou
from mottrack.core.kernels import kernel
from mottrack.trackers.evidence import kalman
from mottrack.trackers.evidence.context import DOUBLE_IOU
from mottrack.trackers.evidence.observations import Observations
from mottrack.trackers.evidence.pairs import PAIR, assign, touching_pairs
from mottrack.trackers.evidence.tracklets import CONFIDENT
from mottrack.trackers.particle.table import TrackTable

# A pair is matched when these terms and the fit of its boxes, all in log odds, add up to more than 0.
_GATE, _BARRED = 10.0, -1e3
_CONFIRMED_FIRST = 2.0
_USUAL_LOG_ODDS = 2.0
_PER_LOG_ODDS, _PER_LOG_ODDS_IF_LOST = 0.65, 1.15
_PER_ABSENCE, _ABSENCE_SECONDS = 0.8, 0.2
_LEVEL_SECONDS = 0.3  # after which a track's last score says little
_OTHER_CLASS = 5.0  # no veto, since a car may flicker to a truck
_PER_LIKENESS, _PER_LIKENESS_IF_LOST, _MOST_LIKENESS = 22.0, 22.0, 0.3
# The share of those weights, and the power of a box's visibility. Re-identification can undo what a hidden
# box gets wrong, so beside it the colours count less, and count there too.
_ALONE, _BESIDE_REID = (1.0, 0.7), (0.7, 0.2)

_PLAIN_CONFIDENCE, _PLAIN_IOU = 0.9, 0.3
_CLOSE_CALL = 8.0  # log odds that embeddings can make up, by drawing one pair and parting another
_LOST_SECONDS = 0.3  # after which another target may have taken a track's place


@dataclass(frozen=True)
class Matches:
    """For each target, whether it was `found`, and if so its detection's box and centre errors in pixels.

    On a frame that the detector skips, those that it found at its last run are `carried` by their pixels.
    If the particles were `guided` to their detections, those are spent, and weigh nothing any more.
    """

    found: Bools
    boxes: Floats
    deviations: Floats
    carried: Bools
    guided: bool = False

    @classmethod
    def none(cls, count: int, guided: bool = False) -> "Matches":
        """No target has a detection, as when tracks start from boxes."""
        return cls(
            np.zeros(count, bool), np.zeros((count, 4)), np.ones((count, 2)), np.zeros(count, bool), guided
        )

    def log_likelihoods(self, states: Floats) -> Floats:
        """How well each of M×N states fits its target's detection: 0 at best, and 0 without a detection."""
        if self.guided:
            return np.zeros(states.shape[:2])
        seen, precision = centres(self.boxes), -0.5 * self.found[:, None] / self.deviations**2
        x, y = (
            np.square(states[..., axis] - seen[:, axis, None]) * precision[:, axis, None] for axis in (0, 1)
        )
        return x + y


def candidates(tracks: TrackTable, seen: Observations) -> Records:
    """The pairs of a track and an observation whose centre lies in its gate."""
    points = np.zeros((len(seen), 4))
    points[:, :2] = seen.states[:, :2]
    return touching_pairs(kalman.gates(tracks.means, tracks.covariances), points)


def gains(
    tracks: TrackTable,
    seen: Observations,
    pairs: Records,
    dynamics: kalman.Dynamics,
    absence_doubt: float,
    longest_absence: float,
) -> Floats:
    """For each pair, the log odds that the two belong together, appearance aside."""
    total = kalman.fit(
        tracks.means, tracks.covariances, pairs, seen.states, dynamics.noise, seen.noise, dynamics.footing
    )
    _add_priors(
        total, pairs, tracks.records, seen.log_odds, seen.levels, seen.classes, absence_doubt, longest_absence
    )
    return total


@kernel
def _add_priors(
    gains: Floats,
    pairs: Records,
    tracks: Records,
    log_odds: Floats,
    levels: Floats,
    classes: Ints,
    absence_doubt: float,
    longest_absence: float,
) -> None:
    for index, pair in enumerate(pairs):
        track, box = tracks[pair.row], pair.column
        is_lost = track.unseen > 0
        prior = (
            _GATE
            + _CONFIRMED_FIRST * (track.id > 0)
            - _PER_ABSENCE * math.log1p(track.unseen / _ABSENCE_SECONDS)
            - absence_doubt * is_lost
            + (_PER_LOG_ODDS_IF_LOST if is_lost else _PER_LOG_ODDS) * (log_odds[box] - _USUAL_LOG_ODDS)
            - kalman.PER_LEVEL * math.exp(-track.unseen / _LEVEL_SECONDS) * abs(levels[box] - track.level)
            - _OTHER_CLASS * (classes[box] != track.class_)
        )
        gains[index] += _BARRED if track.unseen > longest_absence else prior


def add_likeness(
    gains: Floats, pairs: Records, tracks: TrackTable, likeness: Floats, visibility: Floats, beside_reid: bool
) -> None:
    """Add what appearance says, from a table of tracks × observations. A hidden box shows its occluder."""
    share, power = _BESIDE_REID if beside_reid else _ALONE
    _add_likeness(gains, pairs, tracks.records, np.asarray(likeness, np.float64), visibility, share, power)


@kernel
def _add_likeness(
    gains: Floats,
    pairs: Records,
    tracks: Records,
    likeness: Floats,
    visibility: Floats,
    share: float,
    power: float,
) -> None:
    for index, pair in enumerate(pairs):
        weight = _PER_LIKENESS + _PER_LIKENESS_IF_LOST * min(tracks[pair.row].unseen, 1.0)
        alike = min(max(likeness[pair.row, pair.column], -_MOST_LIKENESS), _MOST_LIKENESS)
        gains[index] += weight * (share * visibility[pair.column] ** power) * alike


def as_table(gains: Floats, pairs: Records, rows: int, columns: int) -> Floats:
    """Tracks × observations, in which all other pairs are barred."""
    table = np.full((rows, columns), _BARRED)
    table[pairs["row"], pairs["column"]] = gains
    return table


def best_pairs(gains: Floats) -> tuple[Ints, Ints]:
    """The one-to-one pairs with the greatest total gain; a pair that gains nothing is left apart."""
    gaining = gains > 0
    pairs = np.zeros(np.count_nonzero(gaining), PAIR)
    pairs["row"], pairs["column"] = gaining.nonzero()
    columns = assign(pairs, gains[gaining].astype(np.float64), *gains.shape)
    (rows,) = (columns >= 0).nonzero()
    return rows, columns[rows]


def close_calls(gains: Floats, among: Ints, unseen: Floats) -> Ints:
    """The observations that one of these tracks nearly takes, nearly gives up, or takes after an absence."""
    rows, columns = best_pairs(gains)
    of_row, of_column = np.zeros((len(gains), 1)), np.zeros(gains.shape[1])
    of_row[rows, 0] = of_column[columns] = gains[rows, columns]
    # What it costs to force a pair, if the two partners that it leaves over may pair up in turn.
    regret = of_row + of_column - gains
    regret[np.ix_(rows, columns)] -= np.maximum(gains[np.ix_(rows, columns)].T, 0)
    regret[rows, columns] = np.where(unseen[rows] > _LOST_SECONDS, 0, np.inf)
    close = np.zeros(gains.shape, bool)
    close[among] = regret[among] < _CLOSE_CALL
    return np.union1d(np.flatnonzero(close.any(axis=0)), columns[close[rows].any(axis=1)])


def plain_pairs(tracks: TrackTable, seen: Observations, rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
    """Pairs among these leftovers that the motion model refused, although nothing else comes into question.

    A confident box continues a track if it is next in its tracklet or overlaps its last box. So a target
    is not lost for moving or changing shape unlike the others.
    """
    rows, columns = rows[tracks.confidence[rows] > CONFIDENT], columns[seen.confidence[columns] > CONFIDENT]
    if not (len(rows) and len(columns)):
        return rows[:0], columns[:0]
    confidence = np.minimum(tracks.confidence[rows, None], seen.confidence[columns])
    overlap = iou(tracks.boxes[rows, None], seen.boxes[columns])
    follows = tracks.tracklets[rows, None] == seen.tracklets[columns]
    overlaps = (overlap > _PLAIN_IOU) & (confidence > _PLAIN_CONFIDENCE)
    one_kind = (tracks.classes[rows, None] == seen.classes[columns]) | (overlap > DOUBLE_IOU)
    kept_rows, kept_columns = best_pairs(one_kind * (follows + overlaps * overlap))
    return rows[kept_rows], columns[kept_columns]
