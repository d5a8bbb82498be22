import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest

import mottrack
from mottrack.labelling.frames import frames_of

LENGTH = 40


class Cvat:
    """A task as CVAT keeps it: tracks of key frames, counted from 0, without the file's ids or its <meta>."""

    def __init__(self, file):
        self.tracks = []
        for track in ElementTree.parse(file).iter("track"):
            keys = {
                int(box.get("frame")): (
                    box.get("outside") == "1",
                    [float(box.get(edge)) for edge in ("xtl", "ytl", "xbr", "ybr")],
                )
                for box in track
                if box.get("keyframe") == "1"
            }
            assert 0 <= min(keys) <= max(keys) < LENGTH
            self.tracks.append((track.get("label"), keys))

    def tick_off(self, number):
        self.tracks = [one for one in self.tracks if one[0] != "unchecked" or min(one[1]) != number - 1]

    def export(self, file):
        """A box that is not switched to outside goes on in every later frame."""
        root = ElementTree.fromstring(
            f"<annotations><version>1.1</version><meta><task><size>{LENGTH}</size><start_frame>0</start_frame>"
            f"<stop_frame>{LENGTH - 1}</stop_frame></task></meta></annotations>"
        )
        for place, (label, keys) in enumerate(reversed(self.tracks)):
            track = ElementTree.SubElement(root, "track", id=str(place), label=label)
            for frame in range(min(keys), LENGTH):
                outside, edges = keys[max(key for key in keys if key <= frame)]
                if frame in keys or not outside:
                    box = {"frame": frame, "keyframe": int(frame in keys), "outside": int(outside)}
                    box |= {
                        name: f"{at:.2f}"
                        for name, at in zip(("xtl", "ytl", "xbr", "ybr"), edges, strict=True)
                    }
                    ElementTree.SubElement(track, "box", {name: str(value) for name, value in box.items()})
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("annotations.xml", ElementTree.tostring(root))
        return file


@pytest.fixture
def exported(clip, label, truth, tmp_path):
    """Of four frames, the first is confirmed."""
    clip.store.update(frames_of(truth, [min(clip.store.frames)], confirmed=True))
    assert "<b>car</b>" not in label("--export", tmp_path / "out.xml")
    return tmp_path / "out.xml"


def test_an_untouched_trip_changes_nothing(clip, exported, label, reopen, tmp_path):
    assert list(mottrack.read_tracks(exported).scope.frames) == list(clip.store.frames)
    for file in (exported, Cvat(exported).export(tmp_path / "back.zip")):
        assert "1 of 4 frames confirmed" in label("--import", file)
        assert reopen().store.frames == clip.store.frames


def test_only_frames_that_were_ticked_off_count(clip, exported, label, reopen, run, tmp_path):
    first, second, third, _ = clip.store.frames
    earlier = clip.store.files.confirmed.read_bytes()
    cvat = Cvat(exported)
    cvat.tracks.append(("<b>car</b>", {second - 1: (False, [100, 100, 130.25, 120])}))
    cvat.tick_off(second)
    cvat.tick_off(third)  # where the new track is only interpolated
    reopen().extend(8)  # CVAT never had these, though the new track runs through them
    printed = label("--import", cvat.export(tmp_path / "back.zip"))

    store = reopen().store
    assert len(store.frames) == 8
    assert list(store.confirmed) == [first, second]
    *kept, car = store.frames[second].boxes
    assert tuple(kept) == clip.store.frames[second].boxes
    assert (car.xywh, car.class_id) == ((100, 100, 30.25, 20), 2)
    assert car in store.frames[third].boxes
    for number in store.frames.keys() - clip.store.frames.keys():
        assert len(store.frames[number].boxes) >= 3  # still the draft
    (backup,) = (run / "labels").rglob("backup-*")
    assert str(backup) in printed
    assert (backup / "clip.xml").read_bytes() == earlier


def test_an_old_export_does_not_undo_later_work(clip, exported, label, reopen, truth):
    clip.store.update(frames_of(truth, clip.store.frames, confirmed=True))
    label("--import", exported)
    assert reopen().store.frames == clip.store.frames


def test_any_annotation_file_can_be_the_labels(label, run, truth, tmp_path):
    some = truth.select(np.isin(truth.frames, [3, 18, 33]))
    mottrack.write_tracks(tmp_path / "mine.txt", some)
    assert "Next: mottrack report" in label("--import", tmp_path / "mine.txt")
    labels = mottrack.read_tracks(run / "labels" / "clip.xml")
    assert list(labels.scope.frames) == [3, 18, 33]
    assert labels._with(scope=some.scope) == some


def test_wrong_files_are_refused_and_change_nothing(clip, exported, label, reopen, truth, tmp_path):
    mottrack.write_tracks(tmp_path / "longer.txt", truth._with(frames=truth.frames + 1))
    assert "has 40 frames" in label("--import", tmp_path / "longer.txt", status=2)
    mottrack.write_tracks(tmp_path / "det.txt", truth.select(truth.ids == 1)._with(ids=-1))
    assert "no track ids" in label("--import", tmp_path / "det.txt", status=2)
    assert "outside the run's labels" in label("--export", clip.store.files.confirmed, status=2)
    assert reopen().store.frames == clip.store.frames
