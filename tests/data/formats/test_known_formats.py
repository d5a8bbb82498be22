import json
import warnings

import numpy as np
import pytest

from mottrack import InputError, read_detections, read_tracks

pytestmark = pytest.mark.filterwarnings("error")

SIZE = {"image_size": (800, 400)}
BOXES = [[100, 50, 200, 100], [150, 50, 200, 100]]
WITHOUT_NAMES = ("MOT", "OTB", "VOT", "VOT masks", "CVML")
WITHOUT_IDS = ("OTB", "VOT", "VOT masks", "Label Studio", "Label Studio MIN")


def noted(read, path, note, **options):
    with pytest.warns(UserWarning, match=note):
        return read(path, **SIZE, **options)


def cvat(meta, *tracks):
    return f"<annotations><meta>{meta}</meta>{''.join(tracks)}</annotations>"


def track(frames, more="", shape='box xtl="10" ytl="20" xbr="50" ybr="40"'):
    shapes = "".join(f'<{shape} frame="{frame}"/>' for frame in frames)
    return f'<track id="1" label="sheep" {more}>{shapes}</track>'


def task(number, name, start, stop, step=1, subset="default"):
    size, frames = (
        len(range(start, stop + 1, step)),
        f"<start_frame>{start}</start_frame><stop_frame>{stop}</stop_frame>",
    )
    facts = f"<id>{number}</id><name>{name}</name><size>{size}</size><subset>{subset}</subset>"
    return f"<task>{facts}{frames}<frame_filter>step={step}</frame_filter></task>"


def studio(*keys, length=6, **more):
    sequence = [
        {"frame": n, "enabled": on, "x": x, "y": 0, "width": 10, "height": 10} | more for n, on, x in keys
    ]
    return json.dumps(
        [{"result": [{"type": "videorectangle", "value": {"framesCount": length, "sequence": sequence}}]}]
    )


def test_every_format_gives_the_same_boxes_ids_and_class(samples, write):
    for name, content in samples.items():
        tracks = read_tracks(write(content, name), **SIZE)
        assert (name, tracks.frames.tolist(), tracks.boxes.tolist()) == (name, [1, 3], BOXES)
        assert (name, set(tracks.ids)) == (name, {1 if name in WITHOUT_IDS else 7})
        if name not in WITHOUT_NAMES:
            assert (name, tracks.class_names[tracks.classes[0]].lower()) == (name, "car")


@pytest.mark.parametrize("name", ["VOT", "DarkLabel", "KITTI", "supervision CSV"])
def test_a_title_does_not_hide_the_format(samples, write, name):
    tracks = read_tracks(write(f"Labels of the north field,,,,,,\n\n{samples[name]}"))
    assert (tracks.frames.tolist(), tracks.boxes.tolist()) == ([1, 3], BOXES)


def test_the_pixel_origin_can_be_stated_for_any_format(samples, write):
    for name, usual in {"MOT": 1, "UA-DETRAC": 1, "VOT": 1, "KITTI": 0, "supervision CSV": 0}.items():
        for origin in (0, 1):
            tracks = read_tracks(write(samples[name], name), pixel_origin=origin)
            assert tracks.boxes[0].tolist() == [100 + usual - origin, 50 + usual - origin, 200, 100]
    assert read_tracks(write(samples["UA-DETRAC"]), pixel_origin=0).scope.regions.tolist() == [
        [0, 1, 1, 9, 9]
    ]


def test_files_say_which_frames_were_labelled(samples, write):
    known = {"CVAT": [1, 2, 3], "COCO": [1, 2, 3], "Label Studio": [1, 2, 3], "BDD100K": [1, 3]}
    for name, frames in (known | {"Roboflow": [1, 3], "Pascal VOC": [1, 3]}).items():
        assert list(read_tracks(write(samples[name], name), **SIZE).scope.frames) == frames
    assert read_tracks(write(samples["Ultralytics"]), **SIZE).scope.frames is None


