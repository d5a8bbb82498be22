"""PETS CVML: dataset > frame > objectlist > object > box. The boxes of groups are not targets."""

from dataclasses import replace

from mottrack.data.formats.collector import Collector
from mottrack.data.formats.interface import Format
from mottrack.data.formats.markup import top_elements
from mottrack.data.formats.options import ReadOptions
from mottrack.data.formats.rows import PIXEL_ORIGIN, BoxRows
from mottrack.data.formats.source import Source
from mottrack.data.formats.unread import not_read


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    found = Collector("CVML", source.path)
    for frame in top_elements(source.text, source.path):
        if frame.tag == "images":
            raise not_read("dlib's imglab XML", source.path)
        for target in frame.all("objectlist", "object") if frame.tag == "frame" else ():
            if not (boxes := target.all("box")):
                found.leave_out("object")
            for box in boxes:
                x, y, width, height = map(box.number, ("xc", "yc", "w", "h"))
                values = x - PIXEL_ORIGIN - width / 2, y - PIXEL_ORIGIN - height / 2, width, height
                found.add(
                    box,
                    frame.number("number"),
                    values,
                    target.text("id"),
                    score=target.number("confidence", 1),
                )
    return [replace(found.rows(options, first_frame=0), origin=PIXEL_ORIGIN)]


FORMAT = Format("CVML", ("xml",), lambda source: source.root_tag == "dataset", _read)
