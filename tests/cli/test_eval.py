import io
import json
from pathlib import Path

import pandas as pd
import pytest

from mottrack.cli.main import main

TRUTH = "1,1,100,100,40,80,1,-1,-1,-1\n2,1,104,100,40,80,1,-1,-1,-1\n"


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command beside truth/a.txt, truth/b.txt and out/a.txt, giving status, output and messages."""
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "truth/a": TRUTH,
        "truth/b": TRUTH,
        "out/a": TRUTH.replace("2,1,104", "2,5,104"),
    }.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(f"{name}.txt").write_text(text)

    def run(command):
        with pytest.raises(SystemExit) as stop:
            main(command.split())
        return stop.value.code, *capsys.readouterr()

    return run


def test_json_is_alone_on_standard_output_and_has_no_nan(cli):
    status, output, messages = cli("eval truth out --json")
    scores = json.loads(output, parse_constant=pytest.fail)
    assert (status, list(scores), list(scores["sequences"])) == (0, ["sequences", "pooled"], ["a", "b"])
    assert (scores["pooled"]["MOTA"], scores["pooled"]["IDs"], scores["sequences"]["b"]["RMS"]) == (
        25,
        1,
        None,
    )
    assert "b: no result was found" in messages


@pytest.mark.parametrize("style", ["table", "markdown", "latex", "csv", "json"])
def test_every_format_names_its_protocol_and_rules(cli, style):
    _, output, _ = cli(f"eval truth out --format {style} --rules motmetrics --all")
    assert all(word in output for word in ("MOT15", "motmetrics", "pooled", "AssA", "SmithFP"))


def test_csv_has_a_row_for_each_sequence_and_the_pool(cli):
    table = pd.read_csv(io.StringIO(cli("eval truth out --format csv")[1]), index_col="sequence")
    assert table["MOTA"].to_dict() == {"a": 50, "b": 0, "pooled": 25}


def test_events_have_the_coordinates_of_the_files(cli):
    cli("eval truth/a.txt out/a.txt --events events.csv")
    assert Path("events.csv").read_text().splitlines()[1:] == [
        "a,2,switch,1,5,1,1" + ",104.0,100.0,40.0,80.0" * 2
    ]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("eval truth none", "none: no such file"),
        ("eval truth/a.txt zero.txt", "zero.txt, line 1: frames count from 0"),
        ("eval truth out --format html", "unknown format"),
        ("eval truth out --protocol mot19", "unknown protocol"),
        ("eval truth out --image-size big", "1920x1080"),
        ("eval truth/a.txt out/a.txt --events out/a.txt", "overwrite"),
        ("convert out/a.txt out/a.txt", "the source itself"),
    ],
)
def test_mistakes_end_with_status_2_and_their_cause(cli, command, message):
    Path("zero.txt").write_text("0,1,100,100,40,80\n")
    status, output, messages = cli(command)
    assert (status, output) == (2, "")
    assert message in messages


def test_convert_mends_a_file_and_reports_text_ids(cli):
    Path("odd.csv").write_text("0;Ann;100;100;140;180\n1;Ann;104;100;144;180\n")
    status, _, messages = cli("convert odd.csv new/a.txt --first-frame 0 --box-format xyxy")
    assert (status, Path("new/a.txt").read_text()) == (0, TRUTH)
    assert "id 1 is 'Ann'" in messages


def test_convert_writes_detections_with_ids_of_minus_one(cli):
    Path("found.json").write_text(json.dumps([{"image_id": 4, "bbox": [0, 0, 5, 6], "score": 0.5}] * 2))
    assert cli("convert found.json")[1] == "4,-1,1,1,5,6,0.5,-1,-1,-1\n" * 2


def test_eval_by_class_marks_sparse_labels_and_says_what_it_left_out(cli):
    Path("few.csv").write_text("frame,id,x,y,w,h,class\n1,1,9,9,40,80,cow\n3,1,9,9,40,80,cow\n")
    Path("all.csv").write_text(Path("few.csv").read_text() + "2,1,9,9,40,80,cow\n")
    status, output, messages = cli("eval few.csv all.csv --by-class --only-labelled-frames")
    assert (status, [line.split()[1] for line in output.splitlines()[1:4]]) == (0, ["all", "cow", "class"])
    assert (
        "IDs*" in output and "left out 1 of the result's boxes: in frames that were not labelled" in messages
    )
    assert json.loads(cli("eval few.csv few.csv --classes cow --json")[1])["classes"]["cow"]["TP"] == 2


def test_convert_writes_the_format_of_the_ending_or_the_one_named(cli):
    for command in ("truth/a.txt a.xml", "a.xml a.json", "a.json a.txt --format kitti --class-name Car"):
        assert cli(f"convert {command}")[0] == 0
    assert [Path(name).read_text()[:5] for name in ("a.xml", "a.json", "a.txt")] == [
        "<?xml",
        '{"inf',
        "0 1 C",
    ]
    assert cli("convert a.txt")[1] == TRUTH.replace("-1,-1,-1", "1,-1")


def test_convert_gives_each_video_a_file(cli):
    Path("two.csv").write_text(
        "video,frame,id,x,y,w,h\nnorth,1,1,5,5,9,9\nnorth,2,1,5,5,9,9\nsouth,1,2,5,5,9,9\n"
    )
    assert "several videos" in cli("convert two.csv one.txt")[2]
    cli("convert two.csv both")
    assert Path("both/south.txt").read_text() == cli("convert two.csv --sequence south")[1] != ""
