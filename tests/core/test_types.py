import pickle

import numpy as np
import pytest

from mottrack import Detections, Frame, InputError, Tracks
from mottrack.core.boxes import iou_matrix
from mottrack.core.intake import Intake

BOXES = [[0, 0, 4, 4], [1, 1, 2, 2], [5, 5, 3, 1]]


def test_iou_equals_a_count_of_pixels():
    boxes = np.random.default_rng(0).integers(1, 12, (20, 4))
    masks = np.zeros((20, 24, 24), bool)
    for mask, (x, y, w, h) in zip(masks, boxes, strict=True):
        mask[y : y + h, x : x + w] = True
    counted = (masks[:, None] & masks).sum(axis=(2, 3)) / (masks[:, None] | masks).sum(axis=(2, 3))
    assert iou_matrix(boxes, boxes) == pytest.approx(counted)


def test_tracks_sort_their_rows_and_split_by_frame_and_id():
    tracks = Tracks([2, 1, 1], [7, 9, 7], BOXES)
    assert tracks.to_pandas()[["frame", "id", "x"]].to_numpy().tolist() == [[1, 7, 5], [1, 9, 1], [2, 7, 0]]
    assert tracks.at(1).ids.tolist() == [7, 9]
    assert len(tracks.at(3)) == 0
    assert {name: rows.frames.tolist() for name, rows in tracks.by_id()} == {7: [1, 2], 9: [1]}
    assert Tracks.concatenate([tracks.at(2), Tracks(), tracks.at(1)]) == tracks


@pytest.mark.parametrize("make", [Detections, lambda boxes: Tracks(1, [1, 2, 3], boxes)])
def test_results_cannot_be_changed_even_after_pickling(make):
    given = np.array(BOXES, float)
    result = make(given)
    given[:] = 9
    table = result.to_pandas()
    table.loc[0, "x"] = 9
    for copy in (result, pickle.loads(pickle.dumps(result))):
        assert copy.boxes.tolist() == BOXES
        with pytest.raises(ValueError, match="read-only"):
            copy.boxes[0, 0] = 1


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([[0, 0, 1]], "N×5"),
        ([[0, 0, -1, 1, 1]], "negative size"),
        ([[np.nan, 0, 1, 1, 1]], "not finite"),
        ([[0, 0, 1, 1, np.inf]], "scores must be finite"),
        ("boxes", "N×5"),
    ],
)
def test_bad_detections_are_refused_with_their_cause(values, cause):
    with pytest.raises(InputError, match=cause):
        Intake().take(values, Frame(), [])


def test_a_frame_decodes_once_and_only_when_asked():
    calls = []
    frame = Frame(lambda: calls.append(1) or np.zeros((4, 6), np.uint8), size=(6, 4))
    assert (frame.has_image, frame.size, calls) == (True, (6, 4), [])
    assert frame.image.shape == (4, 6, 3)
    assert frame.grey.shape == (4, 6)
    assert calls == [1]


def test_a_shared_value_is_computed_once_and_charged_to_every_tracker(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("mottrack.core.frame.perf_counter", lambda: clock[0])

    def taking(seconds, value):
        clock[0] += seconds
        return value

    frame = Frame(lambda: taking(5, np.zeros((2, 2, 3), np.uint8)))
    corrections = []
    for _tracker in range(2):
        for _use in range(2):
            assert frame.shared("shape", lambda: taking(3, frame.image.shape)) == (2, 2, 3)
        corrections.append(frame._settle_time())
    assert (clock[0], corrections) == (8, [-5, 3])


@pytest.mark.parametrize("image", [np.zeros((4, 4)), np.zeros((4, 4, 2), np.uint8), "a.jpg"])
def test_bad_images_are_refused(image):
    with pytest.raises(InputError, match="must be"):
        Frame(image)
