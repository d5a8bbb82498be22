import numpy as np
import pytest

from mottrack import Detections, InputError, Params, Tracker, Tracks, create_tracker, param


def walkers(number):
    """The first box has no area."""
    return Detections([[5, 5, 0, 0], [100 + 2 * number, 50, 30, 60], [400 - 2 * number, 50, 30, 60]], 0.9)


@pytest.mark.parametrize("name", ["pf", "spa"])
def test_without_history_the_answers_are_the_same_and_finish_says_why_it_has_none(name):
    usual, forgetful = create_tracker(name), create_tracker(name, history=False)
    for number in range(8):
        assert forgetful.update(None, walkers(number)) == usual.update(None, walkers(number))
    assert len(usual.finish())
    with pytest.raises(InputError, match=r"nothing was kept.*history=False"):
        forgetful.finish()


def test_an_offline_tracker_needs_its_history():
    with pytest.raises(InputError, match="offline tracker"):
        create_tracker("dcem", history=False)


class RememberingParams(Params):
    history: int = param(5, "Frames to look back.")


class Remembering(Tracker):
    Params = RememberingParams

    def step(self, frame, detections):
        return Tracks(frame.number, np.arange(len(detections)), detections.boxes)


def test_a_declared_parameter_called_history_keeps_its_meaning():
    tracker = create_tracker(f"{__name__}:Remembering", history=0)
    tracker.update(None, walkers(0))
    assert tracker.params.history == 0
    assert len(tracker.finish()) == 2


@pytest.mark.parametrize("name", ["pf", "spa"])
def test_the_detection_index_counts_boxes_without_area_too(name):
    tracker = create_tracker(name)
    answers = [tracker.update(None, walkers(number)) for number in range(8)]
    for last in (answers[-1], tracker.finish().at(8)):
        assert last.detection_index[np.argsort(last.boxes[:, 0])].tolist() == [1, 2]
