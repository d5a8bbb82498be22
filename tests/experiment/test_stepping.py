"""Long stretches without images or boxes are skipped, and nothing else changes."""

import json

import pytest

import mottrack
from mottrack.experiment.stepping import frames_to_track
from mottrack.experiment.storage.store import JobName

LENGTH = 90_000_000


@pytest.fixture
def sparse(tmp_path):
    """Makes a folder in which one target stands for eight frames from each of `starts`."""

    def make(starts, length):
        folder = tmp_path / "sparse"
        folder.mkdir()
        frames = [start + step for start in starts for step in range(8)]
        (folder / "det.txt").write_text("".join(f"{n},-1,10,10,40,90,0.9,-1,-1,-1\n" for n in frames))
        (folder / "gt.txt").write_text("".join(f"{n},1,10,10,40,90,1,-1,-1,-1\n" for n in frames))
        (folder / "seqinfo.ini").write_text(f"[Sequence]\nframeRate=25\nseqLength={length}\n")
        return folder

    return make


def test_a_minute_follows_each_box_and_both_ends_are_kept(sparse):
    sequence = mottrack.open_sequence(sparse([5000], 9000))
    numbers = [frame.number for frame in frames_to_track(sequence, [5000])]
    assert numbers == [*range(1, 1502), *range(4999, 6501), 8999, 9000]
    assert [frame.number for frame in frames_to_track(sequence, [5000], 3000)][-3:] == [1501, 2999, 3000]
    assert len(list(frames_to_track(sequence, None))) == 9000


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["botsort", "pf"])
def test_the_tracks_are_those_of_every_frame(name, sparse):
    sequence = mottrack.open_sequence(sparse([1700, 3400], 3407))
    tracker = mottrack.create_tracker(name)
    for frame in sequence:
        tracker.update(frame, sequence.detections.get(frame.number))
    assert len(set(tracker.finish().ids)) == 2
    assert mottrack.track(sequence, name) == tracker.finish()


@pytest.mark.parametrize("detector", [None, "oracle"])
def test_track_and_run_skip_before_between_and_after(detector, sparse, run):
    folder = sparse([30_000_000, 60_000_000], LENGTH)
    assert len(mottrack.track(folder, "sort", detector=detector)) == 12
    stored = run(sequences=[{"path": str(folder), "detector": detector}], trackers=["sort"])
    (row,) = stored.rows
    assert (row["frames"], row["boxes"], row["tracks"]) == (LENGTH, 12, 2)
    record = json.loads(JobName("sort", "sparse", 0).record_file(stored.path).read_text())
    fed = 1501 + 2 * 1509 + 2
    assert row["ms_per_frame"] == pytest.approx(1000 * record["seconds"] / fed)
    assert mottrack.load_run(stored.path).write_report().is_file()
