"""Chart accuracy against total time a frame, from a run of configs/ablations/detect-every.yaml."""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

import mottrack

TIME = "total_ms_per_frame"


def points(run):
    """A row for each tracker and n."""
    boards = [run.leaderboard(set=name).assign(n=int(name.removeprefix("n"))) for name in run.sets]
    return pd.concat(boards)[["tracker", "n", "HOTA", TIME]].sort_values(["tracker", "n"])


def chart(table):
    figure = Figure((7.2, 4.2), layout="constrained")
    axes = figure.subplots()
    for (tracker, own), marker in zip(table.groupby("tracker"), "os^vDPX", strict=True):
        (line,) = axes.plot(own[TIME], own["HOTA"], marker=marker, markersize=4, linewidth=1.2, label=tracker)
        for point in own.itertuples():
            place = getattr(point, TIME), point.HOTA
            axes.annotate(point.n, place, (3, 3), textcoords="offset points", size=7, color=line.get_color())
    axes.set(xscale="log", xlabel="ms a frame, detector and tracker; the numbers are n", ylabel="HOTA")
    axes.set_xticks([tick for tick in (1, 2, 3, 5, 10, 20, 30, 50, 100) if tick < 1.3 * table[TIME].max()])
    axes.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    axes.set_xlim(left=0.85 * table[TIME].min())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False, loc="lower right", ncols=2)
    return figure


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.detect_every", description=__doc__)
    parser.add_argument("run", type=Path, help="the run's folder")
    parser.add_argument("--output", type=Path, default=Path("docs/images/detect-every.png"))
    arguments = parser.parse_args()
    table = points(mottrack.load_run(arguments.run))
    print(table.pivot(index="tracker", columns="n").round(1).to_string())
    chart(table).savefig(arguments.output, dpi=110)


if __name__ == "__main__":
    main()
