from itertools import combinations, pairwise

import numpy as np
import pytest

from mottrack.trackers.dcem.hypotheses import first_hypotheses
from mottrack.trackers.dcem.shortest_paths import Edges, random_segments, successive_shortest_paths


@pytest.mark.parametrize("seed", range(15))
def test_each_path_is_the_shortest_that_is_left(seed):
    rng, path_cost = np.random.default_rng(seed), 0.5
    costs, left = rng.normal(-1, 1.5, 8), set(range(8))
    steps = {(a, b): rng.random() for b in range(8) for a in range(b) if rng.random() < 0.4}

    def cost(rows):
        return costs[list(rows)].sum() + sum(steps.get(step, np.inf) for step in pairwise(rows))

    expected = []
    while left:
        best = min(
            (rows for size in range(len(left)) for rows in combinations(sorted(left), size + 1)), key=cost
        )
        if cost(best) + path_cost >= 0:
            break
        expected.append(list(best))
        left -= set(best)
    links = Edges(*np.array(list(steps)).T.copy(), np.array(list(steps.values())))
    assert [rows.tolist() for rows in successive_shortest_paths(costs, links, path_cost)] == expected


def test_paths_take_the_steady_target_and_segments_the_flickering_one(make_energy):
    boxes = [[[100 + 2 * t, 100, 30, 70], [400 - 2 * t, 300, 30, 70]][: 2 - t % 2] for t in range(20)]
    energy = make_energy(boxes, start="shortest-paths", calibrate=False)
    steady = energy.window.states[:, 0] < 250
    path, *segments = first_hypotheses(energy)
    assert path.tolist() == np.flatnonzero(steady).tolist()
    assert len(segments) > 1
    assert not steady[np.concatenate(segments)].any()


def test_a_segment_takes_only_what_lies_on_its_line(make_energy):
    # Every fifth box is further from the line than a segment's ends may be apart.
    window = make_energy([[[100 + 2 * t, 100 + 80 * (t % 5 == 2), 30, 70]] for t in range(60)]).window
    segments = random_segments(window, np.arange(len(window)))
    assert max(map(len, segments)) > 2
    assert all(len(set(window.states[rows, 1].round())) == 1 for rows in segments)


@pytest.mark.parametrize("seed", range(3))
def test_hypotheses_are_repeatable_and_share_no_detection(make_energy, walkers, seed):
    energy = make_energy(walkers(seed, 6, 30), start="shortest-paths")
    first, again = ([rows.tolist() for rows in first_hypotheses(energy)] for _ in range(2))
    assert first == again
    assert np.bincount(np.concatenate(first)).max() == 1
    assert all((np.diff(energy.window.frames[rows]) > 0).all() for rows in first)


def test_a_single_frame_has_no_links(make_energy):
    energy = make_energy([[[100, 100, 30, 70], [300, 100, 30, 70]]], start="shortest-paths", label=0)
    assert sorted(rows.tolist() for rows in first_hypotheses(energy)) == [[0], [1]]
