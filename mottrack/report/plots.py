"""The matplotlib figures. They are built without pyplot, and leave the user's settings as they were."""

import io
import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import Bbox

from mottrack.core.boxes import centres
from mottrack.core.tracks import Tracks
from mottrack.core.words import printable, shortened
from mottrack.report.colours import PALETTE, id_colour

# The page swaps each of these for the colour of its theme.
THEME = {"ink": "#171b22", "muted": "#59626f", "line": "#e0e4ea", "accent": "#006cb4", "missed": "#d9dde4"}

_MARKERS = {"online": "o", "read-ahead": "D", "offline": "s"}
_DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.5, 1.2, 1.5)))
_CURVE_AXES = {
    "success": ("overlap threshold", "% of frames above it"),
    "precision": ("distance threshold (pixels)", "% of frames within it"),
    "rms": ("frame", "RMS centre error (pixels)"),
}
_CURVE_POINTS = 200
_LABELLED = 20
_FONT = 9.5


class Plot(Figure):
    """A figure that a notebook shows even when pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def plot_speed(board: pd.DataFrame, metric: str) -> Figure:
    """A leaderboard's accuracy against its time a frame. The line joins those that none beats on both."""
    figure = Plot((4.9, 3.1), facecolor="white")
    axes = _styled(figure.add_axes((0.125, 0.15, 0.86, 0.75)), "ms a frame (less is faster)", metric)
    board = board[board["ms_per_frame"] > 0]
    times, scores = board["ms_per_frame"], board[metric]
    _time_axis(axes, times.min(), times.max())
    axes.margins(y=0.14)
    front = board.sort_values("ms_per_frame")
    front = front[front[metric] >= front[metric].cummax()]
    axes.plot(front["ms_per_frame"], front[metric], color=THEME["accent"], lw=1, alpha=0.45, ls=_DASHES[1])
    axes.errorbar(times, scores, board[f"{metric}_margin"], fmt="none", ecolor=THEME["muted"], lw=1)
    for mode, marker in _MARKERS.items():
        if (ours := board["mode"] == mode).any():
            axes.plot(times[ours], scores[ours], marker, color=THEME["accent"], ms=7, label=mode)
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        frameon=False,
        handletextpad=0,
        borderpad=0,
        fontsize=_FONT,
        labelcolor=THEME["muted"],
    )
    _label_points(axes, list(board["tracker"].head(_LABELLED)), np.column_stack([times, scores]))
    return figure


