"""The formats, one a module. The first that recognises a source reads it."""

from mottrack.data.formats.known import (
    coco,
    cvat,
    cvml,
    darklabel,
    detrac,
    kitti,
    label_studio,
    mot,
    otb,
    scalabel,
    supervision,
    visdrone,
    voc,
    vot,
    yolo,
)

FORMATS = (
    cvat.FORMAT,
    cvml.FORMAT,
    detrac.FORMAT,
    yolo.FORMAT,
    voc.FORMAT,
    label_studio.FORMAT,
    scalabel.FORMAT,
    vot.FORMAT,  # before those that parse the table, since its rows may differ in length
    supervision.FORMAT,
    coco.FORMAT,
    kitti.FORMAT,
    darklabel.FORMAT,
    visdrone.FORMAT,
    otb.FORMAT,
    mot.FORMAT,  # any other table
)
SINGLE_TARGET_FORMATS = (otb.FORMAT.name, vot.FORMAT.name)
