"""HOTA and IDF1 pooled over each set of a finished run: `python -m benchmarks.pooled RUN`.

A run ranks sequences of different protocols apart. Here each keeps its protocol, and their counts are added.
"""

import sys
import warnings

import pandas as pd

from mottrack import evaluate, load_run


def pooled(run):
    """A row for each set and tracker, averaged over its seeds."""
    rows = []
    for (name, tracker, seed), jobs in run.metrics.groupby(["set", "tracker", "seed"], sort=False):
        truth = {sequence: run.truth(sequence) for sequence in jobs["sequence"]}
        tracks = {sequence: run.tracks(tracker, sequence, seed=seed) for sequence in truth}
        with warnings.catch_warnings(action="ignore"):
            rows.append({"set": name, "tracker": tracker} | evaluate(truth, tracks).pooled)
    return pd.DataFrame(rows).groupby(["set", "tracker"], sort=False)[["HOTA", "IDF1"]].mean()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(pooled(load_run(sys.argv[1])).round(2).to_string())
