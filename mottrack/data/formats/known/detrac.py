"""UA-DETRAC XML: sequence > frame > target_list > target > box, and regions to ignore in every frame."""

from dataclasses import replace

from mottrack.core.scope import EVERY_FRAME
from mottrack.data.formats.collector import Collector
from mottrack.data.formats.interface import Format
from mottrack.data.formats.markup import Element, top_elements
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.rows import PIXEL_ORIGIN, BoxRows
from mottrack.data.formats.source import Source

_TYPES = ("car", "van", "bus", "others")


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    found = Collector("UA-DETRAC", source.path)
    for element in top_elements(source.text, source.path):
        for box in element.all("box") if element.tag == "ignored_region" else ():
            found.add_region(box, 1 if options.first_frame is None else options.first_frame, _box(box))
        for target in element.all("target_list", "target"):
            kind = next((one.get("vehicle_type") for one in target.all("attribute")), None)
            if not (boxes := target.all("box")):
                found.leave_out("target")
            for box in boxes:
                found.add(box, element.number("num"), _box(box), target.text("id"), kind)
    rows = found.rows(options, first_frame=1, origin=PIXEL_ORIGIN, labels=_TYPES)
    regions = rows.scope.regions.copy()
    regions[:, 0] = EVERY_FRAME
    return [replace(rows, scope=replace(rows.scope, regions=regions))]


def _box(box: Element) -> list[float]:
    return [box.number(name) for name in ("left", "top", "width", "height")]


FORMAT = Format("UA-DETRAC", ("xml",), lambda source: source.root_tag == "sequence", _read)
