import base64
import re
import shutil

import numpy as np
import pytest

import mottrack
from mottrack.core.opencv import cv2
from mottrack.experiment.storage.store import StoredRun
from mottrack.report.attempt import Attempt, attempts_on, spans_of
from mottrack.report.groups import groups_of
from mottrack.report.page.chapters import MOST_SEQUENCES, share_budget
from mottrack.report.page.drawings import timeline, timeline_rows, trajectories
from mottrack.report.page.gallery import cards_for
from mottrack.report.page.pictures import Crop, take_pictures


@pytest.fixture(scope="module")
def flawed(finished, awkward_label):
    return attempts_on(groups_of(StoredRun(finished.path))[0], "b", [(awkward_label, 0)])[0]


def page_of(run):
    return (run.path / "report.html").read_text(encoding="utf-8")


def decoded(url):
    return cv2.imdecode(np.frombuffer(base64.b64decode(url.partition(",")[2]), np.uint8), cv2.IMREAD_COLOR)


def test_spans_say_who_followed_whom(flawed):
    spans = flawed.spans.fillna({"id": 0})[["target", "id", "first", "last"]]
    assert spans.to_numpy().tolist() == [
        [1, 1, 1, 15],
        [1, 7, 16, 30],
        [2, 2, 1, 10],
        [2, 0, 11, 20],
        [2, 2, 21, 30],
    ]
    assert spans_of(flawed.events, step=10)["last"].tolist() == [20, 30, 10, 20, 30]


def test_the_gallery_finds_the_planted_failures(flawed):
    switch, miss = (card.failure for card in cards_for(flawed, 8, (160, 120), most=5))
    assert (switch.story, switch.moments) == (
        "Target 1 passes from id 1 to id 7 at frame 16.",
        {"before": 13, "after": 18},
    )
    assert (miss.story, miss.moments) == (
        "Id 2 loses target 2 for 10 frames from frame 11.",
        {"before": 8, "missed": 16},
    )


def test_the_two_ids_of_a_switch_never_share_a_colour(flawed):
    switch = cards_for(flawed, 8, (160, 120), most=1)[0].failure
    for new in range(2, 20):
        assert len(set(switch._replace(involved_ids=[1, new]).colours.values())) == 2


def test_the_true_box_lies_on_the_target_in_each_crop(finished, flawed):
    cards = cards_for(flawed, 25, (160, 120), most=5)
    pictures = take_pictures(
        StoredRun(finished.path), "b", [shot.crop for card in cards for shot in card.shots]
    )
    for card, channel in zip(cards, (2, 0), strict=True):
        for shot in card.shots:
            image = decoded(pictures.crops[shot.crop])
            rows, columns = np.nonzero(image[..., channel].astype(int) - image[..., 1] > 150)
            seen = np.array([columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1])
            assert 100 * seen / len(image) == pytest.approx(shot.subject, abs=2.5)


def test_crops_may_leave_the_image_or_the_footage(finished):
    crops = [
        Crop(1, -500, -500, 64),
        Crop(1, 150, 110, 64),
        Crop(2, -(10**8), -(10**8), 10**9),
        Crop(99, 0, 0, 64),
    ]
    pictures = take_pictures(StoredRun(finished.path), "a", crops)
    assert list(pictures.crops) == crops[:3]
    assert "ends before" in pictures.lack


def test_no_frame_is_decoded_twice(finished, tmp_path, monkeypatch):
    read, imdecode = [], cv2.imdecode
    monkeypatch.setattr(
        cv2, "imdecode", lambda data, flags: read.append(bytes(data)) or imdecode(data, flags)
    )
    finished.write_report(tmp_path / "page.html")
    repeats = len(read) - len(set(read))
    assert len(read) >= 3 * 5
    assert repeats <= 3  # opening a folder reads its first image for the size


def test_the_page_refers_to_nothing_outside(mixed):
    references = re.findall(r'(?:href|src)="([^"]*)"|url\(([^)]*)\)', page_of(mixed))
    assert {"".join(found)[0] for found in references} == {"#", "d"}


def test_what_is_missing_is_explained(mixed):
    page = page_of(mixed)
    for words in (
        "2 jobs of 16 failed",
        "too &lt;wide&gt;",
        "Without ground truth",
        "has no frames",
        "Not ranked",
    ):
        assert words in page
    assert page.count("curves on b") == 3
    assert "curves on c" not in page


def test_footage_that_has_moved_costs_only_the_pictures(footage, tmp_path):
    clip = shutil.copytree(footage / "a", tmp_path / "a")
    trackers = [{"label": "flawed", "results": str(footage / "flawed")}]
    run = mottrack.run({"sequences": [str(clip)], "trackers": trackers}, output=tmp_path / "run", jobs=1)
    assert "data:image/jpeg" in page_of(run)
    clip.rename(tmp_path / "elsewhere")
    with pytest.warns(UserWarning, match="lacks the pictures of a .* kept as .*report-with-pictures.html"):
        run.write_report()
    assert "data:image/jpeg" not in page_of(run)
    assert "The footage could not be read" in page_of(run)
    assert "passes from id 1 to id 7" in page_of(run)
    shutil.rmtree(run.path / "tracks")
    run.write_report()
    assert "a file of this run cannot be read" in page_of(run)
    shutil.rmtree(run.path / "truth")
    assert "flawed has HOTA" in mottrack.load_run(run.path).write_report().read_text(encoding="utf-8")


def test_an_empty_result_and_a_run_without_results(footage, tmp_path):
    (tmp_path / "nothing.txt").touch()
    config = {
        "sequences": [str(footage / "c")],
        "trackers": [{"label": "blind", "results": str(tmp_path / "nothing.txt")}],
    }
    assert "is not picked up for 30 frames" in page_of(
        mottrack.run(config, output=tmp_path / "blind", jobs=1)
    )
    broken = mottrack.run(config | {"trackers": ["report_toys:Fragile"]}, output=tmp_path / "broken", jobs=1)
    assert "No job has a result" in page_of(broken)


def test_the_budget_does_not_grow_with_the_run():
    for sequences in range(1, MOST_SEQUENCES + 1):
        for trackers in (1, 5, 12, 10_000):
            budget = share_budget(sequences, trackers)
            panels = sequences * budget.trackers
            assert budget.cards >= 1
            assert panels * budget.cards <= 150
            assert panels * budget.spans <= 16_000


def test_drawings_keep_to_their_budget_on_a_chaotic_result():
    rng = np.random.default_rng(0)
    frames, ids = np.repeat(np.arange(1, 201), 100), np.tile(np.arange(100), 200)
    boxes = np.column_stack([rng.uniform(0, 2000, (len(ids), 2)), np.full((len(ids), 2), 10)])
    truth = mottrack.Tracks(frames, ids, boxes)
    shuffled = mottrack.Tracks(frames, (ids + frames) % 100, boxes)
    attempt = Attempt("chaos", "noise", 0, shuffled, truth, {})
    drawn = timeline(attempt, timeline_rows(truth), most_spans=120)
    assert len(drawn.spans) <= 120
    assert len(drawn.switches) <= 40
    assert drawn.switch_count == 199 * 100
    paths = trajectories(attempt, 2000, most_points=1000)
    assert sum(path.count(" ") for path in paths.paths.values()) <= 2 * 1000
    assert paths.count == 100