def test_a_cvat_task_has_a_range_and_a_step_that_cost_no_memory(write):
    tracks = read_tracks(write(cvat(task(1, "a", 10, 90_000_000, 5), track([10, 15]))))
    assert (tracks.frames.tolist(), tracks.scope.frames) == ([11, 16], range(11, 90_000_002, 5))
    path = write(cvat(task(1, "a", 10, 20, 5), track([0, 1])))
    assert noted(read_tracks, path, "outside the frames").scope.frames is None


def test_a_cvat_project_numbers_frames_on_within_each_subset(write):
    tasks = task(1, "a.mp4", 4, 8, 2), task(2, "b.mp4", 0, 2), task(3, "c.mp4", 0, 2, subset="test")
    tracks = track([6], 'task_id="1"'), track([11], 'task_id="2"'), track([2], 'task_id="3"')
    path = write(cvat(f"<project><tasks>{''.join(tasks)}</tasks></project>", *tracks))
    assert [read_tracks(path, sequence=name).frames.tolist() for name in "abc"] == [[7], [2], [3]]
    with pytest.raises(InputError, match=r"several videos \(a, b and c\)"):
        read_tracks(path)


def test_other_cvat_shapes_are_noted_and_block_nothing(write):
    path = write(cvat("", track([0]), track([0, 1], shape='polyline points="1,1;2,2"')))
    assert len(noted(read_tracks, path, "left out 1 polyline track")) == 1
    path = write(cvat("", track([0], shape='box xtl="10" ytl="20" xbr="50" ybr="40" rotation="90"')))
    assert noted(read_tracks, path, "1 rotated box").boxes[0] == pytest.approx([20, 10, 20, 40])


