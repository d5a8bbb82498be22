"""IDF1, IDP and IDR (Ristani et al. 2016)."""

import numpy as np

from mottrack.metrics.assignment import greatest_sum
from mottrack.metrics.comparison import Comparison, Counts, percent


def count_identity(comparison: Comparison) -> Counts:
    """The boxes that agree under the best one-to-one pairing of whole tracks."""
    links, agrees = comparison.links, comparison.pairs.similarity >= comparison.least_similarity
    shared_frames = np.bincount(links.of_pair[agrees])
    met = np.flatnonzero(shared_frames)
    return {"identity_matches": greatest_sum(links.truth[met], links.result[met], shared_frames[met])}


def summarise_identity(counts: Counts) -> dict[str, float]:
    """The identity scores of one sequence's counts, or of several added up."""
    matches, truths, results = counts["identity_matches"], counts["truth_boxes"], counts["result_boxes"]
    return {
        "IDF1": percent(2 * matches, truths + results),
        "IDP": percent(matches, results),
        "IDR": percent(matches, truths),
    }
