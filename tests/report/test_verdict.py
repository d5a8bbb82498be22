import pytest

from mottrack.experiment.statistics import Results
from mottrack.report.verdict import verdict


def tracker(label, seeds, sequences=(0,), deterministic=False):
    return Results(label, dict(enumerate(seeds)), dict(enumerate(sequences)), deterministic)


def fixed(label, score, sequences=(0,)):
    return tracker(label, [score], sequences, deterministic=True)


STEADY = [60.0, 60.2, 59.8]


@pytest.mark.parametrize(
    ("field", "winner", "answers", "words"),
    [
        (
            [fixed("b", 50, [40, 51, 59]), tracker("a", STEADY, [50, 60, 70])],
            "a",
            ["supported", "supported"],
            "a leads with HOTA 60.0, 10.0 ahead of b, and the data supports that lead for footage like",
        ),
        (
            [tracker("a", STEADY, [50, 60, 70]), fixed("b", 50, [55, 30, 65])],
            "a",
            ["supported", "not supported"],
            "but for these 3 sequences only",
        ),
        ([tracker("a", STEADY), fixed("b", 50)], "a", ["supported", "cannot tell"], "for this sequence only"),
        ([tracker("a", [50, 60, 70]), fixed("b", 59)], None, ["not supported", "cannot tell"], "may be luck"),
        ([tracker("a", [60, 61]), fixed("b", 10)], None, ["cannot tell", "cannot tell"], "cannot tell"),
        (
            [fixed("a", 60), fixed("b", 59.996)],
            None,
            ["exact", "cannot tell"],
            "0.004 ahead of b. That is exact",
        ),
        (
            [fixed("a", 60, [50, 60, 70]), fixed("b", 50, [55, 30, 65])],
            None,
            ["exact", "not supported"],
            "does not support a winner on others",
        ),
        ([fixed("a", 60), fixed("b", 60), fixed("c", 1)], None, [], "a and b are level"),
        ([fixed("a", 60)], None, [], "no other tracker"),
        ([], None, [], "none is ranked"),
    ],
)
def test_the_sentence_says_what_the_claim_covers(field, winner, answers, words):
    found = verdict(field, "HOTA", len(field[0].by_sequence) if field else 0)
    assert (found.winner, [reason.answer for reason in found.reasons]) == (winner, answers)
    assert words in found.sentence


def test_the_best_of_many_needs_a_larger_lead():
    pair = [tracker("a", [60, 61, 62]), fixed("b", 58)]
    assert verdict(pair, "HOTA", 1).winner == "a"
    crowded = verdict([*pair, *(fixed(f"c{number}", number) for number in range(8))], "HOTA", 1)
    assert crowded.winner is None
    assert "too little for the best of 10" in str(crowded)
