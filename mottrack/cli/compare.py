"""`mottrack compare`: every tracker on one clip, without a config."""

from __future__ import annotations

from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mottrack.cli.options import (
    Classes,
    DetectEvery,
    DetectionsFile,
    DetectorName,
    Fps,
    Jobs,
    MaxFrames,
    Model,
    Reid,
)
from mottrack.cli.progress import shown_progress, tell
from mottrack.cli.run import refuse_failures
from mottrack.core.words import counted, listed, typed

if TYPE_CHECKING:
    from mottrack.experiment.comparing import CompareRequest, PreparedComparison
    from mottrack.experiment.footage import Footage
    from mottrack.experiment.jobs.dispatch import Progress

_QUICK_FRAMES = 900


def command(
    source: Annotated[Path, Argument(help="A video, a folder of images, or a MOT or OTB folder.")],
    truth: Annotated[Path | None, Option(metavar="FILE", help="Ground truth, to rank on at once.")] = None,
    detections: DetectionsFile = None,
    model: Model = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="The run folder. Default: runs/SEQUENCE.")
    ] = None,
    detector: DetectorName = None,
    classes: Classes = None,
    detect_every: DetectEvery = 1,
    reid: Reid = None,
    fps: Fps = None,
    max_frames: MaxFrames = None,
    seeds: Annotated[int, Option(metavar="N", min=1, help="Runs of each random tracker.")] = 1,
    jobs: Jobs = None,
) -> None:
    """Compare the trackers on one video or folder, without a config.

    Detections come from --detections or --model, or else from the folder, or else from the background
    detector. The same command again resumes, and keeps your labels.
    """
    from rich.console import Console

    from mottrack.experiment.comparing import CompareRequest, prepare
    from mottrack.experiment.runner import run_experiment
    from mottrack.report.page import write_report
    from mottrack.report.terminal import print_summary

    request = CompareRequest(
        source,
        truth,
        detections,
        detector,
        model,
        reid,
        classes,
        detect_every,
        fps,
        max_frames,
        seeds,
        output,
    )
    comparison = prepare(request)
    footage = comparison.config.footage[0]
    _announce(request, comparison)
    with shown_progress() as progress:
        stored = run_experiment(
            comparison.config,
            jobs=jobs,
            progress=_with_notes(progress, footage),
            on_finish=partial(write_report, warn=tell),
        )
    print_summary(stored, Console(), stored.path / "report.html", _advice(request, footage))
    refuse_failures(stored)


def _announce(request: CompareRequest, comparison: PreparedComparison) -> None:
    config = comparison.config
    sequence, labels = config.footage[0].sequence, [one.label for one in config.specs]
    length, size = sequence.length or 0, " of {}×{}".format(*sequence.size) if sequence.size else ""
    tell(
        *comparison.notes,
        f"comparing {listed(labels, len(labels))} on {counted(length, 'frame')}{size}",
        f"the config is {comparison.file}",
    )
    if sequence.has_images and request.max_frames is None and length > 2 * _QUICK_FRAMES:
        quicker = _retyped(replace(request, max_frames=_QUICK_FRAMES, output=None))
        tell(f"this clip is long; for a first answer {length / _QUICK_FRAMES:.0f} times sooner: {quicker}")


def _with_notes(progress: Progress, footage: Footage) -> Progress:
    """Tells of a detector that does not suit the footage before the trackers have spent their time on it."""
    from mottrack.experiment.jobs.dispatch import Status

    told = False

    def show(status: Status) -> None:
        nonlocal told
        if status.stage == "tracking" and not told:
            told = True
            if fault := _detector_fault(footage):
                progress(Status(f"note: {fault}; you may want to stop with Ctrl-C, and give a --model"))
        progress(status)

    return show


def _detector_fault(footage: Footage) -> str | None:
    from mottrack.detectors.background.detector import CAMERA_MOVES

    if CAMERA_MOVES in footage.sequence.notes:
        return "the camera seems to move, which defeats the background detector"
    if footage.detections is not None and not any(footage.detections.values()):
        return "there are no detections, so there is nothing to track"
    return None


def _advice(request: CompareRequest, footage: Footage) -> str | None:
    """Better detections come before any labelling, and with ground truth only seeds are lacking."""
    from mottrack.experiment.statistics import FEWEST_OBSERVATIONS

    if (fault := _detector_fault(footage)) is None or not footage.sequence.has_images:
        if footage.sequence.ground_truth is None or request.seeds >= FEWEST_OBSERVATIONS:
            return None
        return f"To tell a lead from luck: {_retyped(replace(request, seeds=FEWEST_OBSERVATIONS))}"
    if request.model is not None:
        return f"{fault.capitalize()}. Try --classes all, or another --model."
    again = _retyped(replace(request, detections=None, detector=None, model=Path("yolox-nano")))
    return f"{fault.capitalize()}. A model finds people, or other --classes:\n  {again}"


def _retyped(request: CompareRequest) -> str:
    changed = [one.name for one in fields(request)[1:] if getattr(request, one.name) != one.default]
    flags = [word for name in changed for word in (f"--{name.replace('_', '-')}", getattr(request, name))]
    return typed("compare", request.source, *flags)
