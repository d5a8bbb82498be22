"""Finding each sequence's ground truth and result in folders of any layout."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from mottrack.core.errors import InputError
from mottrack.data.formats.yolo import is_yolo_folder

_SUFFIXES = {".txt", ".csv", ".tsv", ".xml", ".json"}
_MAX_DEPTH = 5
_USUAL_TRUTH = re.compile(r"(gt|ground_?truth(_rect)?)(?:\.(\d+))?", re.IGNORECASE)
_ROLE_IN_NAME = re.compile(r"^gt[-_.]|[-_.](gt|truth|res|results?|pred|tracks)$", re.IGNORECASE)
_NOT_TRACKS = {"readme", "license", "licence", "seqmap", "seqmaps", "classes", "list", "det", "__macosx"}
_PLAIN_FOLDERS = {"gt", "labels"}  # these take the name of the folder that they are in


def holds_sequences(path: Path) -> bool:
    """Whether this is a folder of annotations, and not the annotations of one sequence."""
    return path.is_dir() and not is_yolo_folder(path)


def is_named_as_truth(path: Path) -> bool:
    """gt.txt, groundtruth_rect.txt and the like."""
    return _USUAL_TRUTH.fullmatch(path.stem) is not None


def sequence_name(path: Path) -> str:
    """The file's own name, or its folder's where the file has one of the usual names."""
    path = Path(os.path.normpath(path.absolute()))
    if usual := _USUAL_TRUTH.fullmatch(path.stem):
        return _folder_name(path.parent) + (f"-{usual[3]}" if usual[3] else "")
    return _folder_name(path) if path.is_dir() else _ROLE_IN_NAME.sub("", path.stem) or path.stem


def find_truths(root: Path, results: Path | None) -> dict[str, Path]:
    """By sequence name: the files with the usual names, and any others outside those sequences' folders."""
    if not holds_sequences(root):
        return {sequence_name(root): root}
    found = [path for path in _annotations(root) if not _is_blank_otb_target(path)]
    if results is not None and root.resolve() in results.resolve().parents:
        found = [path for path in found if not path.resolve().is_relative_to(results.resolve())] or found
    usual = [path for path in found if is_named_as_truth(path)]
    homes = {path.parents[path.parent.name == "gt"] for path in usual}
    named = _by_name(path for path in found if homes.isdisjoint(path.parents)) | _by_name(usual)
    if not named:
        raise InputError(f"no ground truth here: no file ends in {', '.join(sorted(_SUFFIXES))}", root)
    return {name: _only(paths, f"the ground truth of {name}", root) for name, paths in sorted(named.items())}


def find_results(root: Path, truths: dict[str, Path | None]) -> tuple[dict[str, Path], list[Path]]:
    """Each sequence's result, by its name or its folder's, and the files beside those that belong to none."""
    taken = {path.resolve() for path in truths.values() if path}
    found = list(_annotations(root))
    found = [path for path in found if path.resolve() not in taken] or found  # results may lie among truths
    names = {path: sequence_name(path) for path in found}
    results = {}
    for name in truths:
        candidates = (
            [path for path in found if names[path] == name]
            or [path for path in found if _loosely(names[path]) == _loosely(name)]
            or [path for path in found if _loosely(path.parent.name) == _loosely(name)]
        )
        if candidates:
            results[name] = _only(candidates, f"the result of {name}", root)
    folders = {path.parent for path in results.values()}
    return results, [path for path in found if path not in results.values() and path.parent in folders]


def _is_blank_otb_target(path: Path) -> bool:
    """OTB's Human4 comes with an empty groundtruth_rect.1.txt."""
    return path.name.startswith("groundtruth_rect.1.") and path.stat().st_size < len("1,1,1,1")


def _by_name(paths: Iterable[Path]) -> dict[str, list[Path]]:
    named: dict[str, list[Path]] = {}
    for path in paths:
        named.setdefault(sequence_name(path), []).append(path)
    return named


def _folder_name(folder: Path) -> str:
    return folder.parent.name if folder.name in _PLAIN_FOLDERS and folder.parent.name else folder.name


def _loosely(name: str) -> str:
    return re.sub(r"[-_. ]", "-", name.casefold())


def _only(paths: list[Path], what: str, root: Path) -> Path:
    if len(paths) > 1:
        first, second = (path.relative_to(root) for path in paths[:2])
        raise InputError(
            f"both {first} and {second} could be {what}; name the file or a folder further in", root
        )
    return paths[0]


def _annotations(folder: Path, depth: int = _MAX_DEPTH) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.stem.lower() in _NOT_TRACKS:
            continue
        if path.suffix.lower() in _SUFFIXES and path.is_file():
            yield path
        elif depth and path.is_dir():
            yield from [path] if is_yolo_folder(path) else _annotations(path, depth - 1)
