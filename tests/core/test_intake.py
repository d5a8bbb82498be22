from types import SimpleNamespace

import numpy as np
import pytest
import supervision as sv

import mottrack
from mottrack import Detections, Frame, InputError
from mottrack.core.intake import Intake

ROWS = np.array([[10, 20, 50, 110, 0.9, 2], [300, 40, 330, 100, 0.8, 0]])
BOXES = [[10, 20, 40, 90], [300, 40, 30, 60]]
NAMES = {0: "person", 1: "bicycle", 2: "car"}


class Tensor:
    """As PyTorch's: on another device and with a gradient, NumPy cannot read it."""

    def __init__(self, values, obstacles=("device", "gradient")):
        self._values, self._obstacles = np.asarray(values), set(obstacles)

    def detach(self):
        return Tensor(self._values, self._obstacles - {"gradient"})

    def cpu(self):
        return Tensor(self._values, self._obstacles - {"device"})

    def numpy(self):
        if self._obstacles:
            raise RuntimeError(self._obstacles)
        return self._values

    def __array__(self, *_, **__):
        return self.numpy()


class Boxes:
    """As Ultralytics'."""

    def __init__(self, rows):
        self.xyxy, self.conf, self.cls = Tensor(rows[:, :4]), Tensor(rows[:, 4]), Tensor(rows[:, 5])


class Obb(Boxes):
    xywhr = property()


def results(**parts):
    return SimpleNamespace(**{"names": NAMES, "boxes": None, "obb": None, "probs": None} | parts)


def supervised(rows, **changes):
    names = np.array([NAMES[int(number)] for number in rows[:, 5]])
    parts = {"confidence": rows[:, 4], "class_id": rows[:, 5].astype(int), "data": {"class_name": names}}
    return sv.Detections(rows[:, :4], **parts | changes)


def taken(given):
    return Intake().take(given, Frame(), [])


FORMS = {
    "supervision": supervised,
    "results": lambda rows: results(boxes=Boxes(rows)),
    "list of results": lambda rows: [results(boxes=Boxes(rows))],
    "rotated": lambda rows: results(obb=Obb(rows)),
    "tensor": lambda rows: Detections.from_xyxy(Tensor(rows), class_names=NAMES),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_libraries_objects_are_tracked_and_come_back_with_their_rows(form):
    tracker = mottrack.create_tracker("botsort")
    tracker.update(None, FORMS[form](ROWS))
    back = tracker.update(None, FORMS[form](ROWS[::-1])).to_supervision()
    assert (back.xyxy == ROWS[:, :4]).all()
    assert (back.confidence.tolist(), back.class_id.tolist()) == ([0.9, 0.8], [2, 0])
    assert (back.tracker_id.tolist(), back["detection_index"].tolist()) == ([1, 2], [1, 0])
    assert back["class_name"].tolist() == ["car", "person"]
    nothing = tracker.update(None, FORMS[form](ROWS[:0]))
    assert ROWS[nothing.detection_index].shape == (0, 6)
    assert nothing.to_supervision()["class_name"].tolist() == []
    assert any("rotated" in note for note in tracker.notes) == (form == "rotated")


def test_what_an_object_lacks_is_filled_in_or_left_out():
    bare = taken(sv.Detections(ROWS[:, :4]))
    assert (bare.boxes.tolist(), bare.scores.tolist(), bare.classes) == (BOXES, [1, 1], None)
    assert taken(Boxes(ROWS)).classes.tolist() == [2, 0]
    assert not len(taken(sv.Detections.empty()))


@pytest.mark.parametrize("changes", [{}, {"class_id": None}])
def test_a_class_keeps_its_number_and_name_when_it_is_out_of_view(changes):
    intake = Intake()
    car, person = (intake.take(supervised(row[None], **changes), Frame(), []) for row in ROWS)
    assert [person.class_names[one.classes[0]] for one in (car, person)] == ["car", "person"]


@pytest.mark.parametrize("columns", [4, 5, 6])
def test_from_xyxy_takes_corners_with_or_without_score_and_class(columns):
    found = Detections.from_xyxy(ROWS[:, :columns], embeddings=Tensor(np.eye(2)))
    assert found.boxes.tolist() == BOXES
    assert found.scores.tolist() == ([0.9, 0.8] if columns > 4 else [1, 1])
    assert (found.classes is not None) == (columns == 6)
    assert (taken(found).embeddings == np.eye(2)).all()
    assert len(Detections.from_xyxy(ROWS[:0, :columns])) == len(Detections.from_xyxy([])) == 0


@pytest.mark.parametrize(
    ("take", "given", "cause"),
    [
        (taken, ROWS, "Detections.from_xyxy"),
        (taken, results(probs=object()), "classifies the whole image"),
        (taken, [results(boxes=Boxes(ROWS))] * 2, "results of 2 images"),
        (taken, iter([]), "generator"),
        (Detections.from_xyxy, np.ones((2, 7)), r"N×6.*\(2, 7\)"),
        (Detections.from_xyxy, BOXES, "second corner lies before its first"),
        (Detections.from_xyxy, ROWS[:, [0, 1, 2, 3, 5, 4]], "classes must be whole numbers"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_cause(take, given, cause):
    with pytest.raises(InputError, match=cause):
        take(given)


@pytest.mark.parametrize(("speed", "size"), [(8, None), (0, (640, 360))])
def test_plain_corners_get_a_note_and_plain_sizes_none(speed, size):
    for are_corners in (True, False):
        intake, notes = Intake(), []
        for step in range(30):
            x = 400 - speed * step
            box = [x, 200, x + 40, 290] if are_corners else [x, 200, 40, 90]
            intake.take([box], Frame(size=size), notes)
        assert any("from_xyxy" in note for note in notes) == are_corners


def test_a_users_detector_may_answer_with_such_objects():
    detector = mottrack.create_detector(lambda image: [results(boxes=Boxes(ROWS))])
    found = detector.detect(np.zeros((8, 8, 3), np.uint8))
    assert (found.boxes.tolist(), dict(found.class_names)) == (BOXES, NAMES)
