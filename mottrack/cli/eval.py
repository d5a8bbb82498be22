"""`mottrack eval`: score any tracker's results."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mottrack.cli.loading import loading_libraries
from mottrack.core.errors import InputError, unknown_name

_FORMATS = ("table", "json", "csv", "markdown", "latex")


def command(
    truth: Annotated[Path, Argument(help="Ground truth: a file, or a folder with one for each sequence.")],
    result: Annotated[Path, Argument(help="The tracker's file, or a folder of files named by sequence.")],
    protocol: Annotated[str, Option(help="auto, mot15, mot16, mot17, mot20, kitti or visdrone.")] = "auto",
    by_class: Annotated[
        bool, Option("--by-class", help="Match within each class, and give the class mean.")
    ] = False,
    classes: Annotated[
        str | None, Option(metavar="A,B", help="Score only these classes, each apart; names or numbers.")
    ] = None,
    only_labelled_frames: Annotated[
        bool, Option("--only-labelled-frames", help="Leave out the frames that have no true box.")
    ] = False,
    rules: Annotated[str, Option(help="trackeval or motmetrics.")] = "trackeval",
    match: Annotated[str, Option(help="iou, or distance between centres.")] = "iou",
    threshold: Annotated[float | None, Option(help="For a match. Default: IoU 0.5, or 20 pixels.")] = None,
    start: Annotated[
        str, Option(help="detections or boxes; auto takes boxes for OTB or VOT truth.")
    ] = "auto",
    style: Annotated[str, Option("--format", help=f"{', '.join(_FORMATS)}.")] = "table",
    as_json: Annotated[bool, Option("--json", help="The same as --format json.")] = False,
    everything: Annotated[
        bool, Option("--all", help="Show every metric, as JSON and CSV always do.")
    ] = False,
    events: Annotated[
        Path | None, Option(help="Write every switch, fragment, miss and false positive to this CSV file.")
    ] = None,
    truth_first_frame: Annotated[int | None, Option(help="The truth's number for the first frame.")] = None,
    result_first_frame: Annotated[int | None, Option(help="The result's number for the first frame.")] = None,
    truth_box_format: Annotated[str | None, Option(help="xywh, xyxy or cxcywh.")] = None,
    result_box_format: Annotated[str | None, Option(help="xywh, xyxy or cxcywh.")] = None,
    truth_pixel_origin: Annotated[int | None, Option(help="0 or 1: the truth's top left pixel.")] = None,
    result_pixel_origin: Annotated[int | None, Option(help="0 or 1: the result's top left pixel.")] = None,
    image_size: Annotated[str | None, Option(help="WIDTHxHEIGHT, for normalised coordinates.")] = None,
) -> None:
    """Score result files against ground truth: HOTA, CLEAR, IDF1 and more."""
    with loading_libraries():
        from mottrack.core.files import atomic_write
        from mottrack.data.formats.options import parse_image_size
        from mottrack.evaluation.evaluate import EvaluationWarning, evaluate
        from mottrack.report.scores import format_evaluation, format_events

    if style not in _FORMATS:
        raise InputError(unknown_name("format", style, _FORMATS))
    if events is not None and events.resolve() in (truth.resolve(), result.resolve()):
        raise InputError("the events would overwrite this input; choose another file", events)
    with warnings.catch_warnings(action="ignore", category=EvaluationWarning):
        evaluation = evaluate(
            truth,
            result,
            protocol=protocol,
            rules=rules,
            match=match,
            threshold=threshold,
            start=start,
            truth_first_frame=truth_first_frame,
            result_first_frame=result_first_frame,
            truth_box_format=truth_box_format,
            result_box_format=result_box_format,
            image_size=parse_image_size(image_size),
            truth_pixel_origin=truth_pixel_origin,
            result_pixel_origin=result_pixel_origin,
            by_class=by_class,
            classes=classes,
            only_labelled_frames=only_labelled_frames,
        )
    if events is not None:
        atomic_write(events, format_events(evaluation))
    print(format_evaluation(evaluation, "json" if as_json else style, everything), end="", flush=True)
    for note in evaluation.notes:
        print(f"{'warning' if note in evaluation.warnings else 'note'}: {note}", file=sys.stderr)
