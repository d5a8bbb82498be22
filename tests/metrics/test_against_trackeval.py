import numpy as np
import pytest
from trackeval.datasets import MotChallenge2DBox
from trackeval.metrics import CLEAR, HOTA, Identity

from mottrack.core.tracks import Tracks
from mottrack.data.formats import read_tracks, write_tracks
from mottrack.metrics.scoring import pool, score_sequence

SHARES = {
    **{name: name for name in ("HOTA", "DetA", "AssA", "DetRe", "DetPr", "AssRe", "AssPr", "LocA")},
    **{name: name for name in ("MOTA", "MOTP", "IDF1", "IDP", "IDR")},
    "Recall": "CLR_Re",
    "Precision": "CLR_Pr",
}
COUNTS = {"IDs": "IDSW", "FM": "Frag", "FP": "CLR_FP", "FN": "CLR_FN", "MT": "MT", "PT": "PT", "ML": "ML"}
REFERENCE_NAMES = ("HOTA", "MOTA", "MOTP", "IDF1", "FP", "FN", "IDs", "FM", "MT", "ML")
REFERENCE_ROWS = {
    "PETS09-S2L1": (51.63, 82.89, 73.07, 66.61, 368, 367, 31, 39, 18, 0),
    "TUD-Stadtmitte": (39.78, 56.40, 65.41, 64.46, 45, 452, 7, 6, 5, 1),
    "TUD-Campus": (39.14, 52.65, 72.28, 55.77, 13, 150, 7, 7, 1, 1),
    "ADL-Rundle-6": (28.34, 26.23, 72.48, 36.29, 744, 2898, 53, 45, 1, 5),
    "MOT17-09": (61.44, 70.16, 90.09, 72.70, 168, 1412, 9, 8, 14, 2),
}


def trackeval_data(truth_file, result_file, protocol, length):
    """TrackEval's own reading and filtering of the two files."""
    config = {
        "GT_LOC_FORMAT": str(truth_file),
        "TRACKERS_FOLDER": str(result_file.parent),
        "TRACKERS_TO_EVAL": [""],
        "TRACKER_SUB_FOLDER": "",
        "SKIP_SPLIT_FOL": True,
        "SEQ_INFO": {result_file.stem: length},
        "BENCHMARK": protocol,
        "PRINT_CONFIG": False,
    }
    dataset = MotChallenge2DBox(config)
    return dataset.get_preprocessed_seq_data(dataset.get_raw_seq_data("", result_file.stem), "pedestrian")


def trackeval_scores(sequences, threshold=0.5):
    config, scores = {"PRINT_CONFIG": False, "THRESHOLD": threshold}, {}
    for metric in (HOTA(), CLEAR(dict(config)), Identity(dict(config))):
        scores |= metric.combine_sequences(dict(enumerate(map(metric.eval_sequence, sequences))))
    shares = {ours: 100 * np.mean(scores[theirs]) for ours, theirs in SHARES.items()}
    return shares | {ours: scores[theirs] for ours, theirs in COUNTS.items()}


def assert_equal(score, expected):
    summary = score.summary()
    assert {name: summary[name] for name in expected} == pytest.approx(expected, abs=1e-9)


@pytest.fixture
def prepare(tmp_path):
    def write(truth, result, protocol):
        write_tracks(tmp_path / "gt.txt", truth)
        write_tracks(tmp_path / "scene.txt", result)
        return trackeval_data(tmp_path / "gt.txt", tmp_path / "scene.txt", protocol, 25)

    return write


@pytest.mark.parametrize("name", REFERENCE_ROWS)
def test_real_results_give_the_reference_rows(data_dir, name):
    files = data_dir / "mot15" / name / "gt" / "gt.txt", data_dir / "results" / "cem" / f"{name}.txt"
    if name == "MOT17-09":
        files = data_dir / "mot17-09" / "gt.txt", data_dir / "mot17-09" / "mpntrack.txt"
    score = score_sequence(*map(read_tracks, files))
    assert score.protocol == ("MOT17" if name == "MOT17-09" else "MOT15")
    assert tuple(round(score.summary()[key], 2) for key in REFERENCE_NAMES) == REFERENCE_ROWS[name]
    assert_equal(score, trackeval_scores([trackeval_data(*files, score.protocol, 795)]))


@pytest.mark.parametrize("protocol", ["MOT15", "MOT17", "MOT20"])
@pytest.mark.parametrize("grid", [None, 20], ids=["free", "tied"])
def test_random_scenes_alone_and_pooled(random_scene, prepare, protocol, grid):
    scores, sequences = [], []
    for seed in range(30):
        truth, result = random_scene(seed, grid)
        scores.append(score_sequence(truth, result, protocol=protocol))
        sequences.append(prepare(truth, result, protocol))
        assert_equal(scores[-1], trackeval_scores(sequences[-1:]))
    assert_equal(pool(scores), trackeval_scores(sequences))
    assert all(pool(scores).summary()[name] > 0 for name in ("IDs", "FM", "FP", "FN", "MT", "ML"))


@pytest.mark.parametrize("threshold", [0.1, 0.7])
def test_other_thresholds(random_scene, prepare, threshold):
    for seed in range(10):
        scene = random_scene(seed)
        expected = trackeval_scores([prepare(*scene, "MOT17")], threshold)
        assert_equal(score_sequence(*scene, protocol="mot17", threshold=threshold), expected)


def test_centre_distance_is_trackevals_euclidean_similarity(random_scene, prepare):
    for seed in range(10):
        scene = random_scene(seed)
        data = prepare(*scene, "MOT15")
        data["similarity_scores"] = [
            MotChallenge2DBox._calculate_euclidean_similarity(
                truth[:, :2] + truth[:, 2:] / 2, result[:, :2] + result[:, 2:] / 2, zero_distance=24
            )
            for truth, result in zip(data["gt_dets"], data["tracker_dets"], strict=True)
        ]
        expected = trackeval_scores([data])
        del expected["MOTP"]  # ours stays an IoU
        assert_equal(score_sequence(*scene, protocol="mot15", match="distance", threshold=12), expected)


def test_an_empty_result(random_scene, prepare):
    truth, _ = random_scene(1)
    assert_equal(
        score_sequence(truth, Tracks(), protocol="mot17"),
        trackeval_scores([prepare(truth, Tracks(), "MOT17")]),
    )
