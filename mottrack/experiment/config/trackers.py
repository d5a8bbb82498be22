"""The `trackers` of a config: names, parameters, grids, linking, and other programs' result files."""

import itertools
import math
from pathlib import Path
from typing import Any

from mottrack.core.errors import unknown_name
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.reading import read_videos
from mottrack.data.formats.source import Source
from mottrack.experiment.config.entry import Entry, read_params
from mottrack.experiment.storage.names import file_name
from mottrack.experiment.tracker_spec import TrackerSpec
from mottrack.trackers import TRACKERS, create_tracker, tracker_class

MAX_GRID = 10_000

_KEYS = ("name", "label", "params", "grid", "link", "pixels", "results", "mode")
_MODES = ("online", "read-ahead", "offline")


def read_trackers(section: Entry, sequences: list[str]) -> list[tuple[Entry, TrackerSpec]]:
    """Each tracker spec with the entry that it came from."""
    found: dict[str, tuple[Entry, TrackerSpec]] = {}
    for entry in section.items("'trackers'"):
        for spec in _read_entry(entry, sequences):
            if (key := file_name(spec.label).casefold()) in found:
                raise entry.error(f"two trackers are labelled '{spec.label}'; give one its own 'label'")
            found[key] = entry, spec
    return list(found.values())


def _read_entry(entry: Entry, sequences: list[str]) -> list[TrackerSpec]:
    fields = entry.fields("tracker", "name", _KEYS)
    if "results" in fields:
        return [_existing_results(entry, fields, sequences)]
    if "name" not in fields:
        raise entry.error("a tracker needs a 'name', or 'results' that exist already")
    if "mode" in fields:
        raise fields["mode"].error("'mode' describes existing 'results'; a tracker declares its own")
    name = fields["name"].text("a tracker's name")
    with fields["name"].blamed():
        found = tracker_class(name)
    if missing := sorted(found.__abstractmethods__):
        raise entry.error(f"the tracker '{name}' does not define {', '.join(missing)}")
    link = _link(fields.get("link"))
    pixels = _pixels(fields.get("pixels"))
    usual_label = name + ("" if pixels else "-no-pixels") + ("" if link is None else "+link")
    label = fields["label"].text("'label'") if "label" in fields else usual_label
    fixed = fields["params"].mapping("'params'") if "params" in fields else {}
    return [
        TrackerSpec(
            ",".join([label, *(f"{key}={value.written or value.plain()}" for key, value in point.items())]),
            name,
            _checked_params(entry, name, fixed | point),
            link,
            mode=found.mode if link is None else "offline",
            deterministic=found.deterministic,
            starts_from=found.starts_from,
            pixels=pixels,
        )
        for point in _grid(fields.get("grid"), fixed)
    ]


def _checked_params(entry: Entry, name: str, given: dict[str, Entry]) -> dict[str, Any]:
    params = read_params(given)
    with entry.blamed(given):
        TRACKERS.check(name, params)
        # Building one shows a missing extra. A user's class may be costly, and waits for its job.
        if tracker_class(name).__module__.startswith("mottrack."):
            create_tracker(name, **params)
    return params


def _grid(grid: Entry | None, fixed: dict[str, Entry]) -> list[dict[str, Entry]]:
    """Every combination of the listed values; without a grid, the one empty combination."""
    if grid is None:
        return [{}]
    axes = {key: values.items(f"the grid's '{key}'") for key, values in grid.mapping("'grid'").items()}
    for key in axes.keys() & fixed.keys():
        raise grid.error(f"'{key}' is in both 'params' and 'grid'")
    if (size := math.prod(map(len, axes.values()))) > MAX_GRID:
        raise grid.error(f"this grid has {size:,} combinations, over the limit of {MAX_GRID:,}")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _link(entry: Entry | None) -> dict[str, Any] | None:
    if entry is None or entry.value is False:
        return None
    if not (entry.value is True or isinstance(entry.value, dict)):
        raise entry.error("'link' must be true, false, or a mapping of its parameters")
    from mottrack.trackers.linking import LinkParams

    given = {} if entry.value is True else entry.mapping("'link'")
    params = read_params(given)
    with entry.blamed(given):
        LinkParams.parse(params, "link").embeddings(note=lambda _: None)  # tries a re-identification model
    return params


def _pixels(entry: Entry | None) -> bool:
    if entry is not None and not isinstance(entry.value, bool):
        raise entry.error("'pixels' must be true or false")
    return entry is None or entry.value


def _existing_results(entry: Entry, fields: dict[str, Entry], sequences: list[str]) -> TrackerSpec:
    for key in fields.keys() & {"params", "grid"}:
        raise fields[key].error(f"'{key}' cannot apply to results that exist already")
    named = fields.get("label") or fields.get("name")
    if named is None:
        raise entry.error("existing results need a 'label'")
    files = _result_files(fields["results"], sequences)
    for file in dict.fromkeys(files.values()):
        with fields["results"].blamed():
            for rows in read_videos(Source.open(file), ReadOptions()).values():
                rows.identified()
    link = _link(fields.get("link"))
    mode = fields["mode"].choice("mode", _MODES) if "mode" in fields else "offline"
    results = {sequence: str(file) for sequence, file in files.items()}
    return TrackerSpec(
        named.text("'label'"),
        link=link,
        results=results,
        mode=mode if link is None else "offline",
        pixels=_pixels(fields.get("pixels")),
    )


def _result_files(entry: Entry, sequences: list[str]) -> dict[str, Path]:
    """From a folder of files named after the sequences, one file, or a mapping of names to files."""
    if isinstance(entry.value, dict):
        files = {name: file.path("a result file") for name, file in entry.mapping("'results'").items()}
    elif (path := entry.path("'results'")).is_dir():
        present = sorted(path.iterdir(), key=lambda file: (file.suffix == ".txt", file.name))
        files = {file.stem if file.is_file() else file.name: file for file in present}
    elif not path.exists():
        raise entry.error(f"the results '{path}' do not exist")
    elif len(sequences) == 1 or len(read_videos(Source.open(path), ReadOptions())) > 1:
        files = dict.fromkeys(sequences, path)
    else:
        raise entry.error(f"one file cannot hold the results of {len(sequences)} sequences; name a folder")
    for name in sequences:
        if name not in files and file_name(name) not in files:
            raise entry.error(f"these results lack a sequence: {unknown_name('result file', name, files)}")
    return {name: files.get(name) or files[file_name(name)] for name in sequences}