def test_tao_counts_from_zero_and_holds_several_videos(write):
    images = [{"id": n, "video_id": n // 2, "frame_index": 30 * n + 30, "frame_id": n % 2} for n in range(4)]
    content = {
        "videos": [{"id": 0, "name": "val/set/a"}, {"id": 1, "name": "val/set/b"}],
        "images": images,
        "annotations": [{"image_id": 3, "track_id": 5, "bbox": [1, 2, 3, 4]}],
    }
    path = write(json.dumps(content))
    tracks = read_tracks(path, sequence="b")
    assert (tracks.frames.tolist(), list(tracks.scope.frames)) == ([121], [91, 121])
    assert len(read_tracks(path, sequence="a")) == 0


def test_cvats_coco_counts_from_zero_even_without_that_frame(write):
    annotation = {"image_id": 1, "bbox": [1, 2, 3, 4], "attributes": {"occluded": False, "track_id": 0}}
    content = {"images": [{"id": 1, "file_name": "frame_000030.PNG"}], "annotations": [annotation]}
    assert read_tracks(write(json.dumps(content))).frames.tolist() == [31]


def test_a_coco_crowd_is_a_region_and_a_mask_is_noted(write):
    results = [
        {"bbox": [1, 2, 3, 4], "track_id": 1},
        {"bbox": [5, 6, 7, 8], "iscrowd": 1},
        {"segmentation": []},
    ]
    path = write(json.dumps([one | {"image_id": 2} for one in results]))
    tracks = noted(read_tracks, path, "left out 1 annotation")
    assert (len(tracks), tracks.scope.regions.tolist()) == (1, [[2, 5, 6, 7, 8]])


def test_label_studio_interpolates_while_enabled_and_holds_to_the_end(write):
    tracks = read_tracks(write(studio((1, True, 0), (3, False, 10), (5, True, 50))), **SIZE)
    assert dict(zip(tracks.frames, tracks.boxes[:, 0], strict=True)) == {1: 0, 2: 40, 3: 80, 5: 400, 6: 400}
    turned = noted(read_tracks, write(studio((1, False, 50), rotation=90)), "1 rotated box")
    assert turned.boxes[0] == pytest.approx([360, 0, 40, 80])
    with pytest.raises(InputError, match="more boxes than the limit"):
        read_tracks(write(studio((1, True, 0), length=50_000_000)), **SIZE)


@pytest.mark.parametrize(("end", "score"), [("", 1), (" 0.5", 0.5)])
def test_yolo_frames_without_ids_hold_unconfirmed_boxes(write, end, score):
    row = f"0 0.25 0.25 0.25 0.25{end}"
    folder = write({"a_1.txt": f"{row} 4", "a_2.txt": row, "a_3.txt": f"{row} 4", "notes.txt": row})
    with pytest.warns(UserWarning) as caught:
        tracks = read_tracks(folder, **SIZE)
    assert (tracks.frames.tolist(), set(tracks.ids), set(tracks.scores)) == ([1, 3], {4}, {score})
    assert "notes.txt" in str(caught[0].message) and "1 unconfirmed box" in str(caught[1].message)


@pytest.mark.parametrize("end", ["", " 0.5", " 9", " 0.5 9"])
@pytest.mark.parametrize(
    ("row", "note"),
    [
        ("0.125 0.125 0.375 0.125 0.375 0.375 0.25 0.375 0.125 0.25", "1 polygon"),
        ("0.125 0.25 0.25 0.125 0.375 0.25 0.25 0.375", "1 polygon"),
        ("0.25 0.25 0.25 0.25 0.15 0.15 0.9 0.35 0.2 0.8 0.3 0.35 0.7", "1 pose"),
    ],
    ids=["segment", "rotated", "pose"],
)
def test_yolo_outlines_give_their_boxes(write, row, note, end):
    folder = write({"a_1.txt": f"3 {row}{end}"})
    found = noted(read_detections, folder, note)[1]
    assert (found.boxes.tolist(), found.scores[0]) == ([BOXES[0]], 0.5 if "." in end else 1)
    if "9" in end:
        assert noted(read_tracks, folder, note).ids.tolist() == [9]


def test_clips_in_one_folder_or_table_are_several_videos(write):
    folder = write({"a_1.txt": "0 0.5 0.5 0.1 0.1 1", "b_1.txt": "0 0.5 0.5 0.1 0.1 2"}, "labels")
    table = write("video,frame,id,x,y,w,h\na.mp4,1,1,5,5,9,9\nb.mp4,1,2,5,5,9,9\nb.mp4,2,2,5,5,9,9\n")
    for path in (folder, table):
        assert set(read_tracks(path, sequence="b", **SIZE).ids) == {2}


def test_supervision_may_leave_cells_empty_but_needs_a_frame(write):
    header = "x_min,y_min,x_max,y_max,class_id,confidence,tracker_id"
    tracks = noted(read_tracks, write(f"{header},frame\n1,2,3,4,,,,1\n1,2,3,4,,,6,2\n"), "1 unconfirmed box")
    assert (tracks.frames.tolist(), tracks.boxes.tolist(), tracks.classes) == ([2], [[1, 2, 2, 2]], None)
    with pytest.raises(InputError, match="custom_data"):
        read_tracks(write(f"{header}\n1,2,3,4,0,0.5,1\n"))


def test_ids_within_each_class_are_separate_tracks(write):
    path = write("frame,id,x,y,w,h,class\n1,1,5,5,9,9,car\n1,1,50,5,9,9,bus\n2,1,6,5,9,9,car\n")
    tracks = noted(read_tracks, path, "within each class")
    assert sorted(rows.boxes[:, 0].tolist() for _, rows in tracks.by_id()) == [[4, 5], [49]]


@pytest.mark.parametrize(
    "text",
    [
        "1,1,100,50,40,60,1,1\n2,1,102,50,40,60,1,1\n",
        "1,1,100,50,40,60,1,0,0,0\n2,1,102,50,40,60,1,0,0,0\n",
        "1,1,100,50,40,60,1,1,1,1\n2,1,102,50,40,60,1,1,1,1\n",
        "1,Ann,100,50,40,60,95\n2,Ann,102,50,40,60,90\n",
        "frame,label,x,y,w,h\n1,Ann,100,50,40,60\n2,Ann,102,50,40,60\n",
    ],
    ids=["not VOT", "not VisDrone", "nor this", "not DarkLabel", "a label for an id"],
)
def test_mot_text_is_not_taken_for_a_format_of_its_shape(write, text):
    tracks = read_tracks(write(text))
    assert (tracks.boxes[:, 0].tolist(), set(tracks.ids), tracks.scope.protocol) == ([99, 101], {1}, None)


@pytest.mark.parametrize(("name", "flags"), [("out_of_view.txt", "0,1,0"), ("absence.label", "0\n1\n0\n")])
def test_lasot_and_got10k_mark_absence_beside_the_truth(write, name, flags):
    path = write({"groundtruth.txt": "5,5,9,9\n" * 3, name: flags}) / "groundtruth.txt"
    assert noted(read_tracks, path, name).frames.tolist() == [1, 3]


def test_a_code_page_is_declared_or_else_noted(write):
    xml = '<?xml version="1.0" encoding="windows-1251"?>' + cvat("", track([0])).replace("sheep", "овца")
    assert read_tracks(write(xml.encode("cp1251"))).class_names == {1: "овца"}
    noted(read_tracks, write("frame,id,x,y,w,h,class\n1,1,5,5,9,9,овца\n".encode("cp1251")), "not UTF-8")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('{"shapes": [], "imagePath": "a.jpg"}', "LabelMe"),
        ('{"items": [], "categories": {}}', "Datumaro"),
        ('{"annotations": [{"bboxes": []}]}', "YouTube-VIS"),
        ('[{"data": {}, "annotations": [{"result": [{"type": "rectanglelabels"}]}]}]', "Label Studio"),
        ('{"a": 1}\n{"a": 2}\n', "JSON Lines"),
        ('[{"name": "x"}]', "this JSON"),
        ("<TrackMate/>", "TrackMate"),
        ("1 2001 2 375 1242 UkU\\1`0RQ1>PoN\\OVP1X1F=I3oS\n", "MOTS"),
        (
            "Car 0.00 0 1.85 387.63 181.54 423.81 203.12 1.67 1.87 3.69 -16.53 2.39 58.49 1.57\n",
            "KITTI's object",
        ),
        (b"MATLAB 5.0 MAT-file\0\0", "MATLAB"),
        (b"\x1f\x8b\x08\0", "gzip"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_format_that_is_not_read_is_named(write, content, name):
    with pytest.raises(InputError, match=name) as refusal:
        read_tracks(write(content))
    assert "does not read" in str(refusal.value)


def test_zip_files_have_limits(write, zipped):
    for content, cause in (
        (zipped({"gt/gt.txt": " " * (2**24 + 1)}), "expands past the limit"),
        (zipped({"gt/gt.txt": "1,1,5,5,9,9"}, method=12), "other than deflate"),
        (zipped({"gt/gt.txt": "1,1,5,5,9,9"})[:-9], "damaged"),
        (zipped({"xl/workbook.xml": "<workbook/>"}), "Excel"),
    ):
        with pytest.raises(InputError, match=rf"export\.zip.*{cause}"):
            read_tracks(write(content, "export.zip"))


def test_the_detections_of_a_zipped_sequence_are_not_its_truth(write, zipped):
    path = write(zipped({"a/gt/gt.txt": "1,1,5,5,9,9", "a/det/det.txt": "2,-1,5,5,9,9,0.5"}))
    assert (list(read_detections(path)), read_tracks(path).frames.tolist()) == ([2], [1])


def test_the_real_samples(data_dir):
    if not (samples := data_dir / "samples").is_dir():
        pytest.skip("needs the samples of other formats")
    with warnings.catch_warnings(action="ignore"):
        tao = read_tracks(samples / "tao/ann.json")
    detrac, vot = (
        read_tracks(samples / "detrac/detrac.xml"),
        read_tracks(samples / "vot/matrix/groundtruth.txt"),
    )
    studio = read_tracks(samples / "labelstudio/opossum_snow_short_1.json", **SIZE)
    assert (tao.frames.tolist(), len(detrac), len(detrac.scope.regions)) == ([391, 391, 421, 421], 4, 3)
    assert (len(vot), len(np.unique(studio.ids)), len(studio)) == (73, 16, 142)
    assert read_detections(samples / "voc/Annotations")[1].boxes.tolist() == [[0, 1, 3, 3], [3, 4, 3, 3]]
