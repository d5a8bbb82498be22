"""Pascal VOC: an XML file an image. ImageNet VID, DarkLabel and CVAT add track ids to it."""

from dataclasses import replace

from mottrack.core.errors import InputError
from mottrack.data.formats.collector import Collector
from mottrack.data.formats.interface import Format
from mottrack.data.formats.markup import Element, top_elements
from mottrack.data.formats.names import files_by_frame, split_name
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.rows import PIXEL_ORIGIN, BoxRows
from mottrack.data.formats.source import Source

_ID_NAMES = ("trackid", "track_id", "id")


def _recognises(source: Source) -> bool:
    if source.syntax == "xml":
        return source.root_tag == "annotation"
    try:
        return any(file.syntax == "xml" and _recognises(file) for file in source.files(".xml")[:1])
    except InputError:
        return False  # a damaged file is refused when it is read


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    if not source.is_folder:
        frame = split_name(source.path.name)[1]
        return [_read_video({1 if frame is None else frame: source}, source, options)]
    videos, notes = files_by_frame(source.files(".xml"), source)
    return [
        replace(_read_video(files, source, options), video=name).noting(*notes)
        for name, files in videos.items()
    ]


def _read_video(files: dict[int, Source], source: Source, options: ReadOptions) -> BoxRows:
    targets = [(frame, target) for frame, file in files.items() for target in _objects(file)]
    # VOC's corners are one-based and both inside the box. CVAT writes its own, and says so by its attributes.
    from_cvat = any({"rotation", "track_id"} & _attributes(target).keys() for _, target in targets)
    origin = 0 if from_cvat else PIXEL_ORIGIN
    found = Collector("Pascal VOC", source.path)
    for frame, target in targets:
        attributes = _attributes(target)
        track = next(filter(None, (target.get(name) or attributes.get(name) for name in _ID_NAMES)), None)
        counts = track is None or target.get("difficult") != "1"  # a detection has no flag
        if not (boxes := target.all("bndbox")):
            found.leave_out("object")
        for box in boxes:
            left, top, right, bottom = map(box.number, ("xmin", "ymin", "xmax", "ymax"))
            values = left, top, right - left + origin, bottom - top + origin
            found.add(box, frame, values, track, target.get("name"), float(counts))
    first_frame = (
        0
        if from_cvat and all(one.path.stem.startswith("frame_") for one in files.values())
        else min(1, *files)
    )
    return found.rows(options, first_frame=first_frame, origin=origin, labelled=list(files))


def _objects(file: Source) -> list[Element]:
    if file.syntax != "xml" or file.root_tag != "annotation":
        raise InputError("expected Pascal VOC's <annotation>, as in the other files here", file.path)
    return [element for element in top_elements(file.text, file.path) if element.tag == "object"]


def _attributes(target: Element) -> dict[str | None, str | None]:
    return {one.get("name"): one.get("value") for one in target.all("attributes", "attribute")}


FORMAT = Format("Pascal VOC", ("xml", "folder"), _recognises, _read)
