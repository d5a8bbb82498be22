import numpy as np
import pytest

from mottrack.experiment.few_frames.sampling import choose_frames, effective_count


def test_frames_lie_in_the_middles_of_equal_stretches():
    assert choose_frames(1000, 5) == pytest.approx([100, 300, 500, 700, 900], abs=15)
    assert choose_frames(9, 1) == [5]


def test_more_frames_go_into_the_gaps():
    first = choose_frames(600, 20)
    assert effective_count(sorted(first + choose_frames(600, 40, first)), 600) > 37
    assert min(choose_frames(100, 6, [1, 2, 3])) > 20


def test_the_count_is_met_with_new_frames_of_the_clip():
    random = np.random.default_rng(0)
    for _ in range(300):
        length, count = random.integers(0, 30, 2)
        taken = set(random.integers(1, 30, random.integers(8)).tolist())
        free = set(range(1, length + 1)) - taken
        added = choose_frames(length, count, taken)
        assert added == sorted(free.intersection(added))
        assert len(added) == max(min(count, length) - (length - len(free)), 0)


@pytest.mark.parametrize("period", [2, 3, 5, 10])
def test_frames_do_not_fall_in_step_with_a_detector(period):
    frames = np.array(choose_frames(600, 20))
    assert np.bincount(frames % period, minlength=period) == pytest.approx(20 / period, abs=1.5)


def test_bunched_frames_are_worth_few():
    assert effective_count([2, 5, 8], 9) == pytest.approx(3)
    assert effective_count([4], 9) == pytest.approx(1)
    assert effective_count(range(1, 21), 1000) < 1.1
