"""DarkLabel's tracking formats: the frame from 0 or the image's name, then class, id, x, y, width, height."""

import numpy as np

from mottrack.data.formats.cells import read_box_values, read_ids, read_numbers
from mottrack.data.formats.columns import named_roles
from mottrack.data.formats.interface import Format
from mottrack.data.formats.labels import number_classes
from mottrack.data.formats.names import split_name
from mottrack.data.formats.options import ReadOptions, to_xywh
from mottrack.data.formats.rows import PIXEL_ORIGIN, BoxRows, refuse_any
from mottrack.data.formats.source import Source

_WIDTH = 7


def _recognises(source: Source) -> bool:
    """MOT text with names for ids has the same shape, but an x in column 3 and a score in column 7."""
    table = source.table
    values = table.values
    if values.shape[1] != _WIDTH or named_roles(table) or not np.isnan(values[:, 1]).all():
        return False
    if (values[:, 2] != np.round(values[:, 2])).any() or not np.median(values[:, -1]) > 1:
        return False
    frames, names = table.words(0), table.words(1)
    repeats_a_name = len(set(zip(frames, names, strict=True))) < len(names)
    is_steady = 2 * len(set(zip(names, values[:, 2], strict=True))) <= len(names)
    return bool(repeats_a_name or is_steady or not values[:, 0].min() >= 1)


def _read(source: Source, options: ReadOptions) -> list[BoxRows]:
    table = source.table
    if np.isnan(table.values[:, 0]).all():
        frames = np.array([split_name(name)[1] for name in table.words(0)], float)
        refuse_any(np.isnan(frames), "the image's name does not end in a frame number", table.refuse)
        first_frame = min(1, int(frames.min()))
    else:
        frames, first_frame = read_numbers(table, 0, "frame number"), 0
    boxes = to_xywh(read_box_values(table, range(3, _WIDTH)), options.box_format or "xywh")
    boxes -= [PIXEL_ORIGIN, PIXEL_ORIGIN, 0, 0]
    classes, names = number_classes(table.words(1))
    columns = (
        options.count_from_one(frames, first_frame),
        boxes,
        np.ones(len(boxes)),
        *read_ids(table, 2),
        classes,
    )
    return [BoxRows("DarkLabel", table.refuse, *columns, class_names=names, origin=PIXEL_ORIGIN)]


FORMAT = Format("DarkLabel", ("table",), _recognises, _read)
