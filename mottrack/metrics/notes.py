"""The notes of many scores, as a few sentences."""

from collections.abc import Iterable, Mapping

from mottrack.core.words import listed
from mottrack.metrics.scoring import Score
from mottrack.metrics.selection import COUNT


def sentences(score: Score) -> list[str]:
    """What one score left out."""
    return [note.replace(COUNT, f"{count:,}") for note, count in score.notes.items()]


def summarise_notes(results: Iterable[Mapping[str, Score]]) -> list[str]:
    """Each note once, for results that are each a score by sequence name. Counts add up over those."""
    scores = list(results)
    places: dict[str, dict[str, None]] = {}
    for name, score in (item for result in scores for item in result.items()):
        for note in score.notes:
            places.setdefault(note, {})[name] = None
    lines = []
    for note, names in places.items():
        covering = [result for result in scores if names.keys() & result.keys()]
        totals = [sum(score.notes.get(note, 0) for score in result.values()) for result in covering]
        span = " to ".join(f"{total:,}" for total in sorted({min(totals), max(totals)}))
        lines.append(f"{listed(list(names))}: {note.replace(COUNT, span)}")
    return lines
