"""The failures most worth seeing, each with the moment before it and the moment after."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mottrack.core.arrays import Floats
from mottrack.core.boxes import centres, intersection
from mottrack.core.tracks import Tracks
from mottrack.report.attempt import Attempt
from mottrack.report.page.pictures import Crop

# At the very frame of a switch the targets overlap, so the crops stand back a little.
_STAND_BACK_SECONDS = 0.25
_CONTEXT = 1.7
_SMALLEST_CROP = 64
_MOST_BOXES = 6


@dataclass(frozen=True)
class Shot:
    """Boxes are in percent of the crop. `involved` ids are drawn boldly."""

    caption: str
    crop: Crop
    truth: list[float]
    tracks: dict[int, list[float]]
    involved: frozenset[int]


@dataclass(frozen=True)
class Incident:
    """`frame` is where it began, and `order` its place among those of its kind, the worst being 0."""

    tracker: str
    sequence: str
    kind: str
    target: int
    frame: int
    order: int
    story: str
    shots: tuple[Shot, Shot]


def incidents(attempt: Attempt, fps: float, most: int) -> list[Incident]:
    """The `most` worst switches and as many of the longest misses."""
    stand_back = round(_STAND_BACK_SECONDS * fps)
    return _switches(attempt, stand_back, most) + _misses(attempt, stand_back, most)


def _switches(attempt: Attempt, stand_back: int, most: int) -> list[Incident]:
    """A switch is as bad as the shorter of the two ids' times on the target: a flicker costs little."""
    spans = attempt.spans.dropna(subset="id")
    spans = spans.assign(held=spans.groupby(["target", "id"])["frames"].transform("sum"))
    pairs = spans.join(spans.groupby("target").shift().add_prefix("old_"))
    switches = attempt.events.loc[attempt.events["kind"] == "switch", ["truth_id", "frame"]].astype(np.int64)
    pairs = pairs.merge(switches, left_on=["target", "first"], right_on=["truth_id", "frame"])
    pairs = pairs.assign(harm=np.minimum(pairs["held"], pairs["old_held"]))
    worst = pairs.sort_values(["harm", "frames"], ascending=False, kind="stable")
    found = []
    for order, row in enumerate(worst.drop_duplicates(["target", "harm"]).head(most).to_dict("records")):
        before = int(max(row["old_first"], row["old_last"] - stand_back))
        after = min(row["last"], row["first"] + stand_back)
        story = (
            f"Target {row['target']} passes from id {row['old_id']} to id {row['id']} at frame {row['first']}"
        )
        if gap := int(row["first"] - row["old_last"] - 1):
            story += f", after a gap of {gap}"
        shots = _shots(attempt, row["target"], {"before": before, "after": after}, {row["old_id"], row["id"]})
        found.append(_incident(attempt, "switch", row, order, story, shots))
    return found


def _misses(attempt: Attempt, stand_back: int, most: int) -> list[Incident]:
    spans = attempt.spans.join(attempt.spans.groupby("target").shift().add_prefix("old_"))
    longest = spans[spans["id"].isna() & (spans["frames"] > 1)].nlargest(most, "frames")
    found = []
    for order, row in enumerate(longest.to_dict("records")):
        middle = (row["first"] + row["last"]) // 2
        length = f"for {row['frames']} frames ({row['first']}–{row['last']})"
        if pd.isna(row["old_id"]):
            story = f"Target {row['target']} is in view but not picked up {length}"
            moments, involved = {"appears": row["first"], "missed": middle}, set()
        else:
            story = f"Id {row['old_id']} loses target {row['target']} {length}"
            before = int(max(row["old_first"], row["old_last"] - stand_back))
            moments, involved = {"before": before, "missed": middle}, {row["old_id"]}
        found.append(
            _incident(attempt, "miss", row, order, story, _shots(attempt, row["target"], moments, involved))
        )
    return found


def _incident(
    attempt: Attempt, kind: str, span: dict, order: int, story: str, shots: tuple[Shot, Shot]
) -> Incident:
    return Incident(
        attempt.tracker, attempt.sequence, kind, span["target"], span["first"], order, f"{story}.", shots
    )


def _shots(attempt: Attempt, target: int, moments: dict[str, int], involved: set[int]) -> tuple[Shot, Shot]:
    """Both at one scale, each centred on the target."""
    assert attempt.truth is not None
    present = [attempt.truth.at(frame) for frame in moments.values()]
    boxes = np.array([one.boxes[one.ids == target][0] for one in present])
    side = max(round(_CONTEXT * boxes[:, 2:].max()), _SMALLEST_CROP)
    shots = []
    for (caption, frame), box in zip(moments.items(), boxes, strict=True):
        left, top = np.round(centres(box) - side / 2).astype(int).tolist()
        crop = Crop(frame, left, top, side)
        nearby = _nearest(attempt.tracks.at(frame), crop, involved)
        shots.append(Shot(caption, crop, _within(crop, box), nearby, frozenset(involved)))
    return shots[0], shots[1]


def _nearest(tracks: Tracks, crop: Crop, involved: set[int]) -> dict[int, list[float]]:
    """The boxes in the crop; the involved ones come last, to be drawn on top."""
    window = np.array([crop.left, crop.top, crop.side, crop.side], float)
    tracks = tracks.select(intersection(tracks.boxes, window) > 0)
    distances = np.linalg.norm(centres(tracks.boxes) - centres(window), axis=1)
    rows = np.lexsort((-distances, np.isin(tracks.ids, list(involved))))[-_MOST_BOXES:]
    return {int(tracks.ids[row]): _within(crop, tracks.boxes[row]) for row in rows}


def _within(crop: Crop, box: Floats) -> list[float]:
    return np.round(100 * (box - [crop.left, crop.top, 0, 0]) / crop.side, 1).tolist()
