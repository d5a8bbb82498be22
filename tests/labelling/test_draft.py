import numpy as np
import pytest

from mottrack import Tracks
from mottrack.labelling.draft import make_draft

FRAMES = [1, 5, 9]


def walker(x=0.0, ids=1, frames=FRAMES, **more):
    return Tracks(frames, ids, [[x, 0, 100, 100]] * len(frames), **more)


def test_copies_of_a_tracker_share_one_vote():
    copies = {f"copy {number}": walker(0) for number in range(5)}
    draft = make_draft(copies | {"other": walker(20)}, FRAMES)
    assert draft.boxes == pytest.approx(walker(10).boxes)


def test_a_box_that_few_trackers_have_is_left_out():
    stray = Tracks.concatenate([walker(), walker(500, 2)])
    assert make_draft({"a": walker(), "b": walker(), "c": stray}, FRAMES) == walker()


def test_ids_outlast_one_trackers_break_and_anothers_swap():
    def pair(left, right):
        return Tracks.concatenate([walker(0, left), walker(500, right)])

    results = {"a": pair([1, 2, 2], [2, 1, 1]), "b": pair(7, 8), "c": pair(3, 4), "d": pair([1, 5, 6], 2)}
    draft = make_draft(results, FRAMES)
    assert [np.unique(rows.boxes[:, 0]).tolist() for _, rows in draft.by_id()] == [[0], [500]]


def test_a_target_keeps_its_id_over_a_frame_without_it():
    assert make_draft({"a": walker(ids=4, frames=[1, 9])}, FRAMES) == walker(frames=[1, 9])


def test_classes_are_voted_by_the_trackers_that_have_any():
    names = {0: "car", 2: "bus"}
    results = {
        label: walker(classes=one, class_names=names) for label, one in zip("abc", (0, 2, 2), strict=True)
    }
    draft = make_draft(results | {"d": walker()}, FRAMES)
    assert (draft.classes.tolist(), draft.class_names) == ([2, 2, 2], names)


@pytest.mark.parametrize(
    ("results", "frames"),
    [({}, FRAMES), ({"a": Tracks()}, FRAMES), ({"a": walker()}, []), ({"a": walker()}, [2])],
)
def test_nothing_to_draft(results, frames):
    assert not len(make_draft(results, frames))
