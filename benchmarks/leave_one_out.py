"""Leave-one-sequence-out figures from a finished run: `python -m benchmarks.leave_one_out RUN`.

The run's trackers are the candidates, such as the points of a `grid`. Each sequence is scored with the
candidate that has the best pooled HOTA on the other sequences.
"""

import sys

import pandas as pd

from mottrack.core.errors import InputError
from mottrack.experiment.storage.store import StoredRun
from mottrack.metrics.scoring import pool

COLUMNS = ["HOTA", "MOTA", "IDF1", "IDs"]


def leave_one_out(run):
    scores = {(job.tracker, job.sequence): score for job, score in run.scores.items() if job.seed == 0}
    sequences = sorted({sequence for _, sequence in scores})
    labels = [label for label in run.labels if all((label, name) in scores for name in sequences)]
    if len(sequences) < 2 or not labels:
        raise InputError("the run needs a tracker with scores on all of at least two sequences", run.path)

    def best_without(held_out):
        others = [name for name in sequences if name != held_out]
        return max(labels, key=lambda label: pool([scores[label, name] for name in others]).summary()["HOTA"])

    chosen = {name: best_without(name) for name in sequences}
    held = {name: scores[label, name] for name, label in chosen.items()}
    held["pooled"] = pool(list(held.values()))
    table = pd.DataFrame([score.summary() for score in held.values()], index=list(held))[COLUMNS]
    return table.assign(chosen=pd.Series(chosen)).fillna("")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        print(leave_one_out(StoredRun(sys.argv[1])).round(1).to_string())
    except InputError as error:
        sys.exit(str(error))
