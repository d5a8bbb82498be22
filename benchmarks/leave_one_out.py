"""Held-out figures from a finished run: `python -m benchmarks.leave_one_out RUN`.

The candidates are the points of each tracker's `grid`. Each data set is scored with the point that has the
best mean HOTA on the others. Sets whose names begin alike, as `kitti` and `kitti-pointrcnn` do, show the same
footage and are held out together.
"""

import sys

import pandas as pd

from mottrack import InputError, load_run


def leave_one_out(hota):
    """`hota` has a row for each candidate and a column for each set."""
    footage = hota.columns.str.partition("-").get_level_values(0)
    if footage.nunique() < 2:
        raise InputError("the run needs sequences of at least two sets")
    chosen = {
        name: hota.loc[:, footage != own].mean(axis=1).idxmax()
        for name, own in zip(hota, footage, strict=True)
    }
    return pd.DataFrame(
        {"HOTA": {name: hota.loc[label, name] for name, label in chosen.items()}, "chosen": chosen}
    )


def main(path):
    run = load_run(path)
    hota = pd.DataFrame({name: run.leaderboard(set=name).set_index("tracker")["HOTA"] for name in run.sets})
    for _, candidates in hota.groupby(lambda label: label.partition(",")[0]):
        print(leave_one_out(candidates).round(1).to_string())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        main(sys.argv[1])
    except InputError as error:
        sys.exit(str(error))
