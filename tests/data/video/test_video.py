import wave
from fractions import Fraction

import av
import numpy as np
import pytest

from mottrack import InputError, Tracks, open_sequence, render
from mottrack.core.opencv import cv2
from mottrack.data.decoding_ahead import decoded_ahead
from mottrack.data.video import reader
from mottrack.data.video.timing import Timing

BITS = 8


def picture(number, width=64, height=48):
    """The top half spells the frame's number in binary; the noise below gives every frame some bytes."""
    image = np.random.default_rng(number).integers(0, 255, (height, width, 3), np.uint8)
    image[: height // 2] = 255 * (number >> np.arange(width) * BITS // width & 1)[:, None]
    return image


def number_in(image):
    height, width = image.shape[:2]
    columns = ((np.arange(BITS) + 0.5) * width / BITS).astype(int)
    return int((image[height // 4, columns, 1] > 127) @ (1 << np.arange(BITS)))


def write(
    path, count=40, codec="libx264", size=(64, 48), pixels="yuv420p", times=None, prepare=None, **options
):
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, 25)
        stream.width, stream.height, stream.pix_fmt, stream.bit_rate = *size, pixels, 400_000
        stream.codec_context.gop_size, stream.codec_context.time_base = 12, Fraction(1, 25)
        if codec == "libx264":
            stream.options = {"x264-params": "bframes=2:b-adapt=0:scenecut=0", "preset": "superfast"}
        if prepare:
            prepare(stream)
        for number, time in enumerate(times or range(count), 1):
            frame = av.VideoFrame.from_ndarray(picture(number, *size), format="bgr24")
            frame.pts = time
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def numbers(sequence):
    return [number_in(frame.image) for frame in sequence]


@pytest.mark.parametrize(
    ("suffix", "codec"),
    [
        *[(suffix, "libx264") for suffix in (".mp4", ".mkv", ".ts", ".avi", ".h264")],
        (".avi", "mpeg4"),
        (".mpg", "mpeg2video"),
        (".webm", "libvpx"),
    ],
)
def test_pixels_are_right_in_whatever_order_they_are_asked_for(tmp_path, suffix, codec):
    sequence = open_sequence(write(tmp_path / f"clip{suffix}", codec=codec))
    notes = list(sequence.notes)
    assert (sequence.length, sequence.size, sequence.fps) == (40, (64, 48), 25)
    assert ["timestamps are missing" in note for note in notes] == [True] * (suffix == ".h264")
    assert all(frame._time is None for frame in sequence)
    assert numbers(sequence) == list(range(1, 41))
    frames = list(sequence)
    order = np.random.default_rng(0).permutation(40)
    assert [number_in(frames[k].image) for k in order] == (order + 1).tolist()
    assert numbers(sequence.frames_at([38, 3, 99, 25])) == [3, 25, 38]
    assert sequence.notes == notes


def test_only_what_is_needed_is_decoded(tmp_path, monkeypatch):
    decoded, decode = [], reader.decode
    monkeypatch.setattr(reader, "decode", lambda *file: (decoded.append(1) or one for one in decode(*file)))
    sequence = open_sequence(write(tmp_path / "clip.mp4", count=100))
    assert [frame.size for frame in sequence] == [(64, 48)] * 100
    assert not decoded
    assert numbers(sequence.frames_at([2, 90])) == [2, 90]
    assert len(decoded) < 20
    decoded.clear()
    numbers(sequence)
    assert len(decoded) == 100


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_rotation_flag_turns_the_frames_as_opencv_does(tmp_path, degrees):
    path = write(tmp_path / "phone.mov", 3, prepare=lambda stream: stream.set_display_rotation(degrees))
    expected = cv2.VideoCapture(str(path)).read()[1]
    sequence = open_sequence(path)
    assert sequence.size == ((64, 48) if degrees == 180 else (48, 64))
    assert np.abs(next(iter(sequence)).image.astype(int) - expected).mean() < 3


def test_a_mirror_flag_mirrors(tmp_path):
    path = write(
        tmp_path / "selfie.mp4", 3, prepare=lambda stream: stream.set_display_rotation(0, hflip=True)
    )
    assert [number_in(frame.image[:, ::-1]) for frame in open_sequence(path)] == [1, 2, 3]


def test_a_variable_frame_rate_gives_every_frame_once_and_the_mean_rate(tmp_path):
    sequence = open_sequence(write(tmp_path / "dusk.mp4", times=[*range(10), *range(10, 43, 3)]))
    assert numbers(sequence) == list(range(1, 22))
    assert sequence.fps == pytest.approx(12.5)
    assert "frame rate varies" in sequence.notes[0]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts"])
@pytest.mark.parametrize(
    ("times", "fps"),
    [([*range(10), *range(1510, 1520)], 25), ([*range(20), *range(21, 40)], 25 * 38 / 39)],
    ids=["pause", "dropped frame"],
)
def test_frames_carry_their_timestamps(tmp_path, suffix, times, fps):
    sequence = open_sequence(write(tmp_path / f"clip{suffix}", times=times))
    assert [frame.time for frame in sequence] == pytest.approx(np.array(times) / 25)
    assert (sequence.fps, "--fps" in sequence.notes[0]) == (pytest.approx(fps), True)


def test_a_stated_rate_overrules_the_timestamps(tmp_path):
    path = write(tmp_path / "video.mp4", times=[0, 1, 2, 3, 4, 900])
    changed = open_sequence(path)
    changed.fps = 25
    assert list(open_sequence(tmp_path))[-1].time == 36
    (tmp_path / "seqinfo.ini").write_text("[Sequence]\nframeRate=25\n")
    for sequence in (changed, open_sequence(path, fps=25), open_sequence(tmp_path)):
        assert (list(sequence)[-1].time, sequence.notes) == (0.2, [])


@pytest.mark.parametrize("fps", [30000 / 1001, 24, 240])
def test_rounded_timestamps_are_a_constant_rate(fps):
    assert Timing.of(np.round(7.0004 + np.arange(5000) / fps, 3), fps) == Timing(fps)


@pytest.mark.parametrize(
    ("second", "fault"),
    [(range(4, 10), "run backwards"), (range(20, 26), "run backwards"), (range(45, 51), "repeat")],
)
def test_broken_timestamps_give_way_to_the_stated_rate(tmp_path, second, fault):
    parts = [range(4, 10), range(40, 46), second]
    data = [write(tmp_path / "part.ts", times=times).read_bytes() for times in parts]
    (tmp_path / "joined.ts").write_bytes(b"".join(data))
    sequence = open_sequence(tmp_path / "joined.ts")
    assert numbers(sequence) == [1, 2, 3, 4, 5, 6] * 3
    assert [frame.time for frame in sequence] == pytest.approx(np.arange(18) / 25)
    assert f"timestamps {fault}" in sequence.notes[0]


def test_frames_trimmed_by_an_edit_list_are_left_out(tmp_path):
    sequence = open_sequence(write(tmp_path / "trimmed.mp4", times=range(-5, 25)))
    assert numbers(sequence) == list(range(6, 31))
    assert (sequence.length, sequence.notes) == (25, [])


def test_odd_sizes_and_any_path(tmp_path):
    (tmp_path / "行人 100%d").mkdir()
    sequence = open_sequence(
        write(tmp_path / "行人 100%d" / "vidéo:1.mp4", 5, size=(67, 45), pixels="yuv444p")
    )
    assert (sequence.name, sequence.size, numbers(sequence)) == ("vidéo:1", (67, 45), [1, 2, 3, 4, 5])


def test_ten_bit_hdr(tmp_path):
    def hlg(stream):
        context = stream.codec_context
        context.colorspace, context.color_primaries, context.color_trc = 9, 9, 18

    assert numbers(open_sequence(write(tmp_path / "hdr.mov", 3, pixels="yuv420p10le", prepare=hlg))) == [
        1,
        2,
        3,
    ]


@pytest.mark.parametrize("claimed", [10, 500])
def test_a_wrong_count_in_the_header_changes_nothing(tmp_path, claimed):
    path = write(tmp_path / "clip.avi", codec="mpeg4")
    data = bytearray(path.read_bytes())
    for chunk, offset in ((b"avih", 24), (b"strh", 40)):
        place = data.index(chunk) + offset
        data[place : place + 4] = claimed.to_bytes(4, "little")
    path.write_bytes(data)
    sequence = open_sequence(path)
    assert (sequence.length, numbers(sequence)) == (40, list(range(1, 41)))


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("kept", [0.51, 0.56, 0.61])
@pytest.mark.parametrize(
    ("suffix", "codec"), [(".mp4", "libx264"), (".mkv", "libx264"), (".ts", "libx264"), (".avi", "mpeg4")]
)
def test_a_truncated_video_gives_the_frames_before_the_cut_and_says_where(
    tmp_path, monkeypatch, suffix, codec, kept, threads
):
    monkeypatch.setattr("cv2.getNumThreads", lambda: threads)
    path = write(
        tmp_path / f"cut{suffix}", 60, codec, **{"movflags": "faststart"} if suffix == ".mp4" else {}
    )
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    sequence = open_sequence(path)
    assert 10 < sequence.length < 50
    assert numbers(sequence) == list(range(1, sequence.length + 1))
    assert numbers(decoded_ahead(iter(sequence))) == list(range(1, sequence.length + 1))
    (note,) = sequence.notes
    assert f"stops at frame {sequence.length} " in note
    assert "truncated" in note


@pytest.mark.parametrize("times", [range(0, 40, 2), [*range(10), *range(30, 40)]])
def test_an_avi_with_skipped_frames_is_not_called_truncated(tmp_path, times):
    path = write(tmp_path / "skips.avi", codec="mpeg4", times=times)
    sequence = open_sequence(path)
    assert numbers(sequence) == list(range(1, 21))
    assert not any("truncated" in note for note in sequence.notes)
    assert "truncated" in open_sequence(zeroed(path, 0.7, 1)).notes[-1]


def test_a_change_of_size_is_noted(tmp_path):
    first = write(tmp_path / "a.ts", 12)
    second = write(tmp_path / "b.ts", size=(128, 48), times=range(14, 26))
    (tmp_path / "both.ts").write_bytes(first.read_bytes() + second.read_bytes())
    sequence = open_sequence(tmp_path / "both.ts")
    assert [frame.image.shape for frame in sequence] == [(48, 64, 3)] * 24
    assert "changes size from 64×48 to 128×48" in sequence.notes[-1]


@pytest.mark.parametrize(("stored", "given"), [("gray16le", "gray16le"), ("gbrp16le", "rgb48le")])
def test_a_16_bit_video_keeps_its_contrast(tmp_path, stored, given):
    with av.open(str(tmp_path / "thermal.mkv"), "w") as container:
        stream = container.add_stream("ffv1", 25)
        stream.width, stream.height, stream.pix_fmt = 32, 16, stored
        for warmth in (100, 255):
            image = np.full((16, 32, 3), 7000, np.uint16)
            image[:8, :, 0] += warmth
            pixels = image if given == "rgb48le" else image[..., 0].copy()
            container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, format=given)))
        container.mux(stream.encode())
    sequence = open_sequence(tmp_path / "thermal.mkv")
    assert [frame.image[[0, 15], 0, 2].tolist() for frame in sequence] == [[100, 0], [255, 0]]
    assert "7000 to 7255" in sequence.notes[0]


