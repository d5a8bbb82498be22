"""A config, read and checked in full before any work begins."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from mottrack.core.errors import InputError
from mottrack.experiment.config.checks import check_classes, check_sequence, check_size, check_spec
from mottrack.experiment.config.entry import Entry
from mottrack.experiment.config.sequences import add_default_detector, read_classes, read_sequences
from mottrack.experiment.config.trackers import read_trackers
from mottrack.experiment.config.yaml_file import read_yaml
from mottrack.experiment.footage import Footage, check_chosen_classes
from mottrack.experiment.jobs.process import look_for_plugins_in
from mottrack.experiment.tracker_spec import TrackerSpec
from mottrack.metrics.options import Options

DEMO = Path(__file__).with_name("demo.yaml")
MAX_SEEDS = 10_000

_KEYS = ("sequences", "trackers", "seeds", "evaluation", "output", "python_path")
_EVALUATION = ("protocol", "rules", "match", "threshold")
_SWITCHES = ("by_class", "only_labelled_frames")


@dataclass(frozen=True)
class Config:
    """`name` is the file's, without its ending. `module:Class` is looked for in the `plugin_folders`."""

    name: str
    footage: list[Footage]
    specs: list[TrackerSpec]
    seeds: list[int]
    evaluation: dict[str, Any]
    output: Path
    plugin_folders: list[str]
    notes: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The same experiment as a config with absolute paths and every default spelt out."""
        return {
            "sequences": [footage.source.to_json() for footage in self.footage],
            "trackers": [spec.to_json() for spec in self.specs],
            "seeds": self.seeds,
            "evaluation": self.evaluation,
            **({"python_path": self.plugin_folders} if self._plugins() else {}),
        }

    @property
    def needs_this_process(self) -> bool:
        """Whether a plug-in is defined in a notebook or in the running script, where no worker finds it."""
        return any(name.startswith("__main__:") for name in self._plugins())

    def _plugins(self) -> list[str]:
        names = [name for one in self.specs for name in (one.name, one.params.get("appearance"))]
        for source in (footage.source for footage in self.footage):
            names += [source.options.get("synthetic"), (source.detector or {}).get("name")]
        return [name for name in names if isinstance(name, str) and ":" in name]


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
    notes: list[str] = []
    try:
        return replace(_read(read_yaml(path, notes.append), path.stem), notes=tuple(notes))
    except InputError as error:
        if not notes:
            raise
        raise InputError(f"{error.cause} ({notes[0]})", error.path, error.line) from None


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
    specs = [one for _, one in trackers]
    checked = set()
    for entry, one in sequences:
        if any(spec.results is None for spec in specs):
            add_default_detector(one)
        with entry.blamed():
            if (words := tuple(one.source.classes or ())) not in checked:
                checked.add(words)
                check_chosen_classes([other for other in footage if other.source.classes == list(words)])
            check_sequence(one, specs, evaluation)
    for entry, spec in trackers:
        with entry.blamed():
            check_spec(spec, footage)
    with fields.get("evaluation", root).blamed():
        check_classes(footage, evaluation)
    with root.blamed():
        check_size(footage, specs, seeds)
    return Config(name, footage, specs, seeds, evaluation, output, plugin_folders)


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
    fields = entry.mapping("'evaluation'", (*_EVALUATION, *_SWITCHES, "classes"))
    options = {key: getattr(Options, key) for key in _EVALUATION}
    for key in _EVALUATION:
        if (field := fields.get(key)) and field.value is not None:
            options[key] = field.number(f"'{key}'") if key == "threshold" else field.text(f"'{key}'")
            with field.blamed():
                Options(**options)
    # These appear only if they are set, so that a run without them is what earlier releases wrote.
    for key in _SWITCHES:
        if (field := fields.get(key)) and field.value is not None and field.value is not False:
            if field.value is not True:
                raise field.error(f"'{key}' must be true or false")
            options[key] = True
    if (field := fields.get("classes")) and field.value is not None:
        options["classes"] = read_classes(field)
    return options
