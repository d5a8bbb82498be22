"""KITTI and BDD100K against TrackEval, and VisDrone's regions against a map of pixels."""

import json

import numpy as np
import pytest
from trackeval.datasets import BDD100K, Kitti2DBox
from trackeval.metrics import CLEAR, HOTA, Identity

from mottrack import Tracks, evaluate
from mottrack.metrics.regions import inside_all_regions

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SHARES = {name: name for name in ("HOTA", "DetA", "AssA", "LocA", "MOTA", "MOTP", "IDF1")}
COUNTS = {"IDs": "IDSW", "FM": "Frag", "FP": "CLR_FP", "FN": "CLR_FN", "MT": "MT", "ML": "ML"}
FOLDERS = {"TRACKERS_TO_EVAL": [""], "TRACKER_SUB_FOLDER": "", "PRINT_CONFIG": False}


def assert_equal_by_class(evaluation, dataset):
    """Each class, all of them added up, and their mean."""
    raw = [dataset.get_raw_seq_data("", name) for name in dataset.seq_list]
    ours = {name.lower(): metrics for name, metrics in evaluation.classes.items()}
    data = {name: [dataset.get_preprocessed_seq_data(one, name) for one in raw] for name in ours}
    theirs = {name: {} for name in (*ours, "all", "mean")}
    for metric in (HOTA(), CLEAR({"PRINT_CONFIG": False}), Identity({"PRINT_CONFIG": False})):
        own = {
            name: metric.combine_sequences(dict(enumerate(map(metric.eval_sequence, data[name]))))
            for name in ours
        }
        own |= {
            "all": metric.combine_classes_det_averaged(own),
            "mean": metric.combine_classes_class_averaged(own),
        }
        for name, scores in own.items():
            theirs[name] |= scores
    for name, metrics in (ours | {"all": evaluation.pooled, "mean": evaluation.class_mean}).items():
        expected = {key: 100 * np.mean(theirs[name][their]) for key, their in SHARES.items()}
        expected |= {key: theirs[name][their] for key, their in COUNTS.items()}
        assert {key: metrics[key] for key in expected} == pytest.approx(expected, abs=1e-9), name


def damaged_result(labels, random):
    """Noise, misses, switches, wrong classes, and boxes on vans, in DontCare regions and on nothing."""
    lines = []
    for number, cells in enumerate(map(str.split, labels.splitlines())):
        frame, kind = int(cells[0]), cells[2]
        track = 10_000 + number if kind == "DontCare" else int(cells[1]) + 1000 * (frame // 40 % 2)
        if kind not in ("Car", "Pedestrian") or random.random() < 0.05:
            kind = random.choice(["Car", "Pedestrian"])
        corners = np.array(cells[6:10], float).reshape(2, 2)
        corners += np.ptp(corners, axis=0) * (random.normal(0, 0.08, (2, 2)) + (random.random() < 0.1))
        if random.random() > 0.1:
            box = " ".join(f"{value:.2f}" for value in np.sort(corners, axis=0).ravel())
            lines.append(f"{frame} {track} {kind} -1 -1 -10 {box} -1 -1 -1 -1000 -1000 -1000 -10 0.5\n")
    return "".join(lines)


def compare_on_kitti(tmp_path, labels):
    for folder in ("label_02", "results"):
        (tmp_path / folder).mkdir()
    lengths = ""
    for seed, (name, text) in enumerate(labels.items()):
        (tmp_path / f"label_02/{name}.txt").write_text(text)
        (tmp_path / f"results/{name}.txt").write_text(damaged_result(text, np.random.default_rng(seed)))
        lengths += f"{name} empty 000000 {int(text.splitlines()[-1].split()[0]) + 1}\n"
    (tmp_path / "evaluate_tracking.seqmap.training").write_text(lengths)
    evaluation = evaluate(tmp_path / "label_02", tmp_path / "results")
    assert (evaluation.pooled["protocol"], list(evaluation.classes)) == ("KITTI", ["Car", "Pedestrian"])
    folders = {"GT_FOLDER": str(tmp_path), "TRACKERS_FOLDER": str(tmp_path / "results")}
    assert_equal_by_class(evaluation, Kitti2DBox(FOLDERS | folders))


def test_kitti_equals_trackeval_on_a_random_crowd(tmp_path):
    random, lines = np.random.default_rng(0), []
    kinds = [
        "Car",
        "Car",
        "Car",
        "Van",
        "Pedestrian",
        "Pedestrian",
        "Person",
        "Cyclist",
        "DontCare",
        "DontCare",
    ]
    starts = np.hstack([random.uniform(0, 70, (10, 2)), random.uniform(18, 60, (10, 2))])
    for frame, track in np.ndindex(60, 10):
        x, y, width, height = starts[track] + random.normal(0, 2, 4)
        flags = f"{random.choice([0, 0, 0, 1, 2])} {random.integers(4)}"
        number, box = -1 if kinds[track] == "DontCare" else track, f"{x} {y} {x + width} {y + height}"
        lines.append(f"{frame} {number} {kinds[track]} {flags} 0 {box} 1 1 1 0 0 9 0\n")
    compare_on_kitti(tmp_path, {"0000": "".join(lines)})


def test_kitti_equals_trackeval_on_the_real_labels(tmp_path, data_dir):
    files = [data_dir / "kitti" / name / "gt/label.txt" for name in ("0000", "0012", "0014")]
    if not all(file.is_file() for file in files):
        pytest.skip("needs KITTI's labels")
    compare_on_kitti(tmp_path, {file.parents[1].name: file.read_text() for file in files})


@pytest.mark.parametrize("corners", [None, "xyxy"])
def test_bdd100k_equals_trackeval_by_class(tmp_path, data_dir, corners):
    """TrackEval wants the keys of an older release, and takes the second corner to lie outside the box."""
    files = [data_dir / "samples/bdd" / f"track_{name}.json" for name in ("sample_anns", "predictions")]
    if not all(file.is_file() for file in files):
        pytest.skip("needs the sample of BDD100K")
    for file, folder in zip(files, ("truth", "results"), strict=True):
        frames = [frame | {"index": frame["frameIndex"]} for frame in json.loads(file.read_text())]
        for label in (label for frame in frames for label in frame["labels"]):
            label["id"], label["attributes"]["Crowd"] = (
                label["id"].lstrip("a-"),
                label["attributes"].get("crowd"),
            )
            label["box2d"] |= {key: label["box2d"][key] + (corners is None) for key in ("x2", "y2")}
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "road.json").write_text(json.dumps(frames))
    evaluation = evaluate(*files, by_class=True, truth_box_format=corners, result_box_format=corners)
    assert len(evaluation.classes) == 6
    folders = {"GT_FOLDER": str(tmp_path / "truth"), "TRACKERS_FOLDER": str(tmp_path / "results")}
    assert_equal_by_class(evaluation, BDD100K(FOLDERS | folders))


def test_visdrones_regions_equal_a_map_of_pixels():
    random = np.random.default_rng(0)
    for _ in range(20):
        regions, boxes = (
            random.integers(1, 30, (count, 4)) for count in (4, 40)
        )  # one-based, as in the files
        ignored = np.zeros((61, 61))
        for x, y, width, height in regions:
            ignored[y : y + height + 1, x : x + width + 1] = 1
        expected = [ignored[y + 1 : y + h + 1, x + 1 : x + w + 1].mean() >= 0.5 for x, y, w, h in boxes]
        shift = np.array([1, 1, 0, 0])
        found = inside_all_regions(
            Tracks(1, range(40), boxes - shift), np.insert(regions - shift, 0, 1, axis=1)
        )
        assert found.tolist() == expected
