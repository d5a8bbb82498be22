import json
from xml.etree import ElementTree

import numpy as np
import pytest

from mottrack import Tracks, read_detections, read_tracks, write_tracks
from mottrack.core.scope import Scope

pytestmark = pytest.mark.filterwarnings("error")

FORMATS = ("mot", "cvat", "coco", "kitti")
NAMES = {0: "traffic light", 2: 'a <"b"> & c', 5: "car", 7: "овца"}


def random_tracks(random):
    """With or without classes, names, scores, flags, labelled frames and regions. Quarters add up exactly."""
    labelled = [range(1, 10), range(3, 40, 4), [2, 3, 7, 30]][random.integers(3)]
    frames, ids = np.array([(frame, track) for frame in labelled[:-1] for track in (0, 4, 900)]).T
    boxes = np.hstack([random.integers(-80, 4000, (len(ids), 2)), random.integers(8, 400, (len(ids), 2))]) / 4
    scores = [1, random.integers(0, 2, len(ids)), random.integers(0, 9, len(ids)) / 8][random.integers(3)]
    classes = [None, 5, random.choice([0, 2, 5, 7], len(ids)), ids % 7 - 1][random.integers(4)]
    regions = [[0, 1, 2, 3, 4], [labelled[0], 5, 6, 7.5, 8]][: random.integers(3)]
    scope = Scope(labelled if random.random() < 0.7 else None, regions, [None, "KITTI"][random.integers(2)])
    names = NAMES if random.random() < 0.6 else None
    tracks = Tracks(frames, ids, boxes, scores, classes, class_names=names, scope=scope)
    return tracks.select((random.random(len(ids)) < 0.7) | (np.arange(len(ids)) < 3))


@pytest.mark.parametrize("format", FORMATS)
def test_what_is_written_reads_back_the_same(tmp_path, format):
    for seed in range(60):
        tracks = random_tracks(np.random.default_rng(seed))
        write_tracks(tmp_path / "out", tracks, format=format)
        assert read_tracks(tmp_path / "out") == tracks, seed


@pytest.mark.parametrize("format", FORMATS)
def test_detections_read_back_too(tmp_path, format):
    write_tracks(
        tmp_path / "out",
        Tracks(2, -1, [(1, 2, 30, 40)] * 2, [0.5, 9], [0, 5], class_names=NAMES),
        format=format,
    )
    found = read_detections(tmp_path / "out")[2]
    assert (found.scores.tolist(), found.classes.tolist(), found.class_names) == ([0.5, 9], [0, 5], NAMES)


def test_other_programs_find_what_they_need_without_the_extras(tmp_path):
    tracks = Tracks([1, 5], 3, [(1, 2, 30, 40)] * 2, 1, 5, class_names=NAMES, scope=Scope(range(1, 8, 2)))
    for format in FORMATS:
        write_tracks(tmp_path / format, tracks, format=format)
    cvat, coco = ElementTree.parse(tmp_path / "cvat"), json.loads((tmp_path / "coco").read_text())
    shown = [(box.get("frame"), box.get("outside")) for box in cvat.iter("box")]
    assert shown == [("0", "0"), ("2", "1"), ("4", "0"), ("6", "1")]
    assert (cvat.findtext(".//frame_filter"), cvat.find("track").get("label")) == ("step=2", "car")
    assert [image["id"] for image in coco["images"]] == [1, 3, 5, 7]
    assert (tmp_path / "kitti").read_text().startswith("0 3 car 0 0 -10 1 2 31 42 -1 -1 -1 -1000")


def test_a_result_of_one_class_keeps_minus_one_in_column_8(tmp_path):
    tracks = Tracks(1, 1, (1, 2, 30, 40), 0.5, 5)
    write_tracks(tmp_path / "out.txt", tracks)
    assert (tmp_path / "out.txt").read_text() == "1,1,2,3,30,40,0.5,-1,-1,-1\n"
    assert read_tracks(tmp_path / "out.txt") == tracks


def test_the_extras_of_an_earlier_file_are_removed_or_noted(tmp_path):
    path = tmp_path / "out.txt"
    write_tracks(path, Tracks(1, 1, (1, 2, 30, 40), 1, 5, class_names=NAMES))
    path.write_text("1,1,9,9,30,40,1,5,-1\n")
    with pytest.warns(UserWarning, match="earlier version"):
        read_tracks(path)
    write_tracks(path, Tracks(1, 1, (1, 2, 30, 40)))
    assert list(tmp_path.iterdir()) == [path]
