import json

import pytest

from mottrack import Tracks, write_tracks
from mottrack.core.errors import InputError
from mottrack.core.files import atomic_write
from mottrack.core.scope import Scope
from mottrack.experiment.labels import LabelFiles, read_labels


@pytest.mark.parametrize("frames", [[4], [4, 9], [1, 4, 9, 30]])
def test_labels_come_back_with_their_empty_frames(tmp_path, frames):
    labels = Tracks(4, [2, 7], [[1.5, 2, 30, 40], [50, 60, 7, 8]], scope=Scope(frames))
    write_tracks(LabelFiles(tmp_path, "a/b").confirmed, labels, format="cvat")
    assert read_labels(tmp_path, "a/b") == labels


def test_no_confirmed_frame_is_no_labels(tmp_path):
    assert read_labels(tmp_path, "a") is None
    write_tracks(LabelFiles(tmp_path, "a").confirmed, Tracks(scope=Scope([])), format="cvat")
    assert read_labels(tmp_path, "a") is None


def test_labels_of_other_footage_or_of_unknown_frames_are_refused(tmp_path):
    files = LabelFiles(tmp_path, "a")
    write_tracks(files.confirmed, Tracks(scope=Scope([3])), format="cvat")
    atomic_write(files.work, json.dumps({"footage": "old"}))
    assert list(read_labels(tmp_path, "a", "old").scope.frames) == [3]
    with pytest.raises(InputError, match="has changed since"):
        read_labels(tmp_path, "a", "new")
    write_tracks(files.confirmed, Tracks(1, 1, [0, 0, 5, 5]))
    with pytest.raises(InputError, match="which frames"):
        read_labels(tmp_path, "a")
