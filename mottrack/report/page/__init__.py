"""report.html: one file that needs nothing but a browser."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml
from markupsafe import Markup

from mottrack.core import words
from mottrack.core.files import atomic_write
from mottrack.experiment.statistics import Estimate, difference
from mottrack.experiment.storage.quarantine import without_link
from mottrack.experiment.storage.store import EARLIER_REPORT, StoredRun
from mottrack.experiment.storage.tables import follow_labels
from mottrack.report.colours import id_colour, is_dark
from mottrack.report.groups import Group, groups_of
from mottrack.report.page.chapters import chapters_of
from mottrack.report.page.drawings import CANVAS
from mottrack.report.page.gallery import in_viewing_order
from mottrack.report.page.pictures import keep_better_page
from mottrack.report.page.svg import inline_svg
from mottrack.report.plots import plot_speed
from mottrack.report.unscored import HOW_TO_READ

_MOST_RIVALS = 11
_MOST_ROWS = 200


def write_report(
    run: StoredRun, path: Path | None = None, warn: Callable[[str], None] = warnings.warn
) -> Path:
    """Write the page, by default as report.html in the run's folder, and return its path.

    `warn` is told of footage that cannot be read. Pictures of it in the page before are not lost.
    """
    if path is None:
        follow_labels(run)
    path = path or without_link(run.path / "report.html")
    groups = groups_of(run)
    chapters = chapters_of(groups)
    page = (
        _templates()
        .get_template("page.html")
        .render(
            run=run,
            summaries=[_summary(group) for group in groups],
            chapters=chapters,
            gallery=in_viewing_order([card for chapter in chapters for card in chapter.cards]),
            config=yaml.safe_dump(run.manifest["config"], sort_keys=False, allow_unicode=True),
        )
    )
    if unread := [chapter for chapter in chapters if chapter.pictures.error]:
        names, spare = (
            words.listed([chapter.name for chapter in unread]),
            without_link(path.with_name(EARLIER_REPORT)),
        )
        kept = f"; the page with them is kept as {spare}" if keep_better_page(path, page, spare) else ""
        warn(f"the page lacks the pictures of {names} ({unread[0].pictures.error}){kept}")
    atomic_write(path, page)
    return path


def notebook_summary(run: StoredRun, groups: list[Group]) -> str:
    """The verdicts and leaderboards as plain HTML, which takes the notebook's own style."""
    return _templates().get_template("notebook.html").render(run=run, groups=groups)


def _summary(group: Group) -> dict[str, Any]:
    board = group.leaderboard.head(_MOST_ROWS)
    leads = [difference(group.results[0], rival) for rival in group.results[1 : _MOST_RIVALS + 1]]
    untimed = ~(board["ms_per_frame"] > 0)
    speed = None
    if group.metric and (~untimed).sum() > 1:
        speed = inline_svg(
            partial(plot_speed, board, group.metric), f"{group.metric} against speed: {group.terms}"
        )
    return {
        "group": group,
        "board": board,
        "leads": [] if group.estimates else leads,  # the leaderboard has the intervals of estimates
        "seed_axis": _axis([lead.over_seeds for lead in leads]),
        "sequence_axis": _axis([lead.over_sequences for lead in leads]),
        "speed": speed,
        "untimed": list(board["tracker"][untimed]),
    }


def _axis(gaps: list[Estimate]) -> tuple[float, float]:
    """The range that holds zero and every interval."""
    ends = [0.0, *(end for gap in gaps for end in gap.interval or [gap.mean])]
    return min(ends), max(*ends, min(ends) + 0.1)


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader(__name__)
    templates = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    templates.filters |= {
        "counted": words.counted,
        "listed": words.listed,
        "points": words.points,
        "short": lambda text, most=60: words.shortened(text, most),
        "colour": id_colour,
    }
    templates.tests |= {"known": pd.notna, "dark": is_dark}
    templates.globals |= {
        "CANVAS": CANVAS,
        "HOW_TO_READ": HOW_TO_READ,
        "theme": Markup((files("mottrack.core") / "theme.css").read_text(encoding="utf-8")),
        "asset": lambda name: Markup(loader.get_source(templates, name)[0]),
    }
    return templates
