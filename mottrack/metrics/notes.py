"""The notes of many scores, as a few sentences."""

from collections.abc import Mapping

from mottrack.core.words import listed
from mottrack.metrics.scoring import Score
from mottrack.metrics.selection import COUNT


def sentences(score: Score) -> list[str]:
    """What one score left out."""
    return [note.replace(COUNT, f"{count:,}") for note, count in score.notes.items()]


def summarise_notes(results: Mapping[tuple[str, int], Mapping[str, Score]]) -> list[str]:
    """Each note once, for the scores by sequence name of each tracker and seed.

    Counts add up over the sequences. A note that not all trackers share names those that it is about.
    """
    places: dict[str, list[tuple[str, str]]] = {}
    for (tracker, _), scores in results.items():
        for sequence, score in scores.items():
            for note in score.notes:
                places.setdefault(note, []).append((tracker, sequence))
    lines = []
    for note, found in places.items():
        trackers, sequences = (list(dict.fromkeys(column)) for column in zip(*found, strict=True))
        covering = {key: scores for key, scores in results.items() if scores.keys() & sequences}
        own = [scores for (tracker, _), scores in covering.items() if tracker in trackers]
        totals = [sum(score.notes.get(note, 0) for score in scores.values()) for scores in own]
        span = " to ".join(f"{total:,}" for total in sorted({min(totals), max(totals)}))
        who = f"{listed(trackers)} on " if len(own) < len(covering) else ""
        lines.append(f"{who}{listed(sequences)}: {note.replace(COUNT, span)}")
    return lines
