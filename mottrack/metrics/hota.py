"""HOTA and its parts (Luiten et al. 2021), as TrackEval computes them."""

import numpy as np

from mottrack.core.arrays import Floats, Ints
from mottrack.metrics.assignment import match_frames
from mottrack.metrics.comparison import Comparison, Counts, percent
from mottrack.metrics.pairs import EPSILON

ALPHAS = np.arange(0.05, 0.99, 0.05)


def hota_matches(comparison: Comparison) -> Ints:
    """Which of the comparison's pairs are matched. One matching serves every threshold."""
    pairs, links = comparison.pairs, comparison.links
    lengths = comparison.truth_ids.lengths[links.truth] + comparison.result_ids.lengths[links.result]
    weights = _alignment(comparison, lengths)[links.of_pair] * pairs.similarity
    return np.flatnonzero(match_frames(comparison.truth.frames, comparison.result.frames, pairs, weights))


def count_hota(comparison: Comparison) -> Counts:
    """For each similarity threshold α: the matches, and their summed similarity and association scores."""
    pairs, links = comparison.pairs, comparison.links
    matched = hota_matches(comparison)
    similarity = pairs.similarity[matched]
    levels = np.searchsorted(ALPHAS - EPSILON, similarity, side="right")
    used, link_of_match = np.unique(links.of_pair[matched], return_inverse=True)
    shared = _at_each_alpha(link_of_match, len(used), levels)
    truth_lengths = comparison.truth_ids.lengths[links.truth[used], None]
    result_lengths = comparison.result_ids.lengths[links.result[used], None]
    return {
        "hota_matches": shared.sum(axis=0),
        "hota_similarity": _at_each_alpha(np.zeros_like(levels), 1, levels, similarity)[0],
        "hota_association": (shared**2 / (truth_lengths + result_lengths - shared)).sum(axis=0),
        "hota_association_recall": (shared**2 / truth_lengths).sum(axis=0),
        "hota_association_precision": (shared**2 / result_lengths).sum(axis=0),
    }


def summarise_hota(counts: Counts) -> dict[str, float]:
    """Each score's mean over α, for one sequence's counts or for several added up."""
    matches, truths, results = counts["hota_matches"], counts["truth_boxes"], counts["result_boxes"]
    detection = percent(matches, truths + results - matches)
    association = percent(counts["hota_association"], matches)
    curves = {
        "HOTA": np.sqrt(detection * association),
        "DetA": detection,
        "AssA": association,
        "DetRe": percent(matches, truths),
        "DetPr": percent(matches, results),
        "AssRe": percent(counts["hota_association_recall"], matches),
        "AssPr": percent(counts["hota_association_precision"], matches),
        "LocA": np.where(matches > 0, percent(counts["hota_similarity"], matches), 100),
    }
    return {name: curve.mean() for name, curve in curves.items()}


def _alignment(comparison: Comparison, summed_lengths: Ints) -> Floats:
    """How well the two tracks of each link agree over their lives, before any matching."""
    truth, result, similarity = comparison.pairs
    rivals = np.bincount(result, similarity)[result] + np.bincount(truth, similarity)[truth] - similarity
    shared = np.bincount(comparison.links.of_pair, similarity / rivals)
    return shared / (summed_lengths - shared)


def _at_each_alpha(groups: Ints, count: int, levels: Ints, weights: Floats | None = None) -> Floats:
    """Sums by group and α, where a match of level n passes the first n thresholds."""
    width = len(ALPHAS) + 1
    by_level = np.bincount(groups * width + levels, weights, count * width).reshape(count, width)
    return np.cumsum(by_level[:, :0:-1], axis=1)[:, ::-1]
