"""The `sequences` of a config. Each is opened here, so that a bad one is refused before any work."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from mottrack.core.boxes import as_boxes
from mottrack.core.classes import ClassNames
from mottrack.data.limits import MAX_FRAME
from mottrack.data.opening import find_sequences
from mottrack.data.sequence import Sequence
from mottrack.data.synthetic import SCENES
from mottrack.detectors import DETECTORS
from mottrack.experiment.config.entry import Entry, plain, read_params
from mottrack.experiment.footage import Footage
from mottrack.experiment.source import SequenceSource, name_prefix
from mottrack.experiment.storage.names import file_name
from mottrack.experiment.supply import classes_of, default_detector, using_detector
from mottrack.metrics.options import class_words

_KEYS = (
    "path",
    "synthetic",
    "name",
    "set",
    "detections",
    "detector",
    "ground_truth",
    "start",
    "boxes",
    "fps",
    "max_frames",
    "detect_every",
    "classes",
)


def read_sequences(section: Entry) -> list[tuple[Entry, Footage]]:
    """Each sequence with the entry that it came from."""
    found: dict[str, tuple[Entry, Footage]] = {}
    for entry in section.items("'sequences'"):
        for footage in _read_entry(entry, taken={footage.name for _, footage in found.values()}):
            if (key := file_name(footage.name).casefold()) in found:
                raise entry.error(f"two sequences are named '{footage.name}'; give one a 'name' of its own")
            found[key] = entry, footage
    return list(found.values())


def _read_entry(entry: Entry, taken: set[str]) -> list[Footage]:
    is_scene = isinstance(entry.value, dict) and "synthetic" in entry.value and "path" not in entry.value
    fields = entry.fields("sequence", "path", None if is_scene else _KEYS)
    if ("path" in fields) == ("synthetic" in fields):
        raise entry.error("a sequence needs either 'path' or 'synthetic'")
    if "detector" in fields and "detections" in fields:
        raise entry.error("a sequence takes 'detections' or a 'detector', not both")
    chosen = fields.pop("detector", None)
    detector = None if chosen is None else _detector(chosen)
    set_name = fields.pop("set").text("'set'") if "set" in fields else ""
    thinning = {key: fields.pop(key) for key in ("detect_every", "classes") if key in fields}
    pace, named = thinning.get("detect_every"), thinning.get("classes")
    every = 1 if pace is None else pace.whole_number("'detect_every'", 1, MAX_FRAME)
    classes = None if named is None else read_classes(named)
    prefix = "" if "name" in fields else name_prefix(set_name)
    taken = {name.removeprefix(prefix) for name in taken if name.startswith(prefix)}
    opened = []
    with entry.blamed(fields):
        for options in [_scene(fields, taken)] if is_scene else _files(fields):
            sequence = SequenceSource(options).open()
            sequence.name = prefix + sequence.name
            source = SequenceSource(options | {"name": sequence.name}, detector, set_name, every, classes)
            for key, given in thinning.items() if sequence.start == "boxes" else ():
                raise given.error(f"'{key}' is for detections, and '{sequence.name}' starts from boxes")
            opened.append(footage := Footage(source, sequence, None))
            if chosen is None:
                footage.take(sequence.detections)
            else:
                footage.on_offer = _try_detector(chosen, source, sequence)
    return opened


def add_default_detector(footage: Footage) -> None:
    """Give footage that has nothing for a tracker to start from the detector that `track` would take."""
    name = default_detector(footage.sequence)
    if name and footage.source.detector is None and footage.sequence.has_images:
        footage.source = replace(footage.source, detector={"name": name, "params": {}})
        footage.sequence.note(f"no 'detections' or 'detector' given; {using_detector(name)}")


def read_classes(entry: Entry) -> list[str]:
    words = [item.text("a class") for item in entry.items("'classes'")]
    with entry.blamed():
        return class_words(words if isinstance(entry.value, list) else words[0])


def _scene(fields: dict[str, Entry], taken: set[str]) -> dict[str, Any]:
    scene = fields["synthetic"].text("'synthetic'")
    names = (scene if count == 1 else f"{scene}-{count}" for count in range(1, len(taken) + 2))
    name = fields["name"].text("'name'") if "name" in fields else next(n for n in names if n not in taken)
    with fields["synthetic"].blamed():
        SCENES.load(scene)
    return plain(fields) | {"synthetic": scene, "name": name}


def _files(fields: dict[str, Entry]) -> list[dict[str, Any]]:
    with fields["path"].blamed():
        paths = find_sequences(fields["path"].path("a sequence's path"))
    if len(paths) > 1 and "name" in fields:
        raise fields["name"].error(f"one name cannot stand for the {len(paths)} sequences in this folder")
    shared = _file_options(fields)
    return [
        {"path": str(path)}
        | {key: _beside(fields[key], key, path) for key in ("detections", "ground_truth") if key in fields}
        | shared
        for path in paths
    ]


def _file_options(fields: dict[str, Entry]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if "name" in fields:
        options["name"] = fields["name"].text("'name'")
    if "start" in fields:
        options["start"] = fields["start"].choice("start", ("detections", "boxes"))
    if "fps" in fields:
        options["fps"] = fields["fps"].number("'fps'", above=0)
    if "max_frames" in fields:
        options["max_frames"] = fields["max_frames"].whole_number("'max_frames'", 1, MAX_FRAME)
    if "boxes" in fields:
        with fields["boxes"].blamed():
            options["boxes"] = as_boxes(fields["boxes"].plain()).tolist()
    return options


def _beside(entry: Entry, key: str, sequence: Path) -> str:
    """A file that is looked for in the sequence's folder, and then in the config's."""
    inside = entry.path(f"'{key}'", sequence if sequence.is_dir() else sequence.parent)
    for place in (inside, entry.path(f"'{key}'")):
        if place.exists():
            return str(place)
    raise entry.error(f"the {key.replace('_', ' ')} file '{inside}' does not exist")


def _detector(entry: Entry) -> dict[str, Any]:
    fields = entry.fields("detector", "name", ("name", "params"))
    if "name" not in fields:
        raise entry.error("a detector needs a 'name'")
    name = fields["name"].text("a detector's name")
    given = fields["params"].mapping("'params'") if "params" in fields else {}
    params = read_params(given)
    with entry.blamed(given):
        DETECTORS.check(name, params)
    return {"name": name, "params": params}


def _try_detector(entry: Entry, source: SequenceSource, sequence: Sequence) -> ClassNames | None:
    """Build it once, to try its model and learn its classes. A user's class may be costly, so it waits."""
    assert source.detector is not None
    name = source.detector["name"]
    found, classes = DETECTORS.load(name), None
    with entry.blamed():
        if not isinstance(found, type) or found.__module__.startswith("mottrack."):
            classes = classes_of(source.create_detector(sequence))
    if not sequence.has_images and name in ("background", "onnx"):
        raise entry.error(f"the detector '{name}' needs images, and '{sequence.name}' has only boxes")
    return classes
