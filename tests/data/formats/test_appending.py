import pytest

from mottrack import Tracks, read_tracks, write_tracks
from mottrack.data.formats.appending import TrackWriter


@pytest.mark.parametrize("names", [None, ["person", "bicycle", "car"]])
@pytest.mark.parametrize("classes", [None, 0, 2, [0, 2, 2]])
def test_rows_written_as_they_come_equal_those_written_at_once(tmp_path, classes, names):
    boxes = [[1.5, 2, 3, 4], [5, 6.25, 7, 8], [9, 9, 9, 9]]
    tracks = Tracks([1, 1, 3], [1, 2, 1], boxes, [1, 0.5, 0.25], classes, class_names=names)
    write_tracks(tmp_path / "whole/out.txt", tracks)
    with TrackWriter(tmp_path / "live/out.txt") as writer:
        writer.write(tracks.at(1))
        assert read_tracks(tmp_path / "live/out.txt") == tracks.at(1)
        writer.write(tracks.at(2))
        writer.write(tracks.at(3))
    whole, live = ({f.name: f.read_text() for f in (tmp_path / one).iterdir()} for one in ("whole", "live"))
    assert live == whole
