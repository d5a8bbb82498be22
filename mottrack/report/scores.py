"""An evaluation as text: for the terminal, for scripts and for papers."""

from itertools import chain

from mottrack.data.formats.rows import PIXEL_ORIGIN
from mottrack.evaluation.evaluate import Evaluation
from mottrack.metrics.scoring import HEADLINE
from mottrack.report.tables import Columns, format_table

_MARKED = "needs_consecutive_frames"
_TERMS = ["protocol", "rules", "start", "match", "threshold", _MARKED]
_FROM_BOXES = ["AUC", "Precision20"]
_COLUMNS_A_BLOCK = 8
_EVENT_DECIMALS = 4


def format_evaluation(evaluation: Evaluation, style: str, everything: bool = False) -> str:
    """The scores in one of the styles of `format_table`, or as JSON, with the terms they were made on."""
    if style == "json":
        return evaluation.to_json() + "\n"
    table = _columns(evaluation._rows())
    if style == "csv":
        return format_table(table, style)
    headline = [name for name in (*HEADLINE, *_FROM_BOXES) if name in table]
    others = (
        [name for name in table if name not in ("sequence", "class", *headline, *_TERMS)]
        if everything
        else []
    )
    if style == "table":
        blocks = [
            others[first : first + _COLUMNS_A_BLOCK] for first in range(0, len(others), _COLUMNS_A_BLOCK)
        ]
    else:
        headline, blocks = headline + others, []
    if len(set(table["protocol"])) > 1:
        headline = ["protocol", *headline]
    table = _readable(table, evaluation)
    keys = [name for name in ("sequence", "class") if name in table]
    marks = {name: f"{name}*" for name in str(evaluation.pooled.get(_MARKED, "")).split()}
    tables = [
        format_table({marks.get(name, name): table[name] for name in (*keys, *columns)}, style)
        for columns in (headline, *blocks)
    ]
    return "\n".join([*tables, _caption(evaluation.pooled)]) + "\n"


def format_events(evaluation: Evaluation) -> str:
    """The errors as CSV, with boxes as they stand in a MOT file."""
    events = evaluation.events()
    events[["truth_x", "truth_y", "result_x", "result_y"]] += PIXEL_ORIGIN
    return format_table(events.round(_EVENT_DECIMALS), "csv")


def _columns(rows: list[dict]) -> Columns:
    return {name: [row.get(name) for row in rows] for name in dict.fromkeys(chain(*rows))}


def _readable(table: Columns, evaluation: Evaluation) -> Columns:
    """Marks the sequences without a result, and leaves out a pool of one."""
    names = [f"{name} (no result)" if name in evaluation.missing else name for name in table["sequence"]]
    if len(evaluation.sequences) > 1:
        return {**table, "sequence": names}
    without_pool = {name: values[:1] + values[2:] for name, values in table.items()}
    return without_pool | {"sequence": names[:1] * (len(names) - 1)}


def _caption(terms: dict) -> str:
    match = "an IoU of {:g} or more" if terms["match"] == "iou" else "centres within {:g} px"
    scoring = "{protocol} protocol, {rules} rules, start from {start}".format(**terms)
    mark = "\nA star marks a measure that needs consecutive frames." if _MARKED in terms else ""
    return f"{scoring}; a match needs {match.format(terms['threshold'])}.{mark}"
