"""`mottrack render`: tracks drawn on their footage."""

from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mottrack.cli.options import Masks, Particles, Points, Seed, Trail
from mottrack.cli.progress import tell, with_progress
from mottrack.core.errors import InputError


def command(
    source: Annotated[Path, Argument(help="A run folder, or a video or sequence folder.")],
    files: Annotated[
        list[Path] | None, Argument(metavar="[TRACKS]...", help="Files of tracks to draw, a panel each.")
    ] = None,
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="FILE", help="Default: SEQUENCE-tracks.mp4; for a run, in RUN/videos."
        ),
    ] = None,
    tracker: Annotated[
        list[str] | None,
        Option(
            "--tracker",
            "-t",
            metavar="NAME",
            help="A label of the run (default: all), or a tracker to run on the footage; repeatable.",
        ),
    ] = None,
    sequence: Annotated[
        list[str] | None, Option(metavar="NAME", help="A sequence of the run (default: all); repeatable.")
    ] = None,
    truth: Annotated[bool, Option("--truth", help="Add a panel with the ground truth.")] = False,
    seed: Seed = 0,
    trail: Trail = 2.0,
    masks: Masks = False,
    particles: Particles = False,
    points: Points = False,
) -> None:
    """Draw tracks on their footage as H.264 video, several results side by side."""
    from mottrack.core.files import check_output
    from mottrack.experiment.storage.names import file_name
    from mottrack.experiment.storage.quarantine import quarantined, without_link
    from mottrack.report.video.overlays import overlay_kinds
    from mottrack.report.video.rendering import Rendering
    from mottrack.report.video.subjects import footage_subject, run_subjects

    kinds = overlay_kinds(masks=masks, particles=particles, points=points)
    is_run = (source / "run.json").is_file()
    with quarantined(source) if is_run else nullcontext():
        if is_run:
            subjects = run_subjects(source, sequence or [], tracker or [], seed, replay=bool(kinds))
        elif sequence:
            raise InputError("--sequence chooses from a run folder, and this is none", source)
        else:
            subjects = [footage_subject(source, tracker or [], seed)]
        if output is not None and len(subjects) > 1:
            names = ", ".join(one.sequence.name for one in subjects)
            raise InputError(f"--output names one video, so choose one --sequence of the run: {names}")

        for subject in subjects:
            footage = subject.sequence
            subject.add_files(files or [])
            if truth:
                subject.add_truth()
            name = f"{file_name(footage.name)}-tracks.mp4"
            target = output or (without_link(source / "videos" / name) if is_run else Path(name))
            check_output(target, files or [])
            watch = partial(with_progress, total=footage.length)
            rendering = Rendering(footage, target, trail=trail, kinds=kinds, watch=watch)
            for title, result in subject.results:
                rendering.add(title, result)
            written = rendering.write()
            tell(*footage.notes, *rendering.notes)
            print(f"wrote {written}")
