"""What `compare` prepares: from one clip and a few choices to a config, in that clip's own run folder."""

import json
from dataclasses import dataclass, replace
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from mottrack.core.errors import InputError
from mottrack.core.files import atomic_write
from mottrack.core.models import model_path
from mottrack.core.words import listed, typed
from mottrack.data import folders
from mottrack.data.opening import open_sequence
from mottrack.data.sequence import Sequence
from mottrack.experiment.config import Config, load_config
from mottrack.experiment.config.entry import tidied
from mottrack.experiment.labels import frames_on_offer
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.folder import claimed, is_blank, read_json
from mottrack.experiment.storage.names import file_name
from mottrack.experiment.storage.quarantine import without_link
from mottrack.experiment.supply import default_detector, using_detector
from mottrack.trackers import tracker_class

OURS = ("bis-pf", "dcem", "npf", "rbpf", "spa")
PEERS = ("botsort", "bytetrack", "cbiou", "ocsort", "sort")

_AS_WRITTEN = ".config-as-written"  # tells whether the user has edited the config since
_COMMENTS = {
    "detector": "runs once, and all trackers get the same detections",
    "detect_every": "only frames 1, N + 1, ... have detections",
    "max_frames": "the rest of the footage is left out",
    "trackers": "`mottrack list` names more, and `mottrack list NAME` their parameters",
    "seeds": "3 or more show how much the random trackers vary",
    "output": "this folder",
}


@dataclass(frozen=True)
class CompareRequest:
    """The arguments of `compare`."""

    source: Path
    truth: Path | None = None
    detections: Path | None = None
    detector: str | None = None
    model: Path | None = None
    reid: Path | None = None
    classes: str | None = None
    detect_every: int = 1
    fps: float | None = None
    max_frames: int | None = None
    seeds: int = 1
    output: Path | None = None


@dataclass(frozen=True)
class PreparedComparison:
    """A checked `config`, which has been written to `file`. `notes` say what was chosen for the user."""

    config: Config
    file: Path
    notes: list[str]


def prepare(request: CompareRequest) -> PreparedComparison:
    """Nothing is written until every input has been checked."""
    sequence, entry = _open(request)
    detector, choice = _choose_detector(request, sequence)
    is_cut = request.max_frames is not None and request.max_frames < (sequence.length or 0)
    entry |= _given(
        detector=detector,
        classes=request.classes,
        detect_every=request.detect_every if request.detect_every > 1 else None,
        max_frames=request.max_frames if is_cut else None,
    )
    usual = file_name(sequence.name) + (f"-first-{request.max_frames}" if is_cut else "")
    folder, name = _choose_folder(request, sequence, Path("runs", usual))
    if is_cut and (last := max(frames_on_offer(folder, name), default=0)) > entry["max_frames"]:
        raise InputError(f"its labels reach frame {last}, past --max-frames; choose another --output", folder)
    trackers, notes = _choose_trackers(sequence.start, request.reid)
    keys = {"sequences": [entry | {"name": name}], "trackers": trackers, "seeds": request.seeds}
    keys |= {"python_path": str(Path.cwd())} if ":" in (request.detector or "") else {}
    config = replace(load_config(keys), name=name, output=folder)
    file = folder / f"{file_name(name)}.yaml"
    with claimed(folder, "run"):
        notes += _write_config(file, keys | {"output": "."})
    return PreparedComparison(config, file, [choice, *notes])


def _open(request: CompareRequest) -> tuple[Sequence, dict[str, Any]]:
    """The footage, and as much of its entry in the config as opens it."""
    wants_detector = request.detector or request.model
    if request.detections and wants_detector:
        raise InputError("give either --detections or a detector, not both")
    options = _given(
        detections=_located(request.detections),
        ground_truth=_located(request.truth),
        start="detections" if (request.detections or wants_detector) else None,
        fps=request.fps,
    )
    sequence = open_sequence(request.source, **options)
    if not (sequence.ground_truth or request.source.expanduser().is_dir()):
        options.pop("start", None)  # a bare video has no other
    return sequence, {"path": _located(request.source), **options}


