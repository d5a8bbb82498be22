import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mottrack.core.errors import InputError
from mottrack.core.tracks import Tracks
from mottrack.data.formats import format_tracks, read_detections, read_tracks, write_tracks

CLEAN = """\
1,1,-4.5,21,30.25,60,1,-1,-1,-1
1,2,1201,31,40,80.5,1,-1,-1,-1
2,1,-2.5,22,30.25,60,1,-1,-1,-1
3,2,1204,33,40,80.5,1,-1,-1,-1
"""
BOXES = [(-5.5, 20, 30.25, 60), (1200, 30, 40, 80.5), (-3.5, 21, 30.25, 60), (1203, 32, 40, 80.5)]
EXPECTED = Tracks([1, 1, 2, 3], [1, 2, 1, 2], BOXES)
LINES = CLEAN.splitlines(keepends=True)
HEADER = "frame,id,bb_left,bb_top,bb_width,bb_height,conf,x,y,z\n"
UNNAMED = pd.DataFrame(np.loadtxt(LINES, delimiter=","))
NAMED = UNNAMED.iloc[:, :6].set_axis(["frame", "id", "x", "y", "w", "h"], axis=1)
CORNERS = NAMED.assign(w=NAMED.x + NAMED.w, h=NAMED.y + NAMED.h)
CENTRES = NAMED.assign(x=NAMED.x + NAMED.w / 2, y=NAMED.y + NAMED.h / 2)

