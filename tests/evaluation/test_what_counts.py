import json

import numpy as np
import pytest

from mottrack import InputError, Tracks, evaluate, write_tracks
from mottrack.core.scope import Scope
from mottrack.evaluation.evaluate import EvaluationWarning

pytestmark = pytest.mark.filterwarnings("error")

ANIMALS = {1: "sheep", 2: "goat", 3: "dog"}


def herd(frames=(1, 2, 3), ids=(1, 2, 3), classes=lambda ids: ids, scores=1, **options):
    """Animal n walks along y = 100 n, and is of class n."""
    frames, ids = np.array([(frame, one) for frame in frames for one in ids]).T
    boxes = np.column_stack([5.0 * frames, 100 * ids, np.full((len(ids), 2), 50)])
    return Tracks(frames, ids, boxes, scores, classes and classes(ids), **options)


def scores(evaluation, *names):
    return [round(evaluation.pooled[name], 2) for name in names]


def saved(path, tracks, format="mot"):
    write_tracks(path, tracks, format=format)
    return path


@pytest.mark.parametrize("labels", [None, "sheep\ngoat\ndog"])
def test_a_labelling_tools_classes_are_not_mot17s(tmp_path, labels):
    truth = saved(tmp_path / "gt/gt.txt", herd(visibility=1))
    if labels:
        (tmp_path / "gt/labels.txt").write_text(labels)
    assert scores(evaluate(truth, herd(classes=None)), "MOTA", "GT") == [100, 3]
    assert scores(evaluate(truth, herd(ids=[1], classes=None)), "MOTA", "FN") == [33.33, 6]


def test_mot17_stays_itself_beside_a_list_of_one_label():
    truth = herd(
        classes=lambda ids: np.array([0, 1, 7, 3])[ids], scores=[1, 0, 0] * 3, class_names={1: "person"}
    )
    assert evaluate(truth, herd(classes=None)).pooled["protocol"] == "MOT17"


def test_every_box_that_is_left_out_is_accounted_for():
    truth = herd(classes=lambda ids: np.array([0, 1, 7, 3])[ids], scores=[1, 0, 0] * 3)
    evaluation = evaluate(truth, herd(classes=None))
    assert (evaluation.pooled["protocol"], scores(evaluation, "TP", "FP")) == ("MOT17", [3, 3])
    assert json.loads(evaluation.to_json())["left_out"]["sequence"] == [
        "left out 6 of the truth's boxes: flagged to be ignored",
        "left out 3 of the result's boxes: on distractors",
        "counted 3 of the result's boxes as false although they lie on ignored rows",
    ]
    assert evaluate(herd(classes=None), herd(classes=None)).left_out == {}


def test_only_labelled_frames_are_scored_and_the_measures_marked():
    result = herd(range(1, 12), classes=None)
    evaluation = evaluate(herd([1, 6], scope=Scope([1, 6, 11])), result)
    assert scores(evaluation, "TP", "FP", "SmithFP") == [6, 3, 1]
    assert evaluation.pooled["needs_consecutive_frames"] == "MOTA IDs FM"
    assert set(evaluation.events()["frame"]) == {11}
    with pytest.warns(EvaluationWarning, match="--only-labelled-frames"):
        assert scores(evaluate(herd([1, 6]), result), "FP") == [27]
    assert scores(evaluate(herd([1, 6]), result, only_labelled_frames=True), "FP", "MOTA") == [0, 100]


@pytest.mark.parametrize(("frame", "false"), [(0, 0), (2, 2)])
def test_an_ignore_region_excuses_only_unmatched_boxes(frame, false):
    truth = herd(ids=[1], scope=Scope(regions=[[frame, 0, 0, 500, 230]]))
    assert scores(evaluate(truth, herd(ids=[1, 2], classes=None)), "TP", "FP") == [3, false]


