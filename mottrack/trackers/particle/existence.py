"""The lifecycle's rules, track by track: which is born, how sure it is, whether it is shown, when it ends.

`tracks` are the records of a `TrackTable`, and `columns` gives the observation of each, or -1.
"""

import math

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints, Records
from mottrack.core.kernels import kernel
from mottrack.trackers.evidence.context import DOUBLE_IOU
from mottrack.trackers.evidence.observations import Observations
from mottrack.trackers.evidence.pairs import touching_pairs

LIVE_SECONDS = 1.0  # after this a lost track gives up its particles
LEFT_IMAGE, _LEAVING_IMAGE = 0.25, 0.92  # shares of the box that are inside

_EVIDENCE_SECONDS = 0.55  # that it takes to fade
_MISS_LOG_ODDS = -1.0
_BIRTH_LOG_ODDS = 0.2
_BIRTH_IOU = 0.4
_DISTINCT_CONFIDENCE, _DISTINCT_AGE = 0.9, 4  # such a box is a target of its own, even on top of another
_LEAST_TRUST, _FULL_TRUST = -0.3, 8.0  # to be shown at all; to earn all of `coast_seconds`
_FLICKER_RUNS = 2.5
_TENTATIVE_SECONDS = 0.2


@kernel
def unclaimed(columns: Ints, log_odds: Floats) -> Ints:
    """The observations that no track has, although they are likely enough to start one."""
    claimed, free, count = np.zeros(len(log_odds), np.int64), np.zeros(len(log_odds), np.int64), 0
    for column in columns:
        if column >= 0:
            claimed[column] = 1
    for column in range(len(log_odds)):
        if not claimed[column] and log_odds[column] >= _BIRTH_LOG_ODDS:
            free[count] = column
            count += 1
    return free[:count]


def births(seen: Observations, columns: Ints, free: Ints) -> Ints:
    """The `free` observations, likeliest first, that lie neither on a claimed one nor on a likelier birth."""
    free = free[(-seen.log_odds[free]).argsort(kind="stable")]
    pairs = touching_pairs(seen.boxes.take(free, axis=0), seen.boxes)
    limits = _overlap_limits(free, seen.confidence, seen.ages, seen.nesting)
    return free[_are_clear(free, pairs, limits, columns, seen.boxes, seen.classes)]


@kernel
def _overlap_limits(free: Ints, confidence: Floats, ages: Ints, nesting: Floats) -> Floats:
    """The IoU that each may have with a taken box of its class."""
    limits = np.zeros(len(free))
    for row, i in enumerate(free):
        is_distinct = confidence[i] > _DISTINCT_CONFIDENCE and (ages[i] >= _DISTINCT_AGE or nesting[i] == 0)
        limits[row] = DOUBLE_IOU if is_distinct else _BIRTH_IOU
    return limits


@kernel
def _are_clear(
    free: Ints, pairs: Records, limits: Floats, columns: Ints, boxes: Floats, classes: Ints
) -> Bools:
    taken, clear = np.zeros(len(boxes), np.bool_), np.zeros(len(free), np.bool_)
    for column in columns:
        if column >= 0:
            taken[column] = True
    index = 0
    for row, i in enumerate(free):
        clear[row] = True
        while index < len(pairs) and pairs[index].row == row:
            j, shared = pairs[index].column, pairs[index].shared
            iou = shared / (boxes[i, 2] * boxes[i, 3] + boxes[j, 2] * boxes[j, 3] - shared)
            if taken[j] and iou > (limits[row] if classes[i] == classes[j] else DOUBLE_IOU):
                clear[row] = False
            index += 1
        taken[i] = clear[row]
    return clear


@kernel
def count_habits(tracks: Records, columns: Ints, pace: float) -> tuple[tuple[int, int], ...]:
    """The successes and trials that this run adds to the survivals, returns and flickers of `Habits`."""
    survivals = newborn = returns = losses = flickers = matches = 0
    for row, track in enumerate(tracks):
        found, just_seen, trusted = columns[row] >= 0, track.unseen == 0, track.trust > _FULL_TRUST / 2
        if just_seen and track.hits == 1 and track.confidence > _DISTINCT_CONFIDENCE:
            survivals, newborn = survivals + found, newborn + 1
        if found and not just_seen:
            returns += trusted and track.unseen < LIVE_SECONDS
            flickers += track.unseen < _FLICKER_RUNS * pace
        losses += trusted and just_seen and not found
        matches += found
    return (survivals, newborn), (returns, losses), (flickers, matches)


@kernel
def weigh_evidence(
    tracks: Records,
    columns: Ints,
    log_odds: Floats,
    ownership: Floats,
    presence: Floats,
    seconds: float,
    weight: float,
) -> None:
    """Add a run of the detector, of this `weight`, and the `Lifecycle.testimony` to each track's evidence."""
    fading = math.exp(-seconds / _EVIDENCE_SECONDS)
    for row, track in enumerate(tracks):
        track.witnessed = presence[row] > 0
        track.evidence *= fading
        if columns[row] >= 0:
            track.evidence += weight * (log_odds[columns[row]] + ownership[row])
            track.trust, track.unseen = track.evidence, 0.0
        elif track.id > 0:
            track.evidence += weight * presence[row]
            track.unseen += seconds * (1 - presence[row])
        else:
            track.evidence += weight * _MISS_LOG_ODDS
            track.unseen += seconds


@kernel
def confirm(tracks: Records, confirmation: float, waits: Bools, last_id: int) -> int:
    """Give the next ids to the tracks with enough evidence that need not wait. Returns the last."""
    for row, track in enumerate(tracks):
        if track.id == 0 and track.evidence >= confirmation and not waits[row]:
            last_id += 1
            track.id = last_id
    return last_id


@kernel
def visible(tracks: Records, inside: Floats, coast_seconds: float, lost_tracks_return: bool) -> Ints:
    """The rows to show, by id. An undetected track lasts the longer the better founded it is."""
    rows, count = np.zeros(len(tracks), np.int64), 0
    for row, track in enumerate(tracks):
        patience = coast_seconds * min(track.trust / _FULL_TRUST, 1.0)
        is_expected = (track.witnessed or lost_tracks_return) and inside[row] > _LEAVING_IMAGE
        coasts = is_expected and track.unseen <= patience
        if track.id > 0 and (track.trust > _LEAST_TRUST if track.unseen == 0 else coasts):
            place, count = count, count + 1
            while place and tracks[rows[place - 1]].id > track.id:  # they are nearly in order
                rows[place], place = rows[place - 1], place - 1
            rows[place] = row
    return rows[:count]


@kernel
def fates(
    tracks: Records, inside: Floats, pace: float, memory_seconds: float, live: Bools, lost: Bools
) -> tuple[int, bool]:
    """Mark the tracks that are `live`, and the `lost` ones that are still remembered.

    Returns how many are live, and whether the table already holds just those and then the lost.
    """
    one_miss, count, is_in_order = 1.5 * pace, 0, True
    for row, track in enumerate(tracks):
        in_view = track.unseen == 0 or inside[row] > LEFT_IMAGE
        limit = max(LIVE_SECONDS if track.id > 0 else _TENTATIVE_SECONDS, one_miss)
        live[row] = in_view and track.unseen <= limit
        lost[row] = in_view and track.id > 0 and limit < track.unseen <= memory_seconds
        is_in_order &= lost[row] or (live[row] and count == row)
        count += live[row]
    return count, is_in_order
