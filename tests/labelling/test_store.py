import errno
import shutil
from pathlib import Path

import numpy as np
import pytest

import mottrack
from mottrack.core.errors import InputError
from mottrack.core.files import atomic_write
from mottrack.experiment.labels import read_draft, read_labels
from mottrack.experiment.storage.store import StoredRun
from mottrack.labelling.clips import sole_labeller
from mottrack.labelling.frames import FrameLabels, frames_of


def confirm(clip, truth, numbers):
    clip.store.update(frames_of(truth, numbers, confirmed=True))


def test_only_confirmed_frames_are_scored_and_an_empty_one_counts(clip, run, truth):
    assert read_labels(run, "clip") is None
    first, second, *_ = clip.store.frames
    confirm(clip, truth, [first])
    clip.store.update({second: FrameLabels(confirmed=True)})
    labels = mottrack.read_tracks(run / "labels" / "clip.xml")
    assert list(labels.scope.frames) == [first, second]
    assert labels.class_names == truth.class_names
    scores = mottrack.evaluate(run / "labels", run / "tracks" / "tight" / "seed-0").pooled
    assert (scores["FN"], scores["FP"]) == (1, 1 + 3)  # target 3; the ghost, and all of the empty frame


def test_more_frames_keep_the_work_and_take_the_users_ids(clip, reopen, run, truth):
    renamed = truth._with(ids=truth.ids + 50)
    confirm(clip, renamed, clip.store.frames)
    before, first_draft = clip.store.frames, read_draft(run, "clip")
    assert reopen().extend(None) == reopen().extend(2) == 0
    assert reopen().extend(9) == 5
    frames = reopen().store.frames
    assert {number: frames[number] for number in before} == before
    added = frames.keys() - before.keys()
    for number in added:
        assert not frames[number].confirmed
        ids = {box.y: box.id for box in frames[number].boxes}
        assert ids[170] == 54  # the ghost, which the user never took, is nobody known
        if (min(before, key=lambda known: abs(known - number)) > 20) == (number > 20):
            assert (ids[10], ids[90]) == (51, 52)
    draft = read_draft(run, "clip")
    assert draft.select(~np.isin(draft.frames, list(added))) == first_draft
    assert set(draft.frames) == frames.keys()


def test_a_save_that_is_cut_between_its_two_files_is_finished(clip, reopen, run, truth, monkeypatch):
    first, second, *_ = clip.store.frames
    confirm(clip, truth, [first])

    def full_disk(path, content):
        if path.suffix == ".xml":
            raise OSError(errno.ENOSPC, "full")
        atomic_write(path, content)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="full"):
        patch.setattr("mottrack.labelling.store.atomic_write", full_disk)
        confirm(clip, truth, [second])
    assert list(reopen().store.confirmed) == list(read_labels(run, "clip").scope.frames) == [first, second]


def test_an_edit_of_the_labels_by_another_program_holds(clip, truth):
    first, second, *_ = clip.store.frames
    confirm(clip, truth, [first])
    file = clip.store.files.confirmed
    file.write_text(file.read_text().replace('ytl="10"', 'ytl="12"'))
    confirm(clip, truth, [second])
    assert mottrack.read_tracks(file).at(first).boxes[0, 1] == 12


def test_damaged_work_is_refused_and_the_labels_outlive_it(clip, reopen, truth):
    confirm(clip, truth, [min(clip.store.frames)])
    clip.store.files.work.write_text('{"frames": ')
    with pytest.raises(InputError, match="Move it away"):
        reopen()
    clip.store.files.work.unlink()
    assert reopen().store.frames == clip.store.confirmed


def test_a_rerun_keeps_the_labels_but_not_for_other_footage(clip, rerun, label, run, truth, tmp_path):
    confirm(clip, truth, clip.store.frames)
    written = clip.store.files.confirmed.read_bytes()
    with (run.parent / "clip.mp4").open("ab") as video:
        video.write(bytes(8))
    rerun()
    assert clip.store.files.confirmed.read_bytes() == written
    assert "--same-footage" in label(status=2)
    label("--same-footage", "--export", tmp_path / "out.xml")
    assert len(read_labels(run, "clip", StoredRun(run).manifest["inputs"]["clip"]["frames"])) == 12


def test_what_cannot_be_labelled_is_refused_with_its_cause(label, run, original, tmp_path):
    assert "unknown sequence 'clap'" in label("--sequence", "clap", status=2)
    with sole_labeller(StoredRun(run)):
        assert "another 'mottrack label'" in label(status=2)
    (run.parent / "clip.mp4").unlink()
    manifest = run / "run.json"
    manifest.write_text(manifest.read_text().replace(original.name, "gone"))
    assert "the footage of 'clip' cannot be opened" in label(status=2)
    assert not (run / "labels").exists()


def test_footage_without_pictures_is_refused(rerun, label, run, truth):
    mottrack.write_tracks(run.parent / "bare" / "det" / "det.txt", truth)
    rerun(path=str(run.parent / "bare"))
    assert "'bare' has no pictures to label" in label(status=2)


def test_a_released_run_opens(label, tmp_path):
    run = shutil.copytree(Path(__file__).parents[1] / "fixtures" / "format-1", tmp_path / "old") / "run"
    assert "start from boxes" in label("--sequence", "given", run=run, status=2)
    assert "--sequence" in label("--export", tmp_path / "out.xml", run=run, status=2)
    printed = label("--sequence", "found", "--export", tmp_path / "out.xml", run=run)
    assert "the report goes by the ground truth of found" in printed
    assert len(mottrack.read_tracks(tmp_path / "out.xml"))