def test_visdrone_scores_five_classes_outside_its_regions(tmp_path):
    rows = ["1,1,10,10,40,30,1,4,0,0", "1,2,90,10,40,30,1,3,0,0", "1,3,310,110,40,30,1,4,0,0"]
    (tmp_path / "truth.txt").write_text("\n".join([*rows, *["1,0,300,100,99,99,0,0,0,0"] * 2]))
    (tmp_path / "result.txt").write_text("".join(row.replace(",0,0", ",-1,-1\n") for row in rows))
    evaluation = evaluate(tmp_path / "truth.txt", tmp_path / "result.txt")
    assert (evaluation.pooled["protocol"], scores(evaluation, "TP", "FP", "FN")) == ("VisDrone", [1, 0, 0])
    (tmp_path / "truth.txt").write_text("\n".join(rows))
    assert scores(evaluate(tmp_path / "truth.txt", tmp_path / "result.txt", protocol="visdrone"), "TP") == [2]


def test_kittis_format_alone_does_not_choose_its_protocol(tmp_path):
    truth = saved(tmp_path / "a.txt", herd(class_names={1: "Car", 2: "Van", 3: "Truck"}), "kitti")
    (tmp_path / "a.txt.meta.json").unlink()
    assert scores(evaluate(truth, herd(classes=None)), "TP") == [9]
    assert scores(evaluate(truth, herd(classes=None), protocol="kitti"), "TP", "FP") == [3, 3]


def test_classes_are_ignored_with_a_note_or_matched_by_name():
    truth, result = herd(class_names=ANIMALS), herd(class_names={1: "Goat", 2: "Sheep", 3: "Dog"})
    with pytest.warns(EvaluationWarning, match="classes are ignored"):
        assert len(evaluate(truth, result).notes) == 1
    evaluation = evaluate(truth, result, by_class=True)
    assert {name: one["MOTA"] for name, one in evaluation.classes.items()} == {
        "sheep": -100,
        "goat": -100,
        "dog": 100,
    }
    assert evaluation.class_mean["HOTA"] == pytest.approx(100 / 3)
    assert evaluation.events().groupby("class").size().to_dict() == {"goat": 6, "sheep": 6}
    assert list(json.loads(evaluation.to_json())["classes"]) == ["sheep", "goat", "dog"]


@pytest.mark.parametrize("start", ["detections", "boxes"])
def test_a_class_of_the_result_alone_is_false_but_not_in_the_mean(start):
    evaluation = evaluate(
        herd(ids=[1], class_names=ANIMALS), herd(class_names=ANIMALS), by_class=True, start=start
    )
    assert (scores(evaluation, "FP"), evaluation.classes["dog"]["FP"], evaluation.class_mean["HOTA"]) == (
        [6],
        3,
        100,
    )


@pytest.mark.parametrize(
    ("truth", "result", "classes", "expected"),
    [
        (herd(class_names=ANIMALS), herd(class_names=ANIMALS), "Goat, 3", [6, 0]),
        (herd(class_names=ANIMALS), herd(), ["dog"], [3, 0]),
        (herd(class_names=ANIMALS), herd(ids=[2, 3], classes=None), ["dog"], [3, 3]),
        (herd(ids=[2], classes=None), herd(class_names=ANIMALS), ["goat"], [3, 0]),
        (herd(ids=[1], visibility=1), herd(class_names=ANIMALS), ["sheep"], [3, 0]),
        (herd(), herd(), 2, [3, 0]),
    ],
    ids=["names and numbers", "borrowed names", "plain result", "plain truth", "MOT17", "numbers"],
)
def test_chosen_classes(truth, result, classes, expected):
    assert scores(evaluate(truth, result, classes=classes), "TP", "FP") == expected


