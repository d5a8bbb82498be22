import csv
import io

import pandas as pd
from markdown_it import MarkdownIt

from mottrack.report.tables import format_table

LABEL = r"=a|b_c & <i>*50%*</i> \x"
TABLE = pd.DataFrame(
    {"name": [LABEL, "行人"], "MOTA": [-12.345678, None], "IDs": [3, 14], "rate": [0.0551, 0]}
)


def test_csv_keeps_numbers_and_disarms_formulas():
    rows = list(csv.reader(io.StringIO(format_table(TABLE, "csv"))))
    assert rows[1:] == [["'" + LABEL, "-12.345678", "3", "0.0551"], ["行人", "", "14", "0.0"]]


def test_markdown_renders_the_label_as_text():
    html = MarkdownIt().enable("table").render(format_table(TABLE, "markdown"))
    assert r"<td>=a|b_c &amp; &lt;i&gt;*50%*&lt;/i&gt; \x</td>" in html


def test_latex_escapes_the_label():
    lines = format_table(TABLE, "latex").splitlines()
    assert lines[0] == r"\begin{tabular}{lrrr}"
    assert lines[4] == (
        r"=a\textbar{}b\_c \& \textless{}i\textgreater{}{*}50\%{*}\textless{}/i\textgreater{} "
        r"\textbackslash{}x & -12.35 & 3 & 0.055 \\"
    )


def test_the_terminal_table_lines_up_wide_characters_and_drops_control_codes():
    table = TABLE.assign(name=["a\x1b[0m", "行人"])
    assert format_table(table, "table").splitlines() == [
        "name     MOTA  IDs   rate",
        "a?[0m  -12.35    3  0.055",
        "行人        -   14  0.000",
    ]
