import pytest

from mottrack import Detections, Detector, Frame, InputError
from mottrack.experiment.supply import DetectionSupply

BOXES = [[0, 0, 10, 10], [20, 0, 10, 10], [40, 0, 10, 10]]
STREET = Detections(BOXES, 0.9, [0, 2, 0], class_names=["person", "bicycle", "Car"])


class Counting(Detector):
    def find(self, frame):
        self.seen = [*getattr(self, "seen", []), frame.number]
        return STREET


def test_the_detector_runs_on_every_nth_frame_or_on_the_next_that_comes():
    detector = Counting()
    supply = DetectionSupply(detector, 3)
    given = [supply.of(Frame(None, number)) for number in (1, 2, 3, 4, 5, 8, 9, 10)]
    assert detector.seen == [1, 4, 8, 10]
    assert sum(one is Detections.skipped() for one in given) == 4


def test_a_due_frame_that_a_file_leaves_out_is_empty_and_not_skipped():
    supply = DetectionSupply({1: STREET, 2: STREET}, 2)
    first, second, third = (supply.of(Frame(None, number)) for number in (1, 2, 3))
    assert first is STREET
    assert second is Detections.skipped()
    assert third is not Detections.skipped()
    assert not len(third)


@pytest.mark.parametrize(("classes", "kept"), [("car", [2]), ([0], [0, 0]), ("bicycle, 2", [2])])
def test_classes_are_chosen_by_name_or_number(classes, kept):
    for source in ({1: STREET}, Counting()):
        assert DetectionSupply(source, classes=classes).of(Frame()).classes.tolist() == kept


@pytest.mark.parametrize(
    ("found", "cause"),
    [
        (STREET, "unknown class 'cars'.*person, bicycle, Car"),
        (Detections(BOXES, 0.9, [0, 2, 0]), "no names, and are numbered 0, 2"),
        (Detections(BOXES), "the detections have no classes"),
    ],
)
def test_a_class_that_a_file_lacks_is_refused_before_any_frame(found, cause):
    with pytest.raises(InputError, match=cause):
        DetectionSupply({7: found}, classes="cars")
