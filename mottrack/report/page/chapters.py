"""The page's chapter on each sequence. All chapters share one budget, which bounds the size of the file."""

from dataclasses import dataclass, field
from functools import partial

import pandas as pd
from markupsafe import Markup

from mottrack.core.errors import MottrackError
from mottrack.experiment.storage.store import JobName
from mottrack.report.attempt import CURVES, Attempt, attempts_on, first_seeds, scene_size
from mottrack.report.colours import PALETTE
from mottrack.report.groups import Group
from mottrack.report.page.drawings import (
    TimelineDrawing,
    TimelineRows,
    Trajectories,
    marked,
    timeline,
    timeline_rows,
    trajectories,
    true_trajectories,
)
from mottrack.report.page.gallery import Card, Dispute, cards_for, disputes_for
from mottrack.report.page.pictures import Pictures, take_pictures
from mottrack.report.page.svg import inline_svg
from mottrack.report.plots import plot_curves
from mottrack.report.unscored import MOST_COMPARED, survey

MOST_SEQUENCES = 21
_MOST_PANELS = 126


@dataclass(frozen=True)
class Budget:
    """How many trackers a chapter draws, and what each may take. `disputes` are for all together."""

    trackers: int
    cards: int
    spans: int
    points: int
    disputes: int


def share_budget(sequences: int, trackers: int) -> Budget:
    trackers = min(trackers, MOST_COMPARED, _MOST_PANELS // sequences)
    panels = sequences * trackers
    return Budget(
        trackers,
        min(150 // panels, 6),
        min(16_000 // panels, 900),
        min(150_000 // panels, 6000),
        63 // sequences,
    )


@dataclass
class Chapter:
    name: str
    group: Group
    board: pd.DataFrame
    size: tuple[float, float] = (1, 1)
    trajectories: list[Trajectories] = field(default_factory=list)
    rows: TimelineRows | None = None
    timelines: list[TimelineDrawing] = field(default_factory=list)
    curves: dict[str, Markup] = field(default_factory=dict)
    cards: list[Card] = field(default_factory=list)
    disputes: list[Dispute] = field(default_factory=list)
    pictures: Pictures = field(default_factory=Pictures)
    remarks: list[str] = field(default_factory=list)


def chapters_of(groups: list[Group]) -> list[Chapter]:
    chosen = _hardest_sequences(groups)
    if not chosen:
        return []
    budget = share_budget(len(chosen), len(groups[0].run.labels))
    return [_chapter(group, name, budget) for group, name in chosen]


def _hardest_sequences(groups: list[Group]) -> list[tuple[Group, str]]:
    """All of them, in the run's order, unless they are too many."""
    everything = [(group, name) for group in groups for name in group.sequences]
    ease = {name: best for group in groups if group.metric for name, best in group.by_sequence.max().items()}
    hardest = sorted(everything, key=lambda pair: ease.get(pair[1], float("inf")))[:MOST_SEQUENCES]
    return [pair for pair in everything if pair in hardest]


def _chapter(group: Group, name: str, budget: Budget) -> Chapter:
    chapter = Chapter(name, group, group.on_sequence(name))
    attempts = _read_attempts(chapter, budget.trackers)
    if not attempts:
        return chapter
    facts, targets = group.run.manifest["sequences"][name], attempts[0].targets
    chapter.size = scene_size(attempts, facts["size"])
    chapter.trajectories = [trajectories(one, chapter.size[0], budget.points) for one in attempts]
    if targets is not None:
        chapter.trajectories.insert(0, true_trajectories(targets, chapter.size[0], budget.points))
        chapter.rows = timeline_rows(targets)
        chapter.timelines = [timeline(one, chapter.rows, budget.spans) for one in attempts]
        chapter.cards = [
            card for one in attempts for card in cards_for(one, facts["fps"], chapter.size, budget.cards)
        ]
        chapter.curves = _curves(attempts, group.run.labels) if group.start == "boxes" else {}
    elif group.metric is None:
        _add_unscored(chapter, attempts, budget)
    sides = [side for dispute in chapter.disputes for side in dispute.sides]
    crops = [shot.crop for card in chapter.cards for shot in card.shots]
    crops += [shot.crop for side in sides for shot in side.shots]
    chapter.pictures = take_pictures(group.run, name, crops)
    return chapter


def _add_unscored(chapter: Chapter, attempts: list[Attempt], budget: Budget) -> None:
    found, drawn = survey(chapter.group.run, chapter.name), {one.tracker for one in attempts}
    shown = [one for one in found.disagreements if all(camp.trackers[0] in drawn for camp in one.camps)]
    chapter.disputes = disputes_for(shown, attempts, chapter.size, budget.disputes)
    habits = [found.habits[JobName(one.tracker, one.sequence, one.seed)] for one in attempts]
    chapter.trajectories = [
        marked(*pair, chapter.size[0]) for pair in zip(chapter.trajectories, habits, strict=True)
    ]


def _read_attempts(chapter: Chapter, most: int) -> list[Attempt]:
    jobs = list(first_seeds(chapter.group, chapter.name).items())
    if len(jobs) > most:
        chapter.remarks.append(f"Only the first {most} of the {len(jobs)} trackers are drawn.")
    try:
        return attempts_on(chapter.group, chapter.name, jobs[:most])
    except (MottrackError, OSError) as error:
        chapter.remarks.append(f"Nothing is drawn, because a file of this run cannot be read: {error}")
        return []


def _curves(attempts: list[Attempt], labels: list[str]) -> dict[str, Markup]:
    """The best trackers' curves, in the config's order so that each keeps its colour in every chapter."""
    attempts = sorted(attempts[: len(PALETTE)], key=lambda one: labels.index(one.tracker))
    return {
        kind: inline_svg(
            partial(plot_curves, {one.tracker: one.curve(kind) for one in attempts}, kind),
            f"The {kind} curves on {attempts[0].sequence}",
        )
        for kind in CURVES
    }
