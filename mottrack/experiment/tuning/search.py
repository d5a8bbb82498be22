"""`tune`: from a config to a tuned config, with the score that the search did not see."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from mottrack.core.errors import InputError, MottrackError, import_extra, unknown_name
from mottrack.core.files import atomic_write
from mottrack.experiment.config import AnyConfig, Config, load_config
from mottrack.experiment.config.entry import Entry
from mottrack.experiment.config.trackers import read_trackers
from mottrack.experiment.detecting import detect
from mottrack.experiment.footage import Footage
from mottrack.experiment.jobs.dispatch import Progress, Status
from mottrack.experiment.jobs.workers import open_pool
from mottrack.experiment.plan import method_key
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.folder import claimed, read_manifest
from mottrack.experiment.storage.names import file_name
from mottrack.experiment.tracker_spec import TrackerSpec
from mottrack.experiment.tuning.objective import Objective
from mottrack.experiment.tuning.space import Axis, search_space, with_values
from mottrack.experiment.tuning.split import Excerpt, split
from mottrack.experiment.tuning.study import Study, Trial
from mottrack.metrics.notes import summarise_notes
from mottrack.trackers import TRACKERS

METRICS = ("HOTA", "MOTA", "IDF1", "AUC")
TRIALS_AT_ONCE = 4  # they share decoding, and keep several workers busy


@dataclass(frozen=True)
class Gain:
    """The metric on some footage, before and after tuning.

    If it rests on a few `labelled` frames, `margin` is half the gain's 95 % interval, where there is one.
    """

    footage: str
    before: float
    after: float
    labelled: int = 0
    margin: float | None = None


@dataclass(frozen=True)
class Tuned:
    label: str
    metric: str
    study: Study
    searched: Gain
    held_out: Gain
    config_file: Path
    notes: list[str]  # on the footage, and on what the held-out scores leave out


def tune(
    config: AnyConfig,
    *,
    trials: int,
    tracker: str | None = None,
    metric: str | None = None,
    hold_out: Sequence[str] = (),
    labels: Path | None = None,
    output: Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Tuned:
    """Search until the study in `output` has this many trials, and write `tuned.yaml` there.

    Sequences without ground truth take the labels of the run folder `labels`, by default the config's output.
    """
    import_extra("optuna", "tune")
    config = load_config(config)
    if progress and config.notes:
        progress(Status(f"note: {'; '.join(config.notes)}"))
    if labels is not None:
        read_manifest(labels, "run")
    config = replace(config, footage=[one.with_labels_of(labels or config.output) for one in config.footage])
    spec = _choose(config, tracker)
    space = search_space(spec)
    footage = _usable_footage(config, spec)
    searched, held_out = split(footage, hold_out)
    metric = _metric(metric, footage)
    folder = output or Path(f"{config.output}-tune-{file_name(spec.label)}")
    with open_pool(config, jobs, scheduler) as workers, claimed(folder, "study"):
        for name, failure in detect(footage, folder, workers, progress).items():
            raise MottrackError(f"{name}: {failure.error}")
        objective = Objective(config, metric, workers, progress)
        study = Study(folder, _study_key(spec, space, searched, objective), space)
        _search(study, spec, searched, objective, trials)
        tuned = with_values(spec, study.best.params, f"{spec.label}-tuned")
        config_file = _write_config(folder, config, [spec, tuned])
        seen = Gain(
            _listed(searched), study.trials[0].value or 0, study.best.value or 0, _labelled(searched, config)
        )
        before, after = _values([spec, tuned], held_out, objective, "held out")
    ranking = objective.ranking()
    margin = ranking.gap(tuned.label, spec.label).margin if ranking else None
    unseen = Gain(_listed(held_out), before, after, _labelled(held_out, config), margin)
    notes = [f"{one.name}: {note}" for one in footage for note in one.sequence.notes]
    notes += summarise_notes(objective.scores)
    return Tuned(spec.label, metric, study, seen, unseen, config_file, notes)


def _search(study: Study, spec: TrackerSpec, parts: list[Excerpt], objective: Objective, trials: int) -> None:
    if not study.trials:
        study.add(Trial(0, {}, *_values([spec], parts, objective, "the defaults")))
    while (left := trials - len(study.trials)) > 0:
        count = min(left, max(TRIALS_AT_ONCE, objective.workers.workers // len(parts)))
        proposed = {str(trial.number): trial for trial in study.propose(count)}
        specs = [with_values(spec, trial.params, label) for label, trial in proposed.items()]
        stage = f"{len(study.trials)} of {trials} trials, best {objective.metric} {study.best.value:.1f}"
        for label, result in objective.measure(specs, parts, stage):
            trial = proposed[label]
            study.add(
                replace(trial, error=result) if isinstance(result, str) else replace(trial, value=result)
            )


def _values(specs: list[TrackerSpec], parts: list[Excerpt], objective: Objective, stage: str) -> list[Any]:
    """The value of each tracker spec, none of which may fail."""
    results = dict(objective.measure(specs, parts, stage))
    for label, result in results.items():
        if isinstance(result, str):
            raise MottrackError(f"'{label}' failed on {result}")
    return [results[one.label] for one in specs]


def _choose(config: Config, wanted: str | None) -> TrackerSpec:
    """A tracker spec of the config by its label, or any tracker by its name."""
    runnable = {one.label: one for one in config.specs if one.results is None}
    if wanted is None:
        if len(runnable) != 1:
            raise InputError(
                f"say which tracker to tune with --tracker; the config has {', '.join(runnable) or 'none'}"
            )
        return next(iter(runnable.values()))
    if wanted in runnable:
        return runnable[wanted]
    if ":" not in wanted and wanted not in TRACKERS.names():
        raise InputError(unknown_name("tracker", wanted, {*runnable, *TRACKERS.names()}))
    return read_trackers(Entry.of(wanted), [])[0][1]


def _usable_footage(config: Config, spec: TrackerSpec) -> list[Footage]:
    footage = [one for one in config.footage if one.sequence.start in spec.starts_from]
    if scored := [one for one in footage if one.sequence.ground_truth is not None]:
        return scored
    raise InputError(
        f"tuning needs ground truth on a sequence that '{spec.label}' can start on, or labels from "
        f"'mottrack label RUN'; if RUN is not {config.output}, add --labels RUN"
    )


def _metric(wanted: str | None, footage: list[Footage]) -> str:
    from_boxes = all(one.sequence.start == "boxes" for one in footage)
    if wanted is None:
        return "AUC" if from_boxes else "HOTA"
    if wanted.upper() not in METRICS:
        raise InputError(unknown_name("metric", wanted, METRICS))
    if wanted.upper() == "AUC" and not from_boxes:
        raise InputError("AUC exists only for sequences that start from boxes")
    return wanted.upper()


def _study_key(spec: TrackerSpec, space: dict[str, Axis], parts: list[Excerpt], objective: Objective) -> str:
    """All that the value of a trial depends on."""
    footage = [(part.footage.tracking_key(), part.footage.truth_key(), part.last) for part in parts]
    axes = {name: asdict(axis) for name, axis in space.items()}
    scoring = objective.metric, objective.config.evaluation, spec.seeds(objective.config.seeds)
    return fingerprints.of(method_key(spec), axes, footage, scoring)


def _write_config(folder: Path, config: Config, specs: list[TrackerSpec]) -> Path:
    """The same experiment with the tracker before and after tuning."""
    trackers = [
        {"name": one.name, "label": one.label}
        | ({"params": one.params} if one.params else {})
        | ({} if one.link is None else {"link": one.link or True})
        | ({} if one.pixels else {"pixels": False})
        for one in specs
    ]
    content = config.to_json() | {"trackers": trackers, "output": "run"}
    text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110)
    atomic_write(
        folder / "tuned.yaml", f"# Written by `mottrack tune`, which writes it anew each time.\n{text}"
    )
    return folder / "tuned.yaml"


def _labelled(parts: list[Excerpt], config: Config) -> int:
    return sum(len(clip.frames) for part in parts if (clip := part.few_frames(config.evaluation)))


def _listed(parts: list[Excerpt]) -> str:
    return ", ".join(map(str, parts))
