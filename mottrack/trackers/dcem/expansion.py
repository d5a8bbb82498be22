"""α-expansion of eq. 3 by graph cuts (Boykov, Veksler and Zabih 2001)."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from mottrack.core.arrays import Bools, Floats, Ints
from mottrack.trackers.dcem.solution import OUTLIER

_TOTAL_CAPACITY = 2**30  # SciPy's flows are 32-bit integers; this leaves room for rounding up
_LEAST_GAIN = 1e-9  # less than this is rounding, on which the sweeps might never end


@dataclass(frozen=True)
class LabellingEnergy:
    """Eq. 3 for fixed curves, less its value when all detections are outliers.

    `costs[row, label]` is infinite where the curve is not alive, and its last column is that of `OUTLIER`.
    Each of the K×2 `pairs` of rows adds its `pair_costs` when both are on one curve: a negative one is
    smoothness, and a positive one is detection exclusion.
    """

    costs: Floats
    pairs: Ints
    pair_costs: Floats

    def of(self, labels: Ints) -> float:
        together = _on_one_curve(*labels[self.pairs.T])
        return float(self.costs[np.arange(len(labels)), labels].sum() + self.pair_costs[together].sum())


def alpha_expansion(energy: LabellingEnergy, labels: Ints) -> Ints:
    """Expand each label in turn, until no expansion lowers the energy."""
    alphas = [OUTLIER, *np.flatnonzero(np.isfinite(energy.costs[:, :OUTLIER]).any(axis=0)).tolist()]
    least, improved = energy.of(labels), True
    while improved:
        improved = False
        for alpha in alphas:
            expanded = expand(energy, labels, alpha)
            if (value := energy.of(expanded)) < least - _LEAST_GAIN:
                labels, least, improved = expanded, value, True
    return labels


def expand(energy: LabellingEnergy, labels: Ints, alpha: int) -> Ints:
    """One move, in which each detection keeps its label or takes `alpha`. It is exact without exclusion.

    Exclusion is not submodular, so no cut can express it. Of such a pair, the detection with less to gain
    is overcharged for moving alone. That bounds the energy from above, and is tight if nothing moves.
    """
    movable = np.isfinite(energy.costs[:, alpha]) & (labels != alpha)
    rows, offered = np.arange(len(labels)), np.where(movable, alpha, labels)
    affected = movable[energy.pairs[:, 0]] | movable[energy.pairs[:, 1]]
    first, second = energy.pairs[affected].T
    neither, only_second, only_first, both = (
        energy.pair_costs[affected] * _on_one_curve(a[first], b[second])
        for a in (labels, offered)
        for b in (labels, offered)
    )
    alone = energy.costs[rows, offered] - energy.costs[rows, labels]
    np.add.at(alone, first, only_first - neither)
    np.add.at(alone, second, only_second - neither)
    joint = both + neither - only_first - only_second  # what moving together adds to moving alone

    # With x = 1 for a move, joint · x₁x₂ = joint · x₁ − joint · x₁(1 − x₂). The last part is an edge where
    # joint is negative. Where it is positive, leaving that part out is the overcharge.
    swapped = alone[first] < alone[second]
    weaker, stronger = np.where(swapped, second, first), np.where(swapped, first, second)
    np.add.at(alone, weaker, joint)
    submodular = joint < 0
    moves = _minimum_cut(alone, weaker[submodular], stronger[submodular], -joint[submodular])
    return np.where(moves, offered, labels)


def _on_one_curve(labels: Ints, others: Ints) -> Bools:
    return (labels == others) & (labels != OUTLIER)


def _minimum_cut(costs: Floats, tails: Ints, heads: Ints, penalties: Floats) -> Bools:
    """The cheapest set of nodes, where each has its cost, and a tail without its head pays the penalty."""
    chosen = np.zeros(len(costs) + 2, bool)
    source, sink = len(costs), len(costs) + 1
    gaining, losing = np.flatnonzero(costs < 0), np.flatnonzero(costs > 0)
    if len(gaining):
        tails = np.concatenate([tails, np.full(len(gaining), source), losing])
        heads = np.concatenate([heads, gaining, np.full(len(losing), sink)])
        capacities = np.concatenate([penalties, -costs[gaining], costs[losing]])
        capacities = np.rint(capacities / capacities.sum() * _TOTAL_CAPACITY).astype(np.int32)
        graph = csr_array((capacities, (tails, heads)), shape=(len(chosen),) * 2)
        unsaturated = (graph - maximum_flow(graph, source, sink).flow) > 0
        chosen[breadth_first_order(unsaturated, source, return_predecessors=False)] = True
    return chosen[:source]