@pytest.mark.parametrize(("degrees", "aspect"), [(0, Fraction(2)), (90, Fraction(1, 2))])
def test_a_rendered_video_keeps_the_shape_of_the_pixels(tmp_path, degrees, aspect):
    def widen(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)
        stream.set_display_rotation(degrees)

    render(write(tmp_path / "wide.mp4", 3, prepare=widen), Tracks(), tmp_path / "out.mp4")
    with av.open(str(tmp_path / "out.mp4")) as container:
        assert container.streams.video[0].sample_aspect_ratio == aspect


def test_a_stream_joined_midway_begins_at_its_first_keyframe(tmp_path):
    path = write(tmp_path / "live.ts")
    path.write_bytes(path.read_bytes()[188 * 30 :])
    sequence = open_sequence(path)
    assert sequence.length < 40
    assert numbers(sequence) == list(range(41 - sequence.length, 41))


def zeroed(path, start, stop):
    data = np.fromfile(path, np.uint8)
    data[int(len(data) * start) : int(len(data) * stop)] = 0
    data.tofile(path)
    return path


def test_an_unfinished_download_stops_where_its_pictures_do(tmp_path):
    sequence = open_sequence(zeroed(write(tmp_path / "part.mp4", movflags="faststart"), 0.6, 1))
    count = len(numbers(sequence))
    assert 10 < count < 30
    assert any(f"stops at frame {count} of 40" in note for note in sequence.notes)