def plot_curves(curves: Mapping[str, pd.Series], kind: str) -> Figure:
    """One line a tracker, told apart by dashes as well as by colour."""
    legend_height = 0.21 * math.ceil(len(curves) / 2)
    height = 2.75 + legend_height
    figure = Plot((3.9, height), facecolor="white")
    axes = figure.add_axes((0.15, (0.6 + legend_height) / height, 0.82, 2.08 / height))
    _styled(axes, *_CURVE_AXES[kind])
    lines: list[Line2D] = []
    for number, curve in enumerate(map(_thinned, curves.values())):
        colour, dashes = PALETTE[number % len(PALETTE)], _DASHES[number % len(_DASHES)]
        lines += axes.plot(curve.index, curve.to_numpy(), color=colour, ls=dashes, lw=1.6)
    axes.margins(x=0)
    axes.set_ylim(0, None if kind == "rms" else 102)
    labels = [shortened(printable(label), 20) for label in curves]
    legend = figure.legend(
        lines,
        labels,
        loc="lower center",
        ncols=2,
        frameon=False,
        fontsize=_FONT,
        labelcolor=THEME["ink"],
        borderpad=0,
        columnspacing=1,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def plot_trajectories(tracks: list[tuple[str, Tracks]], size: tuple[float, float]) -> Figure:
    """A panel for each title: the path of every box's centre, in its id's colour."""
    columns = 2 if len(tracks) == 4 else min(len(tracks), 3)
    rows = math.ceil(len(tracks) / columns)
    figure = Plot(
        (3.4 * columns, (3.4 * size[1] / size[0] + 0.3) * rows), facecolor="white", layout="constrained"
    )
    for number, (title, paths) in enumerate(tracks, 1):
        axes = _titled(_styled(figure.add_subplot(rows, columns, number), "", ""), title)
        for track_id, track in paths.by_id():
            axes.plot(*centres(track.boxes).T, color=id_colour(track_id), lw=1.3)
        axes.set(xlim=(0, size[0]), ylim=(size[1], 0), aspect="equal")
    return figure


def plot_timeline(spans: pd.DataFrame, switches: pd.DataFrame, title: str) -> Figure:
    """A row for each true target, coloured by the id that followed it. Ticks mark the switches."""
    rows = {
        target: row for row, target in enumerate(spans.sort_values(["first", "target"])["target"].unique())
    }
    figure = Plot((9, min(1.1 + 0.2 * len(rows), 40)), facecolor="white", layout="constrained")
    axes = _titled(_styled(figure.add_subplot(), "frame", "true target"), title)
    for target, own in spans.groupby("target"):
        colours = [THEME["missed"] if pd.isna(track_id) else id_colour(track_id) for track_id in own["id"]]
        bars = list(zip(own["first"] - 0.5, own["frames"], strict=True))
        axes.broken_barh(bars, (rows[target] - 0.35, 0.7), facecolors=colours)
    marked = np.array([rows[target] for target in switches["truth_id"]])
    axes.vlines(switches["frame"] - 0.5, marked - 0.5, marked + 0.5, color=THEME["ink"], lw=1.5)
    axes.set_yticks(list(rows.values()), list(map(str, rows)))
    axes.set_ylim(len(rows) - 0.3, -0.7)
    axes.margins(x=0)
    axes.grid(False, axis="y")
    return figure


def _styled(axes: Axes, x_label: str, y_label: str) -> Axes:
    axes.set_xlabel(x_label, color=THEME["muted"], fontsize=_FONT)
    axes.set_ylabel(y_label, color=THEME["muted"], fontsize=_FONT)
    axes.tick_params(length=0, labelcolor=THEME["muted"], labelsize=_FONT, pad=5)
    axes.grid(True, color=THEME["line"], lw=0.8)
    axes.set(axisbelow=True, facecolor="none")
    axes.spines[:].set_visible(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    return axes


def _titled(axes: Axes, title: str) -> Axes:
    text = shortened(printable(title), 40)
    axes.set_title(text, loc="left", color=THEME["ink"], fontsize=_FONT + 1, parse_math=False)
    return axes


def _time_axis(axes: Axes, least: float, most: float) -> None:
    axes.set_xscale("log")
    axes.set_xlim(least / 2, most * 2.5)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if most / least < 50 else (1,)))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def _label_points(axes: Axes, labels: list[str], points: np.ndarray) -> None:
    """Put each label on the side of its point where it covers nothing; with no such side, leave it out."""
    axes.autoscale_view()
    to_points = 72 / axes.figure.dpi
    places = axes.transData.transform(points) * to_points
    frame = Bbox(axes.bbox.get_points() * to_points)
    taken = [Bbox.from_bounds(x - 4, y - 4, 8, 8) for x, y in places]
    for label, point, (x, y) in zip(labels, points, places, strict=False):
        text = shortened(printable(label), 24)
        width = 0.56 * _FONT * len(text)
        sides = [(7, rise, "left") for rise in (0, 9, -9)] + [(-7, rise, "right") for rise in (0, 9, -9)]
        for across, rise, align in sorted(sides, key=lambda side: abs(side[1])):
            room = Bbox.from_bounds(x + across - width * (align == "right"), y + rise - 5, width, 10)
            if frame.x0 < room.x0 and room.x1 < frame.x1 and not room.count_overlaps(taken):
                taken.append(room)
                axes.annotate(
                    text,
                    point,
                    (across, rise),
                    textcoords="offset points",
                    ha=align,
                    va="center",
                    color=THEME["ink"],
                    fontsize=_FONT,
                    parse_math=False,
                )
                break


def _thinned(curve: pd.Series) -> pd.Series:
    """A long curve as the RMS of each stretch of frames."""
    if len(curve) <= _CURVE_POINTS:
        return curve
    stretch = np.arange(len(curve)) * _CURVE_POINTS // len(curve)
    frames = curve.index.to_series().groupby(stretch).mean()
    return pd.Series((curve**2).groupby(stretch).mean().to_numpy() ** 0.5, frames.to_numpy())
