import numpy as np

from mottrack.labelling.sampling import choose_frames


def test_frames_lie_in_the_middles_of_equal_stretches():
    assert choose_frames(100, 5) == [10, 30, 50, 70, 90]
    assert choose_frames(9, 1) == [5]


def test_more_frames_go_into_the_gaps():
    first = choose_frames(600, 20)
    assert np.diff(sorted(first + choose_frames(600, 40, first))).max() == 15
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
