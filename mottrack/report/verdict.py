"""A comparison in plain sentences, each of which says what its claim covers."""

from dataclasses import dataclass

from mottrack.core.words import counted, listed, points
from mottrack.experiment.statistics import (
    FEWEST_OBSERVATIONS,
    Answer,
    Estimate,
    Results,
    Standings,
    compare,
)


@dataclass(frozen=True)
class Reason:
    question: str
    answer: str
    evidence: str


@dataclass(frozen=True)
class Verdict:
    """`winner` is set only when a test supports the lead, and `scope` says on what."""

    sentence: str
    reasons: tuple[Reason, ...] = ()
    winner: str | None = None
    scope: str | None = None
    next_command: str | None = None

    def __str__(self) -> str:
        lines = (f"{reason.question}: {reason.answer}. {reason.evidence}" for reason in self.reasons)
        return "\n".join(
            [self.sentence, *lines, *([f"Next: {self.next_command}"] if self.next_command else [])]
        )


def verdict(results: list[Results], metric: str, sequences: int) -> Verdict:
    """Say which tracker leads on `metric` over this many sequences, and whether the data supports that."""
    if not results:
        return Verdict("No tracker has a score on every sequence, so none is ranked.")
    if len(results) == 1:
        score = f"{metric} {results[0].score.mean:.1f}"
        return Verdict(f"{results[0].label} has {score}. There is no other tracker to rank it against.")
    found = compare(results)
    leader, nearest = found.ranking[0], found.leads[0]
    score = f"{metric} {leader.score.mean:.1f}"
    if found.tied:
        return Verdict(f"No tracker leads: {listed([leader.label, *found.tied])} are level, with {score}.")
    gap = points(leader.score.mean - found.ranking[1].score.mean)
    footage = "this sequence" if sequences == 1 else f"these {sequences} sequences"
    return Verdict(
        f"{leader.label} leads with {score}, {gap} ahead of {nearest.rival}{_standing(found, footage)}.",
        (
            Reason("On a rerun", found.on_rerun.answer, _seed_evidence(found)),
            on_other_footage(found),
        ),
        leader.label if found.scope else None,
        found.scope,
    )


def on_other_footage(found: Standings) -> Reason:
    return Reason("On other footage", found.on_other_footage.answer, _sequence_evidence(found))


def _standing(found: Standings, footage: str) -> str:
    if found.scope == "footage like this":
        return f", and the data supports that lead for footage like {footage}"
    if found.scope == "this footage":
        return f", and the data supports that lead, but for {footage} only"
    if found.on_rerun.answer == "exact":
        if found.on_other_footage.answer == "not supported":
            return f". That is exact for {footage}, but the data does not support a winner on others"
        return f". That is exact for {footage}, but we cannot tell whether it holds on others"
    if "not supported" in (found.on_rerun.answer, found.on_other_footage.answer):
        return ", but the data does not support a winner: the lead may be luck"
    return ", but with so few runs we cannot tell whether the lead is real"


def _seed_evidence(found: Standings) -> str:
    answer, lead = found.on_rerun.answer, found.on_rerun.closest
    gap = lead.over_seeds
    if answer == "exact":
        return f"{lead.tracker} and {lead.rival} each have one fixed result, with no seed noise."
    if answer == "cannot tell":
        if gap.count >= FEWEST_OBSERVATIONS:
            return f"The gap to {lead.rival} is the same for every seed, so it gives no interval."
        have = counted(gap.count, "seed")
        return f"Measuring seed noise takes at least {FEWEST_OBSERVATIONS} seeds; this run has {have}."
    measured = f"Over {gap.count} seeds the gap to {lead.rival} is {_with_margin(gap)}"
    return f"{measured}, {_against(gap, answer, 'seed noise', len(found.ranking))}."


def _sequence_evidence(found: Standings) -> str:
    answer, lead = found.on_other_footage.answer, found.on_other_footage.closest
    gap = lead.over_sequences
    if answer == "cannot tell":
        if gap.count >= FEWEST_OBSERVATIONS:
            return f"The gap to {lead.rival} is the same on every sequence, so it gives no interval."
        return (
            f"That takes at least {FEWEST_OBSERVATIONS} different sequences; this run has {gap.count}. "
            "More seeds would not help."
        )
    measured = f"It beats {lead.rival} on {lead.sequences_won} of {gap.count} sequences"
    judged = _against(gap, answer, "the variation between sequences", len(found.ranking))
    return f"{measured}; the mean gap is {_with_margin(gap)}, {judged}."


def _with_margin(gap: Estimate) -> str:
    return f"{points(gap.mean)} ± {points(gap.margin or 0.0)}"


def _against(gap: Estimate, answer: Answer, noise: str, trackers: int) -> str:
    if answer == "supported":
        return f"beyond {noise}"
    if gap.mean > (gap.margin or 0.0):
        return f"too little for the best of {trackers}, since one of many tends to be lucky"
    return f"within {noise}" if gap.mean > 0 else "which is no lead"
