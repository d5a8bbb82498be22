import numpy as np
import pytest
from scipy import stats

from mottrack.experiment.statistics import Results, compare, difference, estimate

TRIALS = 1000
AT_MOST_5_PERCENT = 0.05 + 2 * np.sqrt(0.05 * 0.95 / TRIALS)


def results(label, scores, deterministic=False):
    """From a sequences × seeds table."""
    scores = np.atleast_2d(scores)
    by_sequence = {f"s{number}": value for number, value in enumerate(scores.mean(axis=1))}
    return Results(label, dict(enumerate(scores.mean(axis=0))), by_sequence, deterministic)


def scopes(*, skills, noise, sequences, seeds, affinity=0.0, trials=TRIALS):
    """Simulate comparisons. `affinity` is how much each sequence suits each tracker, whatever the seed."""
    rng = np.random.default_rng(7)
    found = []
    for _ in range(trials):
        difficulty = rng.normal(50, 15, (sequences, 1))
        field = []
        for number, (skill, sigma) in enumerate(zip(skills, noise, strict=True)):
            suits = rng.normal(0, affinity, (sequences, 1))
            luck = rng.normal(0, sigma, (sequences, seeds if sigma else 1))
            field.append(results(str(number), difficulty + skill + suits + luck, deterministic=not sigma))
        comparison = compare(field)
        found.append((comparison.ranking[0].label, comparison.scope))
    return found


def share(outcomes, what):
    """Printed as well, for the figures in docs/report.md."""
    print(f"{what} in {np.mean(outcomes):.1%} of {len(outcomes)} trials")
    return np.mean(outcomes)


@pytest.mark.parametrize(
    ("noise", "sequences", "seeds"),
    [
        ((1, 1), 1, 3),
        ((1, 1), 4, 10),
        ((1, 1), 6, 1),
        ((0, 2), 4, 5),
        ((0.2, 3), 3, 3),
        ((1, 1, 1, 1, 1), 4, 5),
        ((0, 0.1, 1, 5), 4, 5),
    ],
)
def test_equal_trackers_rarely_have_a_winner(noise, sequences, seeds):
    found = scopes(skills=[0] * len(noise), noise=noise, sequences=sequences, seeds=seeds)
    assert share([scope is not None for _, scope in found], "a false winner") <= AT_MOST_5_PERCENT


@pytest.mark.parametrize("noise", [(0.3, 0.3), (0, 0)])
def test_many_seeds_are_no_evidence_about_other_footage(noise):
    found = scopes(skills=(0, 0), noise=noise, sequences=4, seeds=20, affinity=3)
    claims = [scope == "footage like this" for _, scope in found]
    assert share(claims, "a false claim about other footage") <= AT_MOST_5_PERCENT


def test_a_real_lead_is_found():
    one_clip = scopes(skills=(3, 0), noise=(1, 1), sequences=1, seeds=5, trials=300)
    assert share([found == ("0", "this footage") for found in one_clip], "the better one wins") > 0.85
    many = scopes(skills=(5, 0, -1, -2, -3), noise=[1] * 5, sequences=8, seeds=3, affinity=2, trials=300)
    assert share([found == ("0", "footage like this") for found in many], "the best of five wins") > 0.8


def test_intervals_and_tests_equal_scipys():
    rng = np.random.default_rng(0)
    first, second = rng.normal(51, 2, (2, 5, 6))
    gap = difference(results("a", first), results("b", second))
    for ours, axis in ((gap.over_seeds, 0), (gap.over_sequences, 1)):
        pair = first.mean(axis=axis), second.mean(axis=axis)
        assert ours.interval == pytest.approx(tuple(stats.ttest_rel(*pair).confidence_interval()))
        assert ours.p_value == pytest.approx(stats.ttest_rel(*pair, alternative="greater").pvalue)


@pytest.mark.parametrize("values", [[], [1.0], [1.0, 2.0], [3.0, 3.0, 3.0, 3.0]])
def test_no_interval_is_made_up(values):
    assert estimate(values).interval is None


def test_a_deterministic_run_stands_against_each_seed():
    gap = difference(results("random", [[52, 53, 54, 55]]), results("fixed", [[50]], deterministic=True))
    assert gap.over_seeds == estimate([2, 3, 4, 5])


def test_only_shared_seeds_are_paired():
    first = Results("a", {0: 5, 1: 7, 2: 9, 3: 100}, {})
    assert difference(first, Results("b", {0: 1, 1: 2, 2: 3}, {})).over_seeds == estimate([4, 5, 6])


def test_one_run_of_a_random_tracker_is_not_exact():
    found = compare([results("a", [[90]]), results("b", [[10]], deterministic=True)])
    assert (found.on_rerun.answer, found.scope) == ("cannot tell", None)


def test_a_noisy_third_tracker_can_deny_the_lead():
    field = [results("a", [[60, 60.1, 60.2]]), results("b", [[55, 55.2, 55.1]]), results("c", [[30, 62, 65]])]
    assert compare(field[:2]).scope == "this footage"
    found = compare(field)
    assert (found.scope, found.on_rerun.closest.rival) == (None, "c")