def test_damage_in_the_middle_shifts_no_later_frame(tmp_path):
    sequence = open_sequence(zeroed(write(tmp_path / "hit.mp4", movflags="faststart"), 0.4, 0.5))
    assert numbers(sequence)[24:] == list(range(25, 41))
    assert "damaged" in sequence.notes[0]


def sound(path):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(bytes(1600))


@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        ("empty.mp4", lambda path: path.touch(), "empty"),
        ("words.mp4", lambda path: path.write_text("no video\n" * 50), "not a video"),
        ("det.txt", lambda path: path.write_text("1,-1,10,10,20,40,1\n" * 500), "not a video"),
        ("sound.wav", sound, "no video stream"),
        ("one.png", lambda path: cv2.imwrite(str(path), picture(1)), "single image"),
        ("no-index.mp4", lambda path: path.write_bytes(write(path).read_bytes()[:9000]), "truncated"),
    ],
)
def test_what_is_no_video_is_refused_with_its_cause(tmp_path, name, make, cause):
    make(tmp_path / name)
    with pytest.raises(InputError) as refusal:
        open_sequence(tmp_path / name)
    assert cause in refusal.value.cause
    assert refusal.value.path == tmp_path / name


def test_a_mot_folder_with_a_video(data_dir):
    sequence = open_sequence(data_dir / "mot15" / "ADL-Rundle-6")
    assert (sequence.length, sequence.size, sequence.fps, sequence.notes) == (525, (1920, 1080), 30, [])
    assert [frame.image.shape for frame in sequence.frames_at([502])] == [(1080, 1920, 3)]