def _choose_detector(request: CompareRequest, sequence: Sequence) -> tuple[Any, str]:
    """Its entry in the config, or None, and the choice in words. A model goes before a folder's own boxes."""
    name = request.detector or ("onnx" if request.model else default_detector(sequence))
    if name is None:
        if sequence.start == "boxes":
            return None, "following the start boxes of frame 1"
        file = request.detections or folders.first_present(request.source, folders.DETECTION_FILES)
        return None, f"using the detections in {file}"
    if request.model and name in ("background", "oracle"):
        raise InputError(f"--model belongs to the onnx detector, not to {name}")
    if request.classes and name == "background":
        raise InputError("the background detector knows no classes; for --classes, add --model yolox-nano")
    if request.model is None:
        return name, using_detector(name)
    entry = {"name": name, "params": {"model": _model(request.model)}}
    return entry, f"{using_detector(name)} with {request.model}"


def _choose_trackers(start: str, reid: Path | None) -> tuple[list[Any], list[str]]:
    """In alphabetical order, which favours none."""
    has_peers = find_spec("trackers") is not None and find_spec("supervision") is not None
    names = sorted(OURS + PEERS if has_peers else OURS)
    entries = [
        {"name": name, "params": {"reid": _model(reid)}} if reid and name in OURS else name
        for name in names
        if start in tracker_class(name).starts_from
    ]
    if has_peers or start == "boxes":
        return entries, []
    remedy = 'in your clone of mottrack, run: pip install ".[peers]"'
    return entries, [f"{listed(PEERS, len(PEERS))} are not installed; to compare them too, {remedy}"]


def _choose_folder(request: CompareRequest, sequence: Sequence, usual: Path) -> tuple[Path, str]:
    """The run folder and the clip's name in it. Labels go by that name, so a renamed file keeps it."""
    frames = fingerprints.of_frames(sequence.footage_files)

    def name_in(folder: Path) -> str | None:
        """None if the folder holds something else."""
        manifest = read_json(folder / "run.json")
        if not folder.exists() or is_blank(folder) or (manifest and "inputs" not in manifest):
            return sequence.name
        try:
            ((name, inputs),) = manifest["inputs"].items()
            same_path = manifest["config"]["sequences"][0].get("path") == _located(request.source)
            return name if inputs["frames"] == frames and (sequence.has_images or same_path) else None
        except (LookupError, ValueError, TypeError, AttributeError):
            return None

    if request.output is None:
        choices = (usual.with_name(f"{usual.name}-{n}") if n > 1 else usual for n in count(1))
        return next((folder, name) for folder in choices if (name := name_in(folder)))
    folder = request.output.expanduser()
    if (name := name_in(folder)) is None:
        held = "a run on other footage" if (folder / "run.json").is_file() else "other files"
        raise InputError(f"this already holds {held}; choose another --output", folder)
    return folder, name


def _write_config(file: Path, keys: dict[str, Any]) -> list[str]:
    """A config that the user has edited is moved aside, and the note says where."""
    as_written, notes = without_link(file.with_name(_AS_WRITTEN)), []
    if file.is_file() and not fingerprints.matches(as_written, fingerprints.of_file(file)):
        spare = next(one for n in count(1) if not (one := file.with_suffix(f".edited-{n}.yaml")).exists())
        file.rename(spare)
        notes.append(f"your edited config is kept; to use it: {typed('run', '--config', spare)}")
    for target in (without_link(file), as_written):
        atomic_write(target, _config_text(keys))
    return notes


def _config_text(keys: dict[str, Any]) -> str:
    lines = [
        "# What `mottrack compare` ran. `mottrack run --config` on this file resumes that run, and after",
        "# an edit redoes only what the edit affects. docs/config.md describes every key.",
    ]
    for key, value in keys.items():
        if key == "sequences":
            first, *rest = (_line(*pair) for pair in value[0].items())
            lines += ["sequences:", f"  - {first}", *(f"    {line}" for line in rest)]
        elif key == "trackers":
            lines += [f"trackers:  # {_COMMENTS[key]}", *(f"  - {_inline(one)}" for one in value)]
        else:
            lines.append(_line(key, value))
    return "\n".join(lines) + "\n"


def _line(key: str, value: Any) -> str:
    return f"{key}: {_inline(value)}" + (f"  # {_COMMENTS[key]}" if key in _COMMENTS else "")


def _inline(value: Any) -> str:
    """YAML on one line."""
    text = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=2**31)
    return text[1:-2] if text.count("\n") == 1 else json.dumps(value)


def _given(**options: Any) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def _located(path: Path | None) -> str | None:
    """In full if it is found from here, as the shell completed it; otherwise it may lie in the sequence."""
    if path is None:
        return None
    path = path.expanduser()
    return str(tidied(path.absolute()) if path.exists() else path)


def _model(given: Path) -> str | None:
    """A name stays one, even beside a folder of that name."""
    return _located(given) if model_path(given) == given.expanduser() else str(given)
