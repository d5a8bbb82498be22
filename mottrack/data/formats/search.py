"""Finding each sequence's ground truth and result in folders and zip files of any layout."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from mottrack.core.errors import InputError
from mottrack.data.formats.extras import SUFFIX
from mottrack.data.formats.known import FORMATS
from mottrack.data.formats.source import Source

_SUFFIXES = {".txt", ".csv", ".tsv", ".xml", ".json"}
_MAX_DEPTH = 5
_USUAL_TRUTH = re.compile(r"(gt|ground_?truth(_rect)?)(?:\.(\d+))?", re.IGNORECASE)
_ROLE_IN_NAME = re.compile(r"^gt[-_.]|[-_.](gt|truth|res|results?|pred|tracks)$", re.IGNORECASE)
_NOT_TRACKS = {"readme", "license", "licence", "seqmap", "seqmaps", "classes", "list", "det", "__macosx"}
_NOT_TRACKS |= {"imagesets", "labelmap", "readme.roboflow", "readme.dataset"}
_PLAIN_FOLDERS = {"gt", "labels", "annotations"}  # these take the name of the folder that they are in


def holds_sequences(source: Source) -> bool:
    """Whether this is a folder of annotations, and not the annotations of one sequence."""
    return source.is_folder and not any(
        "folder" in one.syntaxes and one.recognises(source) for one in FORMATS
    )


def is_named_as_truth(path: Path) -> bool:
    """gt.txt, groundtruth_rect.txt and the like."""
    return _USUAL_TRUTH.fullmatch(path.stem) is not None


def sequence_name(source: Source) -> str:
    """The file's own name, or its folder's where the file has one of the usual names."""
    path = Path(os.path.normpath(source.path.absolute()))
    if source.is_folder:
        return _folder_name(path)
    if usual := _USUAL_TRUTH.fullmatch(path.stem):
        return _folder_name(path.parent) + (f"-{usual[3]}" if usual[3] else "")
    return _ROLE_IN_NAME.sub("", path.stem) or path.stem


def matching_name(name: str, names: Collection[str]) -> str | None:
    """The name itself, or else the first that differs from it only in case and separators."""
    return name if name in names else next((one for one in names if _loosely(one) == _loosely(name)), None)


def find_in_archive(root: Source, detections: bool) -> dict[str, Source]:
    """By sequence name."""
    assert root.archive is not None
    found = [name for name in root.archive.files if name[-1] == "det.txt"] if detections else []
    files = [Source(root.path.joinpath(*name), root.archive, name) for name in found]
    return {_folder_name(one.path.parent.parent): one for one in files} or find_truths(root, None)


def find_truths(root: Source, results: Path | None) -> dict[str, Source]:
    """By sequence name: the files with the usual names, and any others outside those sequences' folders."""
    if not holds_sequences(root):
        return {sequence_name(root): root}
    found = [one for one in _annotations(root) if not _is_blank_otb_target(one)]
    if results is not None and root.path.resolve() in results.resolve().parents:
        found = [one for one in found if not one.path.resolve().is_relative_to(results.resolve())] or found
    usual = [one for one in found if is_named_as_truth(one.path)]
    homes = {one.path.parents[one.path.parent.name == "gt"] for one in usual}
    named = _by_name(one for one in found if homes.isdisjoint(one.path.parents)) | _by_name(usual)
    if not named:
        raise InputError(f"no ground truth here: no file ends in {', '.join(sorted(_SUFFIXES))}", root.path)
    return {name: _only(same, f"the ground truth of {name}", root) for name, same in sorted(named.items())}


def find_results(root: Source, truths: dict[str, Path | None]) -> tuple[dict[str, Source], list[Source]]:
    """Each sequence's result, by its name or its folder's, and the files that belong to none."""
    taken = {path.resolve() for path in truths.values() if path}
    found = _annotations(root)
    found = [one for one in found if one.path.resolve() not in taken] or found  # results may lie among truths
    names = {one: sequence_name(one) for one in found}
    in_folders = {one: name for name, same in _by_name(found).items() for one in same}
    results = {}
    for name in truths:
        candidates = (
            [one for one in found if names[one] == name]
            or [one for one in found if _loosely(names[one]) == _loosely(name)]
            or [
                one
                for one in found
                if _loosely(name) in map(_loosely, (one.path.parent.name, in_folders[one]))
            ]
        )
        if candidates:
            results[name] = _only(candidates, f"the result of {name}", root)
    folders = {one.path.parent for one in results.values()}
    unused = [one for one in found if one not in results.values()]
    return results, [one for one in unused if one.path.parent in folders or not results]


def _is_blank_otb_target(source: Source) -> bool:
    """OTB's Human4 comes with an empty groundtruth_rect.1.txt."""
    return source.path.name.startswith("groundtruth_rect.1.") and source.size < len("1,1,1,1")


def _by_name(sources: Iterable[Source]) -> dict[str, list[Source]]:
    """Files that have the same name take the names of the nearest folders that tell them apart."""
    alike: dict[str, list[Source]] = {}
    for source in sources:
        alike.setdefault(sequence_name(source), []).append(source)
    named: dict[str, list[Source]] = {}
    for name, same in alike.items():
        levels = zip(*(one.path.absolute().parents for one in same), strict=False)
        options = ([_folder_name(folder) for folder in level] for level in levels)
        is_shared = len(same) > 1 and not is_named_as_truth(same[0].path)
        own = next((one for one in options if is_shared and len(set(one)) == len(same)), [name] * len(same))
        for new_name, source in zip(own, same, strict=True):
            named.setdefault(new_name, []).append(source)
    return named


def _folder_name(folder: Path) -> str:
    name = folder.parent.name if folder.name.lower() in _PLAIN_FOLDERS and folder.parent.name else folder.name
    return re.sub(r"(?i)\.zip$", "", name)


def _loosely(name: str) -> str:
    return re.sub(r"[-_. ]", "-", name.casefold())


def _only(sources: list[Source], what: str, root: Source) -> Source:
    if len(sources) > 1:
        first, second = (one.path.relative_to(root.path) for one in sources[:2])
        cause = f"both {first} and {second} could be {what}; name the file or a folder further in"
        raise InputError(cause, root.path)
    return sources[0]


def _annotations(root: Source) -> list[Source]:
    """Zip files count only where there is nothing else, since an unpacked copy often lies beside one."""
    found = list(_walk(root, _MAX_DEPTH))
    if found or root.archive:
        return found
    return [one for file in root.files(".zip") for one in find_truths(Source.open(file.path), None).values()]


def _walk(folder: Source, depth: int) -> Iterator[Source]:
    for source in folder.children():
        if source.path.stem.lower() in _NOT_TRACKS or source.path.name.endswith(SUFFIX):
            continue
        if source.path.suffix.lower() in _SUFFIXES and source.is_file:
            yield source
        elif depth and source.is_folder:
            yield from _walk(source, depth - 1) if holds_sequences(source) else [source]
