"""How a tracker behaves: how long its tracks last, where they start and end, and what it leaves unused."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.core.boxes import to_corners
from mottrack.core.detections import Detections
from mottrack.core.tracks import Tracks
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.detections import StoredDetections
from mottrack.experiment.storage.store import StoredRun
from mottrack.trackers.unused import are_tracked, least_confident

Confident: TypeAlias = dict[int, Floats]  # boxes by frame

_MOST_FRAMES = 400  # estimates a share to within 0.025, even if a frame's boxes all fare alike
_GRACE_SECONDS = 1.0  # at either end of the clip; a detector warms up, and a tracker confirms a track


@dataclass(frozen=True)
class TrackerHabits:
    """`starts` and `ends` are the boxes of those in mid-image, and None if the image's size is unknown."""

    lengths: Ints
    starts: Floats | None
    ends: Floats | None
    confident: int
    unused: int

    @classmethod
    def of(
        cls, tracks: Tracks, length: int, fps: float, size: list[int] | None, confident: Confident
    ) -> Self:
        _, first, lengths = np.unique(tracks.ids, return_index=True, return_counts=True)
        last = len(tracks) - 1 - np.unique(tracks.ids[::-1], return_index=True)[1]
        grace = _GRACE_SECONDS * fps
        starts = tracks.boxes[first[tracks.frames[first] > 1 + grace]]
        ends = tracks.boxes[last[tracks.frames[last] < length - grace]]
        inner = [boxes[_in_mid_image(boxes, size)] if size else None for boxes in (starts, ends)]
        unused = sum((~are_tracked(boxes, tracks.at(n).boxes)).sum() for n, boxes in confident.items())
        return cls(lengths, inner[0], inner[1], sum(map(len, confident.values())), int(unused))


def pooled_habits(parts: list[TrackerHabits | None]) -> dict[str, float]:
    """The measures over several sequences. What is unknown for one of them is NaN."""
    known = [one for one in parts if one] if all(parts) else []
    lengths = [length for one in known for length in one.lengths.tolist()]
    confident = sum(one.confident for one in known)
    return {
        "median_length": float(np.median(lengths)) if lengths else math.nan,
        "mid_image_starts": _total([one.starts for one in known]),
        "mid_image_ends": _total([one.ends for one in known]),
        "unused_detections": 100 * sum(one.unused for one in known) / confident if confident else math.nan,
    }


def confident_detections(run: StoredRun, name: str) -> Confident:
    """Of those that the trackers got, in an even sample of the frames."""
    source = run.source(name)
    given = source.chosen(StoredDetections(run.path, name).read() if source.detector else _on_file(run, name))
    found = {n: one for n, one in (given or {}).items() if len(one) and (n - 1) % source.detect_every == 0}
    if not found:
        return {}
    least = least_confident(np.concatenate([one.scores for one in found.values()]))
    sample = sorted(found)[:: math.ceil(len(found) / _MOST_FRAMES)]
    return {number: found[number].boxes[found[number].scores >= least] for number in sample}


def _on_file(run: StoredRun, name: str) -> Mapping[int, Detections] | None:
    """None if the file is no longer the one that was tracked."""
    sequence = run.open_sequence(name, needs_detections=True)
    now = {fingerprints.of_file(file) for file in set(sequence.files) - set(sequence.footage_files)}
    return sequence.detections if now >= set(run.manifest["inputs"][name]["files"].values()) else None


def _in_mid_image(boxes: Floats, size: list[int]) -> Bools:
    """Further from every edge than half its shorter side, which a target covers before it is confirmed."""
    corners = to_corners(boxes)
    to_edge = np.minimum(corners[:, :2], size - corners[:, 2:]).min(axis=1)
    return to_edge > boxes[:, 2:].min(axis=1) / 2


def _total(parts: list[Floats | None]) -> float:
    return sum(math.nan if boxes is None else len(boxes) for boxes in parts) if parts else math.nan