FORMS = {
    "clean": CLEAN,
    "spaces": CLEAN.replace(",", "  "),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(",", ", "),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "three decimal places": UNNAMED.to_csv(
        sep=";", decimal=",", float_format="%.3f", index=False, header=False
    ),
    "quoted": NAMED.to_csv(quoting=1, decimal=",", index=False),
    "full width": CLEAN.replace(",", "，").replace("-", "−"),
    "header": HEADER + CLEAN,
    "benchmark's header": "<frame>, <id>, <bb_left>, <bb_top>, <bb_width>, <bb_height>, <conf>\n" + CLEAN,
    "comment header": "# " + HEADER + CLEAN,
    "foreign header": "Bild,Nr,Links,Oben,Breite,Höhe,Wert,X,Y,Z\n" + CLEAN,
    "joined files": HEADER + LINES[0] + HEADER + "".join(LINES[1:]),
    "title and header": "Tracks of 3 May 2024, run 7\n\n" + HEADER + CLEAN,
    "title alone": "Results by frame and id, first camera\n" + CLEAN,
    "title with commas": "Results, camera one, all people, final\n" + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,,\n \n"),
    "pandas index": NAMED.to_csv(),
    "pandas defaults": UNNAMED.to_csv(),
    "numbered header": UNNAMED.to_csv(index=False),
    "index without header": UNNAMED.to_csv(header=False),
    "index without header, short": NAMED.to_csv(header=False),
    "printed DataFrame": NAMED.to_string(),
    "scientific": UNNAMED.to_csv(float_format="%.18e", index=False, header=False),
    "text ids": NAMED.assign(id=["person 9", "person 10"] * 2).to_csv(index=False, header=False),
    "ids past 64 bits": NAMED.assign(id=[10**30, 10**30 + 1] * 2).to_csv(index=False),
    "any order": "".join(reversed(LINES)),
    "world coordinates": CLEAN.replace("-1,-1,-1", "7,1,0"),
    "other column order": NAMED[["id", "h", "w", "frame", "y", "x"]].assign(note="a").to_csv(index=False),
    "a row of units": NAMED.iloc[:, ::-1].to_csv(index=False).replace("\n", "\npx,px,px,px,-,-\n", 1),
    "corners": CORNERS.to_csv(index=False, header=["Frame", "Track ID", "x1", "y1", "x2", "y2"]),
    "centres": CENTRES.to_csv(index=False, header=["frame", "id", "cx", "cy", "Width (px)", "Height (px)"]),
    **{f"{n} columns": UNNAMED.iloc[:, :n].to_csv(index=False, header=False) for n in range(6, 10)},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_file(write, form):
    assert read_tracks(write(FORMS[form])) == EXPECTED


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2,1,5,5,9,9,1,-1,-1,-1", "id 1 appears twice in frame 2"),
        ("4,1,5,5,9", "cut off"),
        ("4,1,5,5,9,9,1,-1,-1,-1,3", "11 columns"),
        ("4,1,nan,5,9,9,1,-1,-1,-1", "NaN"),
        ("4,1,5,5,9,9,inf,-1,-1,-1", "score 'inf'"),
        ("4,1,5,,9,9,1,-1,-1,-1", "empty"),
        ("#N/A,1,5,5,9,9,1,-1,-1,-1", "not a number"),
        ("4,1,5,5,-9,9,1,-1,-1,-1", "negative"),
        ("4,,5,5,9,9,1,-1,-1,-1", "id is missing"),
        ("4,1.5,5,5,9,9,1,-1,-1,-1", "not a whole number"),
        ("4.5,1,5,5,9,9,1,-1,-1,-1", "not a whole number"),
        ("0,1,5,5,9,9,1,-1,-1,-1", "--first-frame 0"),
        ("-3,1,5,5,9,9,1,-1,-1,-1", "before the first frame"),
        ("1e12,1,5,5,9,9,1,-1,-1,-1", "over the limit"),
        ("4,1,1e300,5,9,9,1,-1,-1,-1", "over the limit"),
        ('4,1,"1,234",5,9,9,1,-1,-1,-1', "thousands"),
    ],
)
def test_a_wrong_row_is_named_by_file_and_line(write, row, message):
    with pytest.raises(InputError, match=rf"boxes\.txt, line 7: .*{message}"):
        read_tracks(write(f"{HEADER}{CLEAN}\n{row}\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,1,5\n" + CLEAN, "line 1: the row is cut off"),
        ("Traceback (most recent call last):\n", "no rows of numbers"),
        ("id,frame,x,y,size,colour\n1,1,5,5,9,9\n", "no column for: width, height"),
        ("1,-1,5,5,9,9\n1,-1,7,5,9,9\n", "detections"),
        ("1,1,5,5,9\n", "5 columns"),
        ("1,1,5,5,9,9,1,1,1\n2,1,5,5,9,9,1,nan,1\n", "line 2: the class"),
        ("".join(f"1,{n},5,5,9,9\n" for n in range(5001)), "more boxes than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_file_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_tracks(write(text))


@pytest.mark.parametrize("text", ["", "\n \n", HEADER, UNNAMED[:0].to_csv(), '""\n', "# nothing found\n"])
def test_a_file_without_rows_is_empty(write, text):
    assert (read_tracks(write(text)), read_detections(write(text))) == (Tracks(), {})


def test_frames_from_zero_are_not_taken_for_an_index(write):
    path = write("0,1,10,10,50,90,1\n1,2,11,10,50,90,1\n")
    with pytest.raises(InputError, match="first_frame=0"):
        read_tracks(path)
    assert read_tracks(path, first_frame=0).frames.tolist() == [1, 2]


def test_corners_as_sizes_are_noticed_and_mended(write):
    path = write("".join(f"{n},1,{9 * n},50,{9 * n + 30},130\n" for n in range(1, 30)))
    with pytest.raises(InputError, match=r"corners.*--box-format xyxy"):
        read_tracks(path)
    assert (read_tracks(path, box_format="xyxy").boxes[:, 2:] == (30, 80)).all()
    assert read_tracks(path, box_format="xywh").boxes[0].tolist() == [8, 49, 39, 130]


def test_a_large_box_near_the_origin_is_not_taken_for_corners(write):
    path = write("".join(f"{n},1,{n},{n},{100 + n},{200 + 2 * n}\n" for n in range(1, 60)))
    assert len(read_tracks(path)) == 59


def test_normalised_coordinates_need_the_image_size(write):
    path = write("1,1,0.25,0.5,0.125,0.25\n")
    with pytest.raises(InputError, match=r"normalised.*--image-size"):
        read_tracks(path)
    assert read_tracks(path, image_size=(800, 400)).boxes.tolist() == [[200, 200, 100, 100]]


def test_ids_past_the_precision_of_a_float_stay_apart(write):
    assert read_tracks(write(f"1,{2**60},5,5,9,9\n1,{2**60 + 1},5,5,9,9\n")).ids.tolist() == [
        2**60,
        2**60 + 1,
    ]


@pytest.mark.parametrize("ends", [(",1", ",0.5"), ("", ""), (",1,-1", ",0.5,-1"), (",1", ",nan")])
def test_mot16_classes_are_found(write, ends):
    path = write("1,1,5,5,9,9,1,1{}\n1,2,5,5,9,9,0,7{}\n".format(*ends))
    assert read_tracks(path).classes.tolist() == [1, 7]


@pytest.mark.parametrize("absent", ["0,0,0,0", "NaN,NaN,NaN,NaN", "-1 -1 -1 -1"])
def test_otb_rows_with_any_separator_and_an_absent_target(write, absent):
    path = write(f"11,21,30,40\n{absent}\n12\t22\t30\t40\n13 23 30 40\n")
    assert read_tracks(path) == Tracks([1, 3, 4], 1, [(10, 20, 30, 40), (11, 21, 30, 40), (12, 22, 30, 40)])


@pytest.mark.parametrize(("row", "message"), [("11,21,-30,40", "negative"), ("a,b,c,d", "not a number")])
def test_an_otb_error_keeps_its_line_after_an_absent_row(write, row, message):
    with pytest.raises(InputError, match=f"line 3: .*{message}"):
        read_tracks(write(f"11,21,30,40\n0,0,0,0\n{row}\n"))


def test_detections_keep_any_score_scale(write):
    found = read_detections(
        write("3,-1,-9,1,5,5,-0.4,-3.7,-7.1,0\n1,-1,1,1,5,5,93,4,1,0\n3,-1,2,2,5,5,0,4,1,0\n")
    )
    assert {frame: one.scores.tolist() for frame, one in found.items()} == {1: [93], 3: [-0.4, 0]}
    assert found[3].boxes[0].tolist() == [-10, 0, 5, 5]


@pytest.mark.parametrize("extra", [(), ([1, 7, 1, 7],), ([1, 7, 1, 7], 0.25), (None, 0.5)])
def test_written_tracks_read_back(tmp_path, extra):
    tracks = Tracks(EXPECTED.frames, EXPECTED.ids, BOXES, [1, 0, 1, 0], *extra)
    write_tracks(tmp_path / "out.txt", tracks)
    assert read_tracks(tmp_path / "out.txt") == tracks
    assert format_tracks(EXPECTED) == CLEAN


def test_real_files_are_never_refused_but_their_corners_are(data_dir, write):
    for path in [*data_dir.glob("mot15/*/[gd]*/*.txt"), *data_dir.glob("otb/*/groundtruth_rect.txt")]:
        found = read_detections(path).values()
        assert sum(map(len, found)) == len(path.read_text().splitlines())
        assert all(one.classes is None for one in found)
    for path in data_dir.glob("mot15/*/gt/gt.txt"):
        rows = pd.read_csv(path, header=None)
        rows[[4, 5]] += rows[[2, 3]].to_numpy()
        with pytest.raises(InputError, match="corners"):
            read_tracks(write(rows.to_csv(header=False, index=False)))


def test_a_damaged_file_never_ends_in_a_traceback(write):
    junk = st.lists(st.sampled_from([*',;\t\n "#.-e0159<[{', "nan", "1e999", "x"]), max_size=5).map("".join)

    @settings(max_examples=300, derandomize=True, deadline=None, database=None)
    @given(st.sampled_from(list(FORMS.values())), st.integers(0, 150), st.integers(0, 150), junk)
    def check(text, start, length, inserted):
        with contextlib.suppress(InputError):
            assert np.isfinite(
                read_tracks(write(text[:start] + inserted + text[start + length :])).boxes
            ).all()

    check()
