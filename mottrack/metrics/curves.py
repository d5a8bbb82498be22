"""How far estimates lie from the truth: RMS, the papers' errors, and OTB's success and precision."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from mottrack.core.arrays import Array, Floats
from mottrack.core.tracks import Tracks
from mottrack.metrics.clear import ClearMatches, find_matches
from mottrack.metrics.comparison import Comparison, Counts, compare, percent, ratio
from mottrack.metrics.following import Estimates, follow_targets
from mottrack.metrics.pairs import paired_iou

if TYPE_CHECKING:
    import pandas as pd

_OVERLAPS = np.arange(21) / 20
_PIXELS = np.arange(51)
_PRECISION_PIXELS = 20


def rms_curve(truth: Tracks, result: Tracks, **options: Any) -> pd.Series:
    """The RMS centre distance in each frame that has an estimate. The options are `score_sequence`'s."""
    estimates = _estimates(truth, result, options)
    squares = _curve("RMS", _distances(estimates) ** 2, "frame", estimates.frames)
    return squares.groupby("frame").mean() ** 0.5


def success_curve(truth: Tracks, result: Tracks, **options: Any) -> pd.Series:
    """The percentage of target frames with an overlap above each of 21 thresholds; its mean is the AUC."""
    estimates = _estimates(truth, result, {"start": "boxes"} | options)
    shares = percent(_successes(estimates), len(estimates.frames))
    return _curve("success", shares, "overlap", _OVERLAPS)


def precision_curve(truth: Tracks, result: Tracks, **options: Any) -> pd.Series:
    """The percentage of target frames with the centre within each distance from 0 to 50 pixels."""
    estimates = _estimates(truth, result, {"start": "boxes"} | options)
    shares = percent(_within(estimates), len(estimates.frames))
    return _curve("precision", shares, "pixels", _PIXELS)


def matched_estimates(comparison: Comparison, matches: ClearMatches) -> Estimates:
    """The CLEAR matches, over which errors run when tracks start from detections."""
    frames, boxes = comparison.truth.frames[matches.truth], comparison.boxes_at(matches.truth, matches.result)
    return Estimates(frames, *boxes, np.zeros(len(frames), bool))


def count_errors(estimates: Estimates) -> Counts:
    """Summed distances between centres, and between (x, y, w, h) as in the NPF paper's equation 10."""
    distances, differences = _distances(estimates), estimates.truth - estimates.result
    return {
        "estimates": len(distances),
        "distance": distances.sum(),
        "squared_distance": (distances**2).sum(),
        "box_distance": np.sqrt(np.einsum("ij,ij->i", differences, differences)).sum(),
    }


def summarise_errors(counts: Counts) -> dict[str, float]:
    """Errors in pixels; NaN if nothing was matched."""
    return {
        "RMS": math.sqrt(ratio(counts["squared_distance"], counts["estimates"])),
        "CentreError": ratio(counts["distance"], counts["estimates"]),
        "BoxError": ratio(counts["box_distance"], counts["estimates"]),
    }


def count_otb(estimates: Estimates) -> Counts:
    """The frames that succeed, averaged over the thresholds, and those within 20 pixels."""
    return {"successes": _successes(estimates).mean(), "precise": _within(estimates)[_PRECISION_PIXELS]}


def summarise_otb(counts: Counts) -> dict[str, float]:
    """OTB's success AUC and precision."""
    frames = counts["estimates"]
    return {"AUC": percent(counts["successes"], frames), "Precision20": percent(counts["precise"], frames)}


def _curve(name: str, values: Floats, axis: str, places: Array) -> pd.Series:
    import pandas as pd

    return pd.Series(values, pd.Index(places, name=axis), name=name)


def _estimates(truth: Tracks, result: Tracks, options: dict[str, Any]) -> Estimates:
    parts = [
        follow_targets(one) if one.options.start == "boxes" else matched_estimates(one, find_matches(one))
        for one in compare(truth, result, **options).values()
    ]
    return Estimates(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def _distances(estimates: Estimates) -> Floats:
    dx, dy, dw, dh = (estimates.truth - estimates.result).T
    return np.hypot(dx + dw / 2, dy + dh / 2)


def _successes(estimates: Estimates) -> Floats:
    overlaps = np.sort(paired_iou(estimates.truth, estimates.result)[~estimates.lost])
    return len(overlaps) - np.searchsorted(overlaps, _OVERLAPS, side="right")


def _within(estimates: Estimates) -> Floats:
    return np.searchsorted(np.sort(_distances(estimates)[~estimates.lost]), _PIXELS, side="right")
