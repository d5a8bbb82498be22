"""`mottrack label`: a few frames of ground truth, corrected in the browser or in CVAT."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mottrack.cli.progress import tell
from mottrack.core.errors import InputError
from mottrack.core.words import counted, listed, typed

if TYPE_CHECKING:
    from mottrack.labelling.clips import Clip


def command(
    run: Annotated[Path, Argument(metavar="RUN", help="The folder that `compare` or `run` wrote.")],
    frames: Annotated[
        int | None,
        Option(
            metavar="N", min=1, help="Frames to label in each sequence, in all; at first 20. Keeps all work."
        ),
    ] = None,
    sequence: Annotated[
        list[str] | None,
        Option(
            metavar="NAME", help="A sequence of the run (default: those without ground truth); repeatable."
        ),
    ] = None,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write the frames as XML, to correct them in CVAT.")
    ] = None,
    source: Annotated[
        Path | None, Option("--import", metavar="FILE", help="Take labels from CVAT, or any annotation file.")
    ] = None,
    port: Annotated[
        int | None, Option(metavar="N", min=1, max=65535, help="The page's port; by default a free one.")
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the page's address.")] = False,
    same_footage: Annotated[
        bool, Option("--same-footage", help="Keep the labels although the footage's files have changed.")
    ] = False,
) -> None:
    """Correct a draft of a few frames in the browser, so that the trackers can be ranked."""
    from mottrack.experiment.storage.store import StoredRun
    from mottrack.labelling.clips import Clip, choose_sequences, only_sequence, sole_labeller, viewable_clips

    stored = StoredRun(run)
    names = choose_sequences(stored, sequence or [])
    with sole_labeller(stored):
        if export is None and source is None:
            clips, notes = viewable_clips(stored, names, same_footage=same_footage)
            tell(*notes, *_truth_notes(clips))
            for clip in clips:
                _extend(clip, frames)
            _serve(stored.path, clips, port, no_browser)
        else:
            clips = [Clip(stored, only_sequence(names), same_footage=same_footage)]
            tell(*_truth_notes(clips))
            _exchange(clips[0], frames, source, export)
    if export is None:
        _print_progress(stored.path, clips, sequence or [])


def _truth_notes(clips: list[Clip]) -> list[str]:
    names = [clip.name for clip in clips if clip.has_truth]
    return [f"the report goes by the ground truth of {listed(names)}, not by these labels"] if names else []


def _extend(clip: Clip, frames: int | None) -> None:
    had, added = len(clip.store.frames), clip.extend(frames)
    if had and added:
        tell(f"{clip.name}: added {counted(added, 'frame')} to the {had} that it had")
    elif frames is not None and frames != had + added:
        reason = "no frame is ever dropped" if frames < had else "the clip has no more"
        tell(f"{clip.name} has {counted(had + added, 'frame')} to label, not {frames}: {reason}")


def _serve(run: Path, clips: list[Clip], port: int | None, no_browser: bool) -> None:
    from urllib.parse import urlsplit

    from mottrack.labelling.server import open_browser, serve

    def announce(address: str) -> None:
        print(f"Label at {address}")
        if not no_browser and not open_browser(address):
            own = urlsplit(address).port
            print(f"There is no display here. From another machine, first: ssh -L {own}:127.0.0.1:{own} HOST")
        print("Every change is saved at once. Stop with Ctrl-C.", flush=True)

    serve(run, clips, typed("report", run), port, announce)
    print()


def _exchange(clip: Clip, frames: int | None, source: Path | None, export: Path | None) -> None:
    from mottrack.core.files import check_output
    from mottrack.labelling.exchange import MARKER, export_labels, import_labels

    files = clip.store.files
    if export is not None:
        if export.suffix.lower() != ".xml" or export.resolve().is_relative_to(
            files.confirmed.parent.resolve()
        ):
            raise InputError(
                "--export needs a name that ends in .xml, outside the run's labels folder", export
            )
        check_output(export, [files.confirmed, *filter(None, [source])])
    if source is not None:
        tell(*import_labels(clip, source))
    _extend(clip, frames)
    if export is not None:
        labels = export_labels(clip, export)
        print(f"Wrote {counted(len(clip.store.frames), 'frame')} to {export}. In CVAT:")
        print(f"  1. Make a task of the whole clip, with these labels: {', '.join(labels) or 'any'}")
        print("  2. Upload the file as 'CVAT 1.1'.")
        print(f"  3. Correct each frame that has a box called '{MARKER}', and then delete that box.")
        print("     A track that you add must be a key frame, or outside, in each of these frames.")
        print("  4. Export the task as 'CVAT for video 1.1'.")
        print(f"Next: {typed('label', files.run, '--sequence', clip.name, '--import', 'FILE')}")


def _print_progress(run: Path, clips: list[Clip], named: list[str]) -> None:
    for clip in clips:
        done, total = len(clip.store.confirmed), len(clip.store.frames)
        place = f", in {clip.store.files.confirmed}" if done else ""
        print(f"{clip.name}: {done} of {counted(total, 'frame')} confirmed{place}")
    if any(clip.store.confirmed != clip.store.frames for clip in clips):
        print(f"To go on: {typed('label', run, *(word for name in named for word in ('--sequence', name)))}")
    if any(clip.store.confirmed for clip in clips):
        print(f"Next: {typed('report', run)}")
