import io

import pytest
from rich.console import Console

import mottrack
from mottrack import Detections, InputError
from mottrack.experiment.config import load_config
from mottrack.report.groups import groups_of
from mottrack.report.terminal import print_summary
from mottrack.report.video.drawing import Panel
from mottrack.report.video.subjects import run_subjects

TRACKERS = [{"name": "cheap_trackers:Labeller", "label": "echo"}]


@pytest.fixture
def street(tmp_path):
    """A car, a van, and a person who is detected in 6 of the 12 frames."""
    folder = tmp_path / "street"
    rows = [(t, k, name) for t in range(1, 13) for k, name in enumerate(["car", "van", "person"], 1)]
    files = {
        "gt/gt.txt": ["frame,id,x,y,w,h,class", *(f"{t},{k},9,{99 * k},30,60,{name}" for t, k, name in rows)],
        "det/det.txt": [
            "frame,x,y,w,h,score,class",
            *(f"{t},9,{99 * k},30,60,0.9,{name}" for t, k, name in rows if k < 3 or t <= 6),
        ],
    }
    for file, lines in files.items():
        (folder / file).parent.mkdir(parents=True)
        (folder / file).write_text("\n".join(lines))
    return {"path": str(folder)}


def summary(stored):
    console = Console(file=io.StringIO(), width=100)
    print_summary(stored, console)
    return " ".join(console.file.getvalue().split())


def test_classes_restrict_the_detections_the_scores_and_the_events(run, street):
    stored = run(sequences=[street | {"classes": ["Car", "person"]}], trackers=TRACKERS)
    assert (stored.rows[0]["FP"], stored.rows[0]["FN"], stored.rows[0]["TruthBoxes"]) == (0, 6, 24)
    assert "of Car and person" in summary(stored)
    assert "HOTA by class tracker class mean car person" in summary(stored)
    assert groups_of(stored)[0].by_class.values.loc["echo"].tolist() == pytest.approx([75, 100, 50])
    opened = mottrack.load_run(stored.path)
    assert (opened.events("echo", "street")["kind"] == "miss").sum() == 6
    tracks = opened.tracks("echo", "street")
    assert Panel("", tracks).labels(tracks.at(1)) == ["1 car", "2 person"]
    assert "HOTA by class" in opened.write_report().read_text()


def test_without_truth_the_tracks_of_each_class_are_counted(run, street, tmp_path):
    (tmp_path / "street/gt/gt.txt").unlink()
    counts = groups_of(run(sequences=[street], trackers=TRACKERS))[0].by_class.values
    assert counts.loc["echo"].to_dict() == {"car": 1, "van": 1, "person": 1}


def test_a_change_of_pace_or_classes_redoes_the_jobs_and_a_replay_sees_the_same(run, street):
    choices = [{}, {"detect_every": 5}, {"detect_every": 5, "classes": "van"}]
    runs = [run(sequences=[street | one], trackers=TRACKERS) for one in choices]
    assert [one.rows[0]["boxes"] for one in runs] == [30, 8, 3]
    assert "of van on one frame in 5" in summary(runs[-1])
    assert load_config(runs[-1].manifest["config"]).footage[0].source == runs[-1].source("street")
    replayed = run_subjects(runs[-1].path, [], [], 0, replay=True)[0].sequence.detections
    assert [n for n, found in replayed.items() if found is not Detections.skipped()] == [1, 6, 11]
    assert len(replayed[6]) == 1


def test_a_detector_runs_on_every_nth_frame_and_its_names_embeddings_and_time_arrive(run):
    scene = {"synthetic": "balls", "frames": 7, "width": 80, "start": "detections"}
    entry = scene | {"detector": "cheap_trackers:Embedding", "detect_every": 3, "classes": "dog"}
    stored = run(sequences=[entry], trackers=TRACKERS)
    tracks = stored.tracks("echo", "balls").to_pandas()
    assert tracks[["frame", "score", "class_name"]].to_numpy().tolist() == [
        [1, -1, "dog"],
        [4, -2, "dog"],
        [7, -3, "dog"],
    ]
    detecting = stored.manifest["sequences"]["balls"]["detector_ms_per_frame"]
    assert stored.rows[0]["total_ms_per_frame"] == pytest.approx(stored.rows[0]["ms_per_frame"] + detecting)
    with pytest.raises(InputError, match=r"unknown class 'dogs'.*cat, dog"):
        run(sequences=[entry | {"classes": "dogs"}], trackers=TRACKERS)


def test_the_oracle_hands_on_the_truths_classes(run, street):
    stored = run(sequences=[street | {"detector": "oracle", "classes": "person"}], trackers=TRACKERS)
    assert (stored.rows[0]["boxes"], stored.rows[0]["HOTA"]) == (12, pytest.approx(100))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"classes": ["car", "lorry"]}, "unknown class 'lorry'.*car, person, van"),
        ({"detect_every": 0}, "'detect_every' must be a whole number from 1"),
        ({"detect_every": 2, "start": "boxes"}, "starts from boxes"),
    ],
)
def test_a_choice_that_cannot_work_is_refused_before_any_work(config, street, keys, cause):
    with pytest.raises(InputError, match=cause):
        load_config(config | {"sequences": [street | keys]})


def test_classes_are_refused_where_nothing_has_any(config):
    with pytest.raises(InputError, match="the detections have no classes"):
        load_config(config | {"sequences": [{"path": config["sequences"][0], "classes": "car"}]})
