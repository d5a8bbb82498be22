import json

import numpy as np
import pytest

from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.data.formats import read_detections, read_tracks

EXPECTED = Tracks([1, 3], 7, [(100, 50, 200, 100), (150, 50, 200, 100)])
SIZE = {"image_size": (800, 400)}
CVML = """<?xml version="1.0" encoding="utf-16"?>
<dataset>
<frame number="0"><objectlist><object id="7"><box h="100" w="200" xc="201" yc="101"/></object></objectlist>
<grouplist><group id="1"><box h="1" w="1" xc="9" yc="9"/></group></grouplist></frame>
<frame number="2"><objectlist><object id="7"><box h="100" w="200" xc="251" yc="101"/></object></objectlist>
</frame></dataset>"""
CVAT = """<annotations><version>1.1</version><meta><task><size>3</size></task></meta>
<track id="7" label="person">
<box frame="0" outside="0" xtl="100" ytl="50" xbr="300" ybr="150"><attribute name="a">b</attribute></box>
<box frame="1" outside="1" xtl="100" ytl="50" xbr="300" ybr="150"/>
<box frame="2" outside="0" occluded="1" xtl="150" ytl="50" xbr="350" ybr="150"/>
</track></annotations>"""


def plain(tracks):
    return Tracks(tracks.frames, tracks.ids, tracks.boxes, tracks.scores)


def coco(images, image_ids, **extra):
    rows = zip(image_ids, EXPECTED.boxes.tolist(), strict=True)
    annotations = [{"image_id": image, "bbox": box, "category_id": 3} | extra for image, box in rows]
    return json.dumps(annotations if images is None else {"images": images, "annotations": annotations})


@pytest.mark.parametrize(
    "text",
    [
        CVML,
        CVAT,
        coco(None, [1, 3], track_id=7, iscrowd="0"),
        coco([{"id": 50 - n, "frame_id": n} for n in range(3)], [50, 48], instance_id=7),
        coco(
            [{"id": 9 * n, "file_name": f"a/{n:06}.jpg"} for n in (1, 3)], [9, 27], attributes={"track_id": 7}
        ),
    ],
    ids=["CVML", "CVAT", "COCO results", "COCO frame ids", "COCO file names"],
)
def test_every_format_gives_the_same_tracks(write, text):
    assert plain(read_tracks(write(text))) == EXPECTED


def test_coco_without_ids_is_detections(write):
    path = write(coco(None, [1, 3], score=0.25))
    found = read_detections(path)[3]
    assert (found.boxes.tolist(), found.scores[0], found.classes[0]) == ([[150, 50, 200, 100]], 0.25, 3)
    with pytest.raises(InputError, match="no track ids"):
        read_tracks(path)


@pytest.mark.parametrize("row", ["0 {} 7", "0 {} 1 7", "0 7 {}"])
@pytest.mark.parametrize("first", [0, 1])
def test_yolo_folders_with_ids_are_tracks(write, row, first):
    write("person\n", "labels/classes.txt")
    write(row.format("0.25 0.25 0.25 0.25"), f"labels/cam2_{first}.txt")
    folder = write(row.format("0.3125 0.25 0.25 0.25"), f"labels/cam2_{first + 2}.txt").parent
    assert plain(read_tracks(folder, **SIZE)) == EXPECTED
    with pytest.raises(InputError, match="--image-size"):
        read_tracks(folder)


@pytest.mark.parametrize(("end", "score"), [("", 1), (" 0.5", 0.5), (" 1", 1)])
def test_yolo_folders_without_ids_are_detections(write, end, score):
    write("", "labels/9.txt")
    folder = write(f"2 0.25 0.25 0.25 0.25{end}\n" * 2, "labels/10.txt").parent
    found = read_detections(folder, **SIZE)
    assert (list(found), found[10].scores.tolist(), found[10].classes[0]) == ([10], [score] * 2, 2)
    with pytest.raises(InputError, match="no track ids"):
        read_tracks(folder, **SIZE)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a_2.txt", "0 0.5 0.5 0.1 0.1\n0 0.5 0.5 -0.1 0.1", r"a_2\.txt, line 2: .*negative"),
        ("a_2.txt", "0 500 300 40 90", "fractions of the image"),
        ("a_2.txt", "0 0.5 0.5 0.1", r"a_2\.txt, line 1: expected numbers"),
        ("a_01.txt", "", "both frame 1"),
    ],
)
def test_a_wrong_yolo_file_is_named(write, name, text, message):
    write("0 0.5 0.5 0.1 0.1", "labels/a_1.txt")
    with pytest.raises(InputError, match=message):
        read_detections(write(text, f"labels/{name}").parent, **SIZE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CVAT[:-30], "line 5: the XML is damaged"),
        (CVAT.replace('xbr="350"', 'xbr="wide"'), "line 5: xbr='wide'"),
        (CVAT.replace('xbr="350"', ""), "line 5: <box> has no 'xbr'"),
        (CVAT.replace('frame="2"', 'frame="0"'), "line 5: id 7 appears twice"),
        ("<html></html>", "not <html>"),
        ("<dataset>" + "<a>" * 100, "nested deeper than the limit"),
        ('<!DOCTYPE dataset [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><dataset>&b;</dataset>', "entities"),
        ('{"annotations":\n[', "line 2: the JSON is damaged"),
        ("[" * 100_000, "nesting"),
        ('{"tracks": []}', "expected COCO JSON"),
        (coco(None, [1, 3], bbox=[1, 2]), "annotation 1: 'bbox'"),
        (coco([{"id": 1}], [1, 3]), "annotation 2: its 'image_id'"),
        (coco([{"id": n, "video_id": n} for n in (1, 3)], [1, 3]), "several videos"),
    ],
    ids=lambda value: value[:15],
)
def test_wrong_xml_and_json_are_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_tracks(write(text))


def test_the_cvml_truth_of_pets_is_the_mot_truth_before_rounding(data_dir):
    cvml = read_tracks(data_dir / "cvml" / "PETS2009-S2L1.xml")
    mot = read_tracks(data_dir / "mot15" / "PETS09-S2L1" / "gt" / "gt.txt")
    assert np.array_equal([cvml.frames, cvml.ids], [mot.frames, mot.ids])
    assert (np.abs(cvml.boxes - mot.boxes).max(axis=0) <= [0.51, 0.51, 0.006, 0.006]).all()
    assert ((cvml.scores == 0).sum(), (mot.scores == 0).sum()) == (0, 174)