@pytest.mark.parametrize(
    ("truth", "result", "options", "cause"),
    [
        (herd(class_names=ANIMALS), herd(), {"classes": "shep"}, "did you mean 'sheep'"),
        (herd(class_names=ANIMALS), herd(classes=None), {"by_class": True}, "the result has no classes"),
        (herd(classes=None), herd(), {"by_class": True}, "the truth has no classes"),
        (herd(classes=None), herd(classes=None), {"classes": "dog"}, "the truth has no classes"),
        (herd(class_names=ANIMALS), herd(classes=lambda ids: ids - 1), {"by_class": True}, "class_name"),
        (herd(class_names=ANIMALS), herd(), {"protocol": "kitti"}, "names none of them"),
        (herd(ids=[1], class_names=ANIMALS), herd(), {"classes": "dog"}, "no ground truth is left"),
    ],
)
def test_classes_that_cannot_be_scored_are_refused(truth, result, options, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(truth, result, **options)


def test_unconfirmed_boxes_and_ids_within_classes_in_memory():
    result = herd()
    with pytest.warns(EvaluationWarning, match="1 unconfirmed box"):
        evaluation = evaluate(herd(), Tracks(result.frames, [-1, *result.ids[1:]], result.boxes))
    assert scores(evaluation, "TP", "IDs") == [8, 0]
    with pytest.warns(EvaluationWarning, match="within each class"):
        assert scores(
            evaluate(herd(classes=None), Tracks(result.frames, 1, result.boxes, 1, result.classes)), "IDF1"
        ) == [100]


def test_a_table_of_tracks_keeps_their_names_and_labelled_frames():
    truth = herd([1, 3], class_names=ANIMALS, scope=Scope([1, 3]))
    assert scores(evaluate(truth.to_pandas(), herd(), classes="dog"), "TP", "FP") == [2, 0]


def moved(tracks, shift, noise=0.0):
    jitter = np.random.default_rng(0).normal(0, noise, tracks.boxes.shape)
    return Tracks(tracks.frames, tracks.ids, tracks.boxes + jitter + [*shift, 0, 0])


@pytest.mark.parametrize(("shift", "noise"), [((-1, -1), 0), ((-1, -1), 1.5), ((0, 12), 0), ((0, 12), 2)])
def test_a_constant_offset_gets_a_warning(tmp_path, shift, noise):
    truth = herd(range(1, 200), classes=None)
    result = saved(tmp_path / "result.txt", moved(truth, shift, noise))
    with pytest.warns(EvaluationWarning, match="--result-pixel-origin 0" if shift[0] else "cropped"):
        evaluate(truth, result)
    if shift[0]:
        assert evaluate(truth, result, result_pixel_origin=0).notes == []


def test_a_right_result_gets_none(data_dir):
    truth = herd(range(1, 8), classes=None)
    assert [evaluate(truth, moved(truth, (0, 0), noise)).notes for noise in (0, 0.5, 2, 6)] == [[]] * 4
    assert evaluate(data_dir / "mot15", data_dir / "results/cem").warnings == []


def coco(videos):
    images = [{"id": 10 * v + n, "video_id": v, "frame_index": n} for v in videos for n in (0, 1)]
    boxes = [
        {"image_id": one["id"], "track_id": 1, "bbox": [100 * one["video_id"], 0, 9, 9]} for one in images
    ]
    return {"videos": [{"id": v, "name": f"clip{v}"} for v in videos], "images": images, "annotations": boxes}


@pytest.mark.parametrize("videos", [[1], [1, 2]])
def test_coco_results_cite_the_truths_images(tmp_path, videos):
    (tmp_path / "truth.json").write_text(json.dumps(coco(videos)))
    (tmp_path / "result.json").write_text(json.dumps(coco(videos)["annotations"]))
    evaluation = evaluate(tmp_path / "truth.json", tmp_path / "result.json")
    assert (len(evaluation.sequences), scores(evaluation, "MOTA")) == (len(videos), [100])


@pytest.mark.parametrize("videos", [[1], [1, 2]])
def test_results_may_be_named_after_the_videos_in_a_file(tmp_path, videos):
    (tmp_path / "truth.json").write_text(json.dumps(coco(videos)))
    for video in videos:
        saved(tmp_path / f"out/clip{video}.txt", Tracks([1, 2], 1, [(100 * video, 0, 9, 9)] * 2))
    assert scores(evaluate(tmp_path / "truth.json", tmp_path / "out"), "TP") == [2 * len(videos)]


def test_files_of_one_name_take_their_folders_names(tmp_path):
    for name, ids in (("north", [1]), ("south", [2])):
        saved(tmp_path / f"truth/{name}/annotations/instances_default.json", herd(ids=ids), "coco")
        saved(tmp_path / f"out/{name}/run/tracks.txt", herd(ids=ids, class_names=ANIMALS))
    evaluation = evaluate(tmp_path / "truth", tmp_path / "out")
    assert (list(evaluation.sequences), scores(evaluation, "MOTA")) == (["north", "south"], [100])
