import pickle

import numpy as np
import pytest

from mottrack import InputError, open_sequence
from mottrack.core.opencv import cv2
from mottrack.data.opening import find_sequences
from mottrack.report.video.writer import write_video


def images(folder, numbers, pattern="{:06}.png", size=(32, 24)):
    """Each image is as bright as its number."""
    folder.mkdir(parents=True, exist_ok=True)
    for number in numbers:
        encoded = cv2.imencode(".png", np.full(size[::-1], number % 256, np.uint8))[1]
        encoded.tofile(folder / pattern.format(number))
    return folder


def text(path, content, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content, encoding)


def mot(folder, numbers=(1, 2, 3), last=3):
    images(folder / "img1", numbers)
    text(folder / "det/det.txt", f"1,-1,3,4,5,6,0.9\n{last},-1,3,4,5,6,0.8\n")
    text(folder / "gt/gt.txt", "".join(f"{n},7,3,4,5,6,1,-1,-1,-1\n" for n in range(1, last + 1)))
    return folder


def shades(sequence):
    return [int(frame.image[0, 0, 0]) for frame in sequence]


def test_a_mot_folder_without_seqinfo(tmp_path):
    sequence = open_sequence(mot(tmp_path / "walk"))
    assert (sequence.name, sequence.length, sequence.size, sequence.fps) == ("walk", 3, (32, 24), 25)
    assert (sequence.start, sequence.notes, sorted(sequence.detections)) == ("detections", [], [1, 3])
    assert sequence.start_boxes.boxes.tolist() == [[2, 3, 5, 6]]
    assert shades(sequence) == shades(pickle.loads(pickle.dumps(sequence))) == [1, 2, 3]
    assert {file.name for file in set(sequence.files) - set(sequence.footage_files)} == {"gt.txt", "det.txt"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_seqinfo_gives_the_rate_and_folder_but_the_frames_give_size_and_length(tmp_path, encoding):
    images(tmp_path / "fotos", [1, 2])
    info = "[Sequence]\r\nname=café\nimDir=fotos\r\nframeRate = 7,5\nseqLength=9\nimWidth=64\nimHeight=48"
    text(tmp_path / "seqinfo.ini", info, encoding)
    sequence = open_sequence(tmp_path)
    assert (sequence.fps, sequence.length, sequence.size) == (7.5, 2, (32, 24))
    assert "states 64×48" in sequence.notes[0]
    assert "states 9 frames" in sequence.notes[1]
    assert {frame.fps for frame in open_sequence(tmp_path, fps=10)} == {10}


def test_a_bad_seqinfo_is_refused_with_its_line(tmp_path):
    text(mot(tmp_path) / "seqinfo.ini", "[Sequence]\nframeRate=fast\n")
    with pytest.raises(InputError, match=r"seqinfo.ini, line 2: frameRate must be a number"):
        open_sequence(tmp_path)


def test_a_folder_with_boxes_alone(tmp_path):
    sequence = open_sequence(mot(tmp_path, numbers=(), last=5))
    assert not sequence.has_images
    assert [(frame.number, frame.has_image) for frame in sequence] == [(n, False) for n in range(1, 6)]


def test_a_folder_with_a_video_beside_a_rendered_one(tmp_path):
    for name, count in (("video.mp4", 3), ("rendered.mp4", 2)):
        write_video(mot(tmp_path, numbers=()) / name, np.zeros((count, 24, 32, 3), np.uint8), 10)
    sequence = open_sequence(tmp_path)
    assert (sequence.length, sequence.fps, sequence.name) == (3, 10, tmp_path.name)


def test_images_sort_naturally_and_strays_are_ignored(tmp_path):
    folder = images(tmp_path / "кадры", [10, 2, 1, 100], "shot {}.PNG")
    for stray in ("._shot 1.PNG", "Thumbs.db", "notes.txt"):
        (folder / stray).write_text("x")
    assert shades(open_sequence(folder)) == [1, 2, 10, 100]


@pytest.mark.parametrize(("spoil", "cause"), [("damage", "cannot be decoded"), ("resize", "one size")])
def test_a_bad_image_is_named_only_when_its_pixels_are_needed(tmp_path, spoil, cause):
    images(tmp_path, [1, 2])
    images(tmp_path, [2], size=(8, 8)) if spoil == "resize" else (tmp_path / "000002.png").write_bytes(b"")
    _, second = open_sequence(tmp_path)
    with pytest.raises(InputError, match=f"000002.png: .*{cause}"):
        _ = second.image


def test_boxes_beyond_the_footage_are_left_out_with_a_note(tmp_path):
    sequence = open_sequence(mot(tmp_path, last=9))
    assert (len(sequence.ground_truth), list(sequence.detections)) == (3, [1])
    assert "run to frame 9" in sequence.notes[0]


@pytest.mark.parametrize(
    ("numbers", "cause"), [((1, 2, 4), "000002.png is followed by"), ((3, 4), "first is")]
)
def test_missing_images_that_would_shift_the_boxes_are_refused(tmp_path, numbers, cause):
    with pytest.raises(InputError, match=cause):
        open_sequence(mot(tmp_path, numbers, last=4))


def test_other_box_files_are_relative_to_the_sequence(tmp_path):
    text(mot(tmp_path) / "det/other.txt", "2,-1,1,1,5,5,30\n")
    assert list(open_sequence(tmp_path, detections="det/other.txt").detections) == [2]
    with pytest.raises(InputError, match="ground truth file does not exist"):
        open_sequence(tmp_path, ground_truth="nothing.txt")


def test_given_boxes_take_the_ids_of_the_true_boxes_under_them(tmp_path):
    sequence = open_sequence(mot(tmp_path), boxes=[[20, 10, 5, 5], [2, 3, 5, 7]])
    assert sequence.start == "boxes"
    assert sequence.start_boxes.ids[0] == 7
    assert sequence.start_boxes.boxes.tolist() == [[2, 3, 5, 7], [20, 10, 5, 5]]


def test_otb_images_may_start_at_any_number_and_outlast_the_truth(tmp_path):
    images(tmp_path / "img", range(47, 53), "{:04}.png")
    text(tmp_path / "groundtruth_rect.txt", "3\t4\t5\t6\n4\t4\t5\t6\n5\t4\t5\t6\n0\t0\t0\t0\n")
    sequence = open_sequence(tmp_path)
    assert (sequence.start, shades(sequence)) == ("boxes", [47, 48, 49, 50])
    assert sequence.ground_truth.frames.tolist() == [1, 2, 3]
    assert "0047.png to 0050.png" in sequence.notes[0]


def test_otb_david_begins_at_its_300th_image(tmp_path):
    images(tmp_path / "David/img", range(1, 771), size=(2, 2))
    text(tmp_path / "David/groundtruth_rect.txt", "1,1,2,2\n" * 471)
    sequence = open_sequence(tmp_path / "David")
    assert (sequence.length, sequence.footage_files[0].name) == (471, "000300.png")


def test_each_numbered_otb_file_is_a_target(tmp_path):
    images(tmp_path / "img", [1, 2])
    for number, rows in enumerate(["", "3,4,5,6\n" * 2, "9,4,5,6\n" * 2], 1):
        text(tmp_path / f"groundtruth_rect.{number}.txt", rows)
    assert open_sequence(tmp_path).start_boxes.ids.tolist() == [2, 3]
    one = open_sequence(tmp_path, ground_truth="groundtruth_rect.3.txt")
    assert (one.start, one.start_boxes.boxes.tolist()) == ("boxes", [[8, 3, 5, 6]])


@pytest.mark.parametrize(
    ("folder", "rows", "frames"),
    [
        ("img", "3,4,5,6\n" * 3, [1, 2, 3]),
        ("color", "3,4,8,4,8,10,3,10\n" * 3, [1, 2, 3]),
        (".", "3,4,5,6\n", [1]),
    ],
    ids=["LaSOT", "VOT", "GOT-10k's test set"],
)
def test_other_single_target_folders_start_from_their_truth(tmp_path, folder, rows, frames):
    images(tmp_path / folder, [1, 2, 3])
    text(tmp_path / "groundtruth.txt", rows)
    text(tmp_path / "meta_info.ini", "[METAINFO]\nanno_fps: 10Hz\n")
    sequence = open_sequence(tmp_path)
    assert (sequence.start, sequence.start_boxes.boxes.tolist()) == ("boxes", [[2, 3, 5, 6]])
    assert (sequence.length, sequence.fps, sequence.ground_truth.frames.tolist()) == (3, 10, frames)


def test_kittis_detections_have_named_classes(data_dir):
    if not (folder := data_dir / "kitti/0000").is_dir():
        pytest.skip("needs KITTI")
    found = pickle.loads(pickle.dumps(open_sequence(folder, detections="det/det_classes.csv").detections[1]))
    assert [found.class_names[number] for number in found.classes] == ["Car", "Pedestrian", "Pedestrian"]


def test_a_folder_of_sequences(tmp_path):
    inner = [mot(tmp_path / "train" / name) for name in ("seq2", "seq10")]
    images(tmp_path / "train", [1, 2], "preview{}.png")
    assert find_sequences(tmp_path) == find_sequences(tmp_path / "train") == inner
    assert find_sequences(inner[0]) == inner[:1]
    with pytest.raises(InputError, match="holds 2 sequences"):
        open_sequence(tmp_path)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("wlak", {}, "did you mean 'walk'"),
        ("empty", {}, "no frames and no boxes"),
        ("walk", {"start": "box"}, "did you mean 'boxes'"),
        ("walk", {"start": "boxes"}, "none are given"),
        ("walk", {"fps": 0}, "frame rate"),
    ],
)
def test_refusals(tmp_path, name, options, cause):
    images(tmp_path / "walk", [1, 2])
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match=cause):
        open_sequence(tmp_path / name, **options)


def test_the_real_folders(data_dir):
    pets, man = open_sequence(data_dir / "mot15/PETS09-S2L1"), open_sequence(data_dir / "otb/Man")
    assert (pets.length, pets.size, pets.fps, pets.notes) == (795, (768, 576), 7, [])
    assert (man.length, man.size, man.start, len(man.start_boxes)) == (134, (241, 193), "boxes", 1)
