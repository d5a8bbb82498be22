"""A config, read and checked in full before any work begins."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.experiment.config.entry import Entry
from mottrack.experiment.config.sequences import read_sequences
from mottrack.experiment.config.trackers import read_trackers
from mottrack.experiment.config.yaml_file import read_yaml
from mottrack.experiment.contender import Contender
from mottrack.experiment.footage import Footage
from mottrack.experiment.jobs.process import look_for_plugins_in
from mottrack.metrics.comparison import Options

DEMO = Path(__file__).with_name("demo.yaml")
MAX_SEEDS = 10_000

_KEYS = ("sequences", "trackers", "seeds", "evaluation", "output", "python_path")
_EVALUATION = ("protocol", "rules", "match", "threshold")


@dataclass(frozen=True)
class Config:
    """`name` is the file's, without its ending. `module:Class` is looked for in the `plugin_folders`."""

    name: str
    footage: list[Footage]
    contenders: list[Contender]
    seeds: list[int]
    evaluation: dict[str, Any]
    output: Path
    plugin_folders: list[str]

    def to_json(self) -> dict[str, Any]:
        """The same experiment as a config with absolute paths and every default spelt out."""
        return {
            "sequences": [footage.source.to_json() for footage in self.footage],
            "trackers": [contender.to_json() for contender in self.contenders],
            "seeds": self.seeds,
            "evaluation": self.evaluation,
            "python_path": self.plugin_folders,
        }

    @property
    def needs_this_process(self) -> bool:
        """Whether a plug-in is defined in a notebook or in the running script, where no worker finds it."""
        settings = [footage.source.detector or {} for footage in self.footage]
        settings += [{"name": one.name, "params": one.params} for one in self.contenders]
        return "'__main__:" in repr(settings)


AnyConfig = Config | Mapping[str, Any] | str | PathLike[str] | None


def load_config(config: AnyConfig) -> Config:
    """From a YAML file, or from the same keys in a dict. None gives the built-in demo."""
    if isinstance(config, Config):
        return config
    if isinstance(config, Mapping):
        return _read(Entry.of(config), "experiment")
    if not isinstance(config, str | PathLike | None):
        raise InputError(f"a config must be a file's path or a dict, not {type(config).__name__}")
    path = DEMO if config is None else Path(config).expanduser()
    return _read(read_yaml(path), path.stem)


def _read(root: Entry, name: str) -> Config:
    fields = {key: entry for key, entry in root.mapping("a config", _KEYS).items() if entry.value is not None}
    for key in ("sequences", "trackers"):
        if key not in fields:
            raise root.error(
                f"a config needs '{key}' with at least one entry; `mottrack init` writes an example"
            )
    plugin_folders = _plugin_folders(root, fields.get("python_path"))
    look_for_plugins_in(plugin_folders)
    seeds = _seeds(fields.get("seeds", Entry(1)))
    evaluation = _evaluation(fields.get("evaluation", Entry(None)))
    output = fields["output"].path("'output'") if "output" in fields else Path("runs", name)
    sequences = read_sequences(fields["sequences"])
    footage = [one for _, one in sequences]
    trackers = read_trackers(fields["trackers"], [one.name for one in footage])
    contenders = [one for _, one in trackers]
    for entry, contender in trackers:
        _check_start(entry, contender, footage)
    for entry, one in sequences:
        _check_usable(entry, one, contenders, evaluation)
    return Config(name, footage, contenders, seeds, evaluation, output, plugin_folders)


def _plugin_folders(root: Entry, listed: Entry | None) -> list[str]:
    named = [] if listed is None else [entry.path("'python_path'") for entry in listed.items("'python_path'")]
    return list(dict.fromkeys(map(str, [*named, root.folder, Path.cwd()])))


def _seeds(entry: Entry) -> list[int]:
    if not isinstance(entry.value, list):
        return list(range(entry.whole_number("'seeds'", 1, MAX_SEEDS)))
    seeds = [item.whole_number("a seed", 0, 2**32 - 1) for item in entry.items("'seeds'")]
    if len(set(seeds)) < len(seeds):
        raise entry.error("a seed is listed twice")
    return seeds


def _evaluation(entry: Entry) -> dict[str, Any]:
    fields = entry.mapping("'evaluation'", _EVALUATION)
    options = {key: getattr(Options, key) for key in _EVALUATION}
    for key in _EVALUATION:
        if (field := fields.get(key)) and field.value is not None:
            options[key] = field.number(f"'{key}'") if key == "threshold" else field.text(f"'{key}'")
            with field.blamed():
                Options(**options)
    return options


def _check_start(entry: Entry, contender: Contender, footage: list[Footage]) -> None:
    if not any(one.sequence.start in contender.starts_from for one in footage):
        needed, given = contender.starts_from[0], footage[0].sequence.start
        raise entry.error(f"'{contender.label}' starts from {needed}, but every sequence starts from {given}")


def _check_usable(
    entry: Entry, footage: Footage, contenders: list[Contender], evaluation: dict[str, Any]
) -> None:
    sequence = footage.sequence
    needs_detections = sequence.start == "detections" and any(one.results is None for one in contenders)
    if needs_detections and sequence.detections is None and footage.source.detector is None:
        raise entry.error(
            f"'{footage.name}' has no detections; add 'detections: FILE', a 'detector' such as "
            "background, or 'boxes' to start from"
        )
    with entry.blamed():
        footage.score(Tracks(), evaluation)
