import itertools

import numpy as np
import pytest

import mottrack
from mottrack.trackers.bis_pf import tracker as bis_pf
from mottrack.trackers.bis_pf.bootstrap import bootstrap_marginals
from mottrack.trackers.bis_pf.field import find_edges, overlap_penalty
from mottrack.trackers.bis_pf.mcmc import run_chain
from mottrack.trackers.bis_pf.modes import find_modes

BETA = 6.0


@pytest.fixture
def tiny():
    """Four particles each for a chain of three targets, a pair, and one that is alone."""
    rng = np.random.default_rng(0)
    corners = np.array([0, 3, 8, 100, 101, 200])[:, None, None] * [1, 0] + rng.uniform(0, 4, (6, 4, 2))
    return np.concatenate([corners, rng.uniform(9, 11, (6, 4, 2))], axis=2), rng.dirichlet([3] * 4, 6)


def potential(a, b, beta):
    """Eq. 11, written out."""
    overlap = np.prod([max(0, min(a[k] + a[k + 2], b[k] + b[k + 2]) - max(a[k], b[k])) for k in (0, 1)])
    return np.exp(-beta * (overlap**2 / (a[2] * a[3] * b[2] * b[3])) ** 2)


def enumerated(boxes, evidence, beta_of):
    """Eq. 2 and 3 over every joint state."""
    pairs = list(itertools.combinations(range(len(boxes)), 2))
    tables = {
        (i, j): [[potential(a, b, beta_of(i, j)) for b in boxes[j]] for a in boxes[i]] for i, j in pairs
    }
    marginals, targets = np.zeros_like(evidence), np.arange(len(boxes))
    for picks in itertools.product(range(boxes.shape[1]), repeat=len(boxes)):
        field = np.prod([tables[i, j][picks[i]][picks[j]] for i, j in pairs])
        marginals[targets, picks] += evidence[targets, picks].prod() * field
    return marginals / marginals.sum(axis=1, keepdims=True)


@pytest.mark.parametrize(
    "beta_of", [lambda i, j: BETA, lambda i, j: 2.0 + 3 * i + j], ids=["one", "per edge"]
)
def test_bootstrap_marginals_equal_exact_enumeration(tiny, beta_of):
    boxes, evidence = tiny
    edges = find_edges(boxes)
    betas = np.array([beta_of(i, j) for i, j in edges])
    sampled = bootstrap_marginals(boxes, evidence, edges, betas, 300_000, np.random.default_rng(1))
    exact = enumerated(boxes, evidence, beta_of)
    assert np.abs(exact - evidence).max() > 0.05
    assert sampled == pytest.approx(exact, abs=0.004)
    assert np.array_equal(sampled[5], evidence[5])


def test_every_pair_with_overlapping_particles_has_one_edge():
    rng = np.random.default_rng(0)
    corners = rng.uniform(0, 100, (40, 1, 2)) + rng.uniform(0, 3, (40, 5, 2))
    boxes = np.concatenate([corners, rng.uniform(5, 15, (40, 5, 2))], axis=2)
    pairs, edges = itertools.combinations(range(40), 2), list(map(tuple, find_edges(boxes).tolist()))
    overlapping = {(i, j) for i, j in pairs if overlap_penalty(boxes[i][:, None], boxes[j]).any()}
    assert overlapping <= set(edges)
    assert len(set(edges)) == len(edges) < 1.3 * len(overlapping)


def test_a_huge_beta_does_not_underflow(tiny):
    boxes, evidence = tiny
    edges = find_edges(boxes)
    sampled = bootstrap_marginals(
        boxes, evidence, edges, np.full(len(edges), 1e9), 100, np.random.default_rng(1)
    )
    assert sampled.sum(axis=1) == pytest.approx(1)


def test_the_metropolis_chain_has_the_exact_marginals(tiny):
    boxes, evidence = tiny
    rng = np.random.default_rng(2)
    proposals = rng.integers(4, size=(6, 100_000))
    rows, thresholds = np.arange(6)[:, None], -rng.standard_exponential(proposals.shape)
    visits = run_chain(boxes[rows, proposals], np.log(evidence)[rows, proposals], thresholds, BETA, 100)
    sampled = np.array(
        [np.bincount(row, counts) / counts.sum() for row, counts in zip(proposals, visits, strict=True)]
    )
    assert sampled == pytest.approx(enumerated(boxes, evidence, lambda i, j: BETA), abs=0.01)


def test_the_baselines_use_the_same_potential(tiny):
    first, second = tiny[0][:2]
    expected = [potential(a, b, BETA) for a, b in zip(first, second, strict=True)]
    assert np.exp(-BETA * overlap_penalty(first, second)) == pytest.approx(expected)


def test_modes_have_their_mass_and_distance():
    states = np.array([[[x, 0, 10, 10] for x in (0, 1, 2, 30, 32)], [[5, 5, 10, 10]] * 5], float)
    modes = find_modes(states, np.array([[0.2, 0.4, 0.2, 0.1, 0.1], [0.2] * 5]), np.zeros(2, bool))
    assert modes.mass == pytest.approx([0.2, 0])
    assert modes.gap == pytest.approx([3, 0])


def test_only_look_alikes_repel_each_other_in_a_crowd(monkeypatch):
    """Forty touching squares in a row, coloured red, red, green, green and so on."""
    colours, given = np.arange(40) // 2 % 2, {}
    image = np.zeros((20, 800, 3), np.uint8)
    image[:, np.arange(800), 2 - colours.repeat(20)] = 255

    def spy(boxes, evidence, edges, betas, draws, rng):
        given.update(zip(map(tuple, edges.tolist()), betas, strict=True))
        return evidence

    monkeypatch.setattr(bis_pf, "bootstrap_marginals", spy)
    boxes = [[20 * place, 0, 20, 20] for place in range(40)]
    tracker = mottrack.create_tracker("bis-pf", boxes=boxes, beta=BETA, edge_beta=False)
    tracker.update(image)
    tracker.update(image)
    assert given == pytest.approx({(i, i + 1): BETA * (i % 2 == 0) for i in range(39)}, abs=1e-3)
