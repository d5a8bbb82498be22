"""The failures most worth seeing, or else the disagreements, each in two frames."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mottrack.core.arrays import Floats
from mottrack.core.boxes import centres, intersection
from mottrack.core.tracks import Tracks
from mottrack.core.words import counted
from mottrack.report.attempt import Attempt
from mottrack.report.colours import id_colour
from mottrack.report.page.pictures import Crop
from mottrack.report.unscored.disagreements import Disagreement

# At the very frame of a switch the targets overlap, so the crops stand back a little.
_STAND_BACK_SECONDS = 0.25
_CONTEXT = 1.7
_SMALLEST_CROP = 64
_MOST_BOXES = 5


class Failure(NamedTuple):
    """It began at `frame` and cost `harm` frames. `moments` are the two frames to show, by caption."""

    kind: str
    target: int
    frame: int
    harm: int
    story: str
    moments: dict[str, int]
    involved_ids: list[int]

    @property
    def colours(self) -> dict[int, str]:
        return _colours(self.involved_ids)


@dataclass(frozen=True)
class Shot:
    """Boxes are in percent of the crop. `subject` is the true target, or the place in dispute."""

    caption: str
    crop: Crop
    subject: list[float]
    tracks: dict[int, list[float]]


@dataclass(frozen=True)
class Card:
    """`order` is the failure's place among this tracker's of its kind, the worst being 0."""

    tracker: str
    sequence: str
    order: int
    failure: Failure
    shots: list[Shot]


class CampShots(NamedTuple):
    claim: str
    shots: list[Shot]
    colours: dict[int, str]


class Dispute(NamedTuple):
    """A disagreement, as one tracker of each camp has it."""

    kind: str
    sides: list[CampShots]


def disputes_for(
    found: list[Disagreement], attempts: list[Attempt], size: tuple[float, float], most: int
) -> list[Dispute]:
    """Up to `most`, still spread over the clip."""
    tracks = {one.tracker: one.tracks for one in attempts}
    disputes = []
    for one in found[:: math.ceil(len(found) / most) or 1]:
        sides = []
        for camp, claim in zip(one.camps, one.claims, strict=True):
            moments = dict(zip(("earlier", "later"), one.frames, strict=True))
            shots = _shots(tracks[camp.trackers[0]], moments, one.boxes, camp.ids, size)
            sides.append(CampShots(claim, shots, _colours(camp.ids)))
        disputes.append(Dispute(one.kind, sides))
    return disputes


def cards_for(attempt: Attempt, fps: float, size: tuple[float, float], most: int) -> list[Card]:
    """The `most` worst switches, and as many of the longest misses."""
    stand_back = round(_STAND_BACK_SECONDS * fps)
    switches = [_switch(span, stand_back) for span in _worst_switches(attempt).head(most).to_dict("records")]
    misses = [_miss(span, stand_back) for span in _longest_misses(attempt).head(most).to_dict("records")]
    return [
        Card(attempt.tracker, attempt.sequence, order, failure, _failure_shots(attempt, failure, size))
        for failures in (switches, misses)
        for order, failure in enumerate(failures)
    ]


def in_viewing_order(cards: list[Card]) -> list[Card]:
    """Switches and misses take turns, the worst first. A target that has been shown goes to the back."""
    shown: Counter[tuple[str, int, str]] = Counter()
    queues: dict[str, list[tuple[int, Card]]] = {"switch": [], "miss": []}
    for card in sorted(cards, key=lambda card: (card.order, -card.failure.harm)):
        subject = card.sequence, card.failure.target, card.failure.kind
        queues[card.failure.kind].append((shown[subject], card))
        shown[subject] += 1
    turns = zip_longest(*(sorted(queue, key=itemgetter(0)) for queue in queues.values()))
    return [entry[1] for turn in turns for entry in turn if entry]


def _with_previous(spans: pd.DataFrame) -> pd.DataFrame:
    """Each span beside the one before it on the same target, whose columns begin with old_."""
    return spans.join(spans.groupby("target").shift().add_prefix("old_"))


def _worst_switches(attempt: Attempt) -> pd.DataFrame:
    """A switch is as bad as the shorter of the two ids' times on the target, so a flicker costs little.

    Of switches back and forth between two ids, one is enough.
    """
    spans = attempt.spans.dropna(subset="id")
    spans = _with_previous(spans.assign(held=spans.groupby(["target", "id"])["frames"].transform("sum")))
    switches = attempt.events.loc[attempt.events["kind"] == "switch", ["truth_id", "frame"]].astype(np.int64)
    spans = spans.merge(switches, left_on=["target", "first"], right_on=["truth_id", "frame"])
    spans["harm"] = np.minimum(spans["held"], spans["old_held"])
    spans["pair"] = [frozenset(ids) for ids in zip(spans["id"], spans["old_id"], strict=True)]
    worst = spans.sort_values(["harm", "frames"], ascending=False, kind="stable")
    return worst.drop_duplicates(["target", "pair"])


def _longest_misses(attempt: Attempt) -> pd.DataFrame:
    spans = _with_previous(attempt.spans)
    misses = spans[spans["id"].isna() & (spans["frames"] > 1)]
    return misses.sort_values("frames", ascending=False, kind="stable")


def _switch(span: dict[Any, Any], stand_back: int) -> Failure:
    target, first, old, new = span["target"], span["first"], span["old_id"], span["id"]
    gap = int(first - span["old_last"] - 1)
    pause = f", after a gap of {counted(gap, 'frame')}" if gap else ""
    story = f"Target {target} passes from id {old} to id {new} at frame {first}{pause}."
    moments = {"before": _before(span, stand_back), "after": min(span["last"], first + stand_back)}
    return Failure("switch", target, first, int(span["harm"]), story, moments, [old, new])


def _miss(span: dict[Any, Any], stand_back: int) -> Failure:
    target, first, last, old = span["target"], span["first"], span["last"], span["old_id"]
    length = f"for {counted(span['frames'], 'frame')} from frame {first}"
    middle = {"missed": (first + last + 1) // 2}
    if pd.isna(old):
        story = f"Target {target} is not picked up {length}."
        return Failure("miss", target, first, span["frames"], story, {"appears": first} | middle, [])
    moments = {"before": _before(span, stand_back)} | middle
    return Failure(
        "miss", target, first, span["frames"], f"Id {old} loses target {target} {length}.", moments, [old]
    )


def _before(span: dict[Any, Any], stand_back: int) -> int:
    return int(max(span["old_first"], span["old_last"] - stand_back))


def _colours(ids: list[int]) -> dict[int, str]:
    """Where two would have the same, the second takes the next."""
    colours: dict[int, str] = {}
    for one in dict.fromkeys(ids):
        colours[one] = id_colour(one + (id_colour(one) in colours.values()))
    return colours


def _failure_shots(attempt: Attempt, failure: Failure, size: tuple[float, float]) -> list[Shot]:
    assert attempt.truth is not None
    present = [attempt.truth.at(frame) for frame in failure.moments.values()]
    boxes = np.array([one.boxes[one.ids == failure.target][0] for one in present])
    return _shots(attempt.tracks, failure.moments, boxes, failure.involved_ids, size)


def _shots(
    tracks: Tracks, moments: dict[str, int], boxes: Floats, involved_ids: list[int], size: tuple[float, float]
) -> list[Shot]:
    """Both at one scale, each around its box and as far as possible inside the image."""
    extent = boxes[:, 2:].max()
    side = round(max(min(_CONTEXT * extent, min(size)), 1.1 * extent, _SMALLEST_CROP))
    slack = np.subtract(size, side)
    corners = np.clip(centres(boxes) - side / 2, np.minimum(slack / 2, 0), np.maximum(slack, slack / 2))
    shots = []
    for (caption, frame), box, corner in zip(moments.items(), boxes, corners, strict=True):
        crop = Crop(frame, round(corner[0]), round(corner[1]), side)
        nearby = _nearest(tracks.at(frame), crop, box, involved_ids)
        shots.append(Shot(caption, crop, _within(crop, box), nearby))
    return shots


def _nearest(tracks: Tracks, crop: Crop, target: Floats, involved_ids: list[int]) -> dict[int, list[float]]:
    """The tracker's boxes in the crop; the involved ones come last, to be drawn on top."""
    tracks = tracks.select(
        intersection(tracks.boxes, np.array([crop.left, crop.top, crop.side, crop.side])) > 0
    )
    distances = np.linalg.norm(centres(tracks.boxes) - centres(target), axis=1)
    rows = np.lexsort((-distances, np.isin(tracks.ids, involved_ids)))[-_MOST_BOXES:]
    return {int(tracks.ids[row]): _within(crop, tracks.boxes[row]) for row in rows}


def _within(crop: Crop, box: Floats) -> list[float]:
    return np.round(100 * (box - [crop.left, crop.top, 0, 0]) / crop.side, 1).tolist()
