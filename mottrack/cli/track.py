"""`mottrack track`: one tracker on one video, folder, camera or stream."""

import signal
import sys
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from mottrack.cli.loading import loading_libraries
from mottrack.cli.options import (
    Classes,
    DetectEvery,
    DetectionsFile,
    DetectorName,
    Fps,
    Masks,
    MaxFrames,
    Model,
    Particles,
    Points,
    Reid,
    Seed,
    Trail,
)
from mottrack.cli.progress import tell, with_progress
from mottrack.core.errors import InputError

if TYPE_CHECKING:
    from mottrack.experiment.tracking.base import TrackResult

_FLAGS = {"boxes": "--box"} | {
    name: f"--{name.replace('_', '-')}"
    for name in (
        "detections",
        "detector",
        "model",
        "classes",
        "detect_every",
        "reid",
        "link",
        "reconnect",
        "output",
        "render",
    )
}


def command(
    source: Annotated[
        str,
        Argument(
            help="A video, a folder of images, a MOT or OTB folder, a camera number, or rtsp:// or http://."
        ),
    ],
    tracker: Annotated[
        str, Option("--tracker", "-t", metavar="NAME", help="See `mottrack list`; or module:Class.")
    ] = "bis-pf",
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="MOTChallenge text. Default: SEQUENCE-TRACKER.txt."),
    ] = None,
    param: Annotated[
        list[str] | None,
        Option("--param", "-p", metavar="KEY=VALUE", help="A tracker parameter; repeatable."),
    ] = None,
    seed: Seed = 0,
    link: Annotated[bool, Option("--link", help="Afterwards, merge broken tracks and fill gaps.")] = False,
    box: Annotated[
        list[str] | None,
        Option(metavar="X,Y,W,H", help="Follow this box of the first frame, in pixels from 0; repeatable."),
    ] = None,
    detections: DetectionsFile = None,
    detector: DetectorName = None,
    model: Model = None,
    classes: Classes = None,
    detector_param: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="A detector parameter; repeatable.")
    ] = None,
    detect_every: DetectEvery = 1,
    reid: Reid = None,
    fps: Fps = None,
    max_frames: MaxFrames = None,
    reconnect: Annotated[
        float | None,
        Option(metavar="SECONDS", help="How long to try to regain a lost stream, or inf. Default: 120."),
    ] = None,
    render: Annotated[Path | None, Option(metavar="FILE", help="Also write an annotated video.")] = None,
    trail: Trail = 2.0,
    masks: Masks = False,
    particles: Particles = False,
    points: Points = False,
) -> None:
    """Run one tracker on one video, folder, camera or stream.

    With no detector named, the folder's own detections are used, or else onnx if there is a --model, or else
    background.
    """
    with loading_libraries():
        from mottrack.data.live.address import LiveSource
        from mottrack.experiment.storage.names import file_name
        from mottrack.experiment.tracking import prepare
        from mottrack.experiment.tracking.request import TrackRequest, as_source
        from mottrack.trackers import TRACKERS

        TRACKERS.preload(tracker)
        if render:
            from mottrack.report.video.drawing import Panel
            from mottrack.report.video.overlays import Overlays, overlay_kinds
            from mottrack.report.video.rendering import Rendering

    if (masks or particles or points) and render is None:
        raise InputError("--masks, --particles and --points are drawn in the video, so add --render FILE")
    request = TrackRequest(
        source=as_source(source),
        tracker=tracker,
        params=_settings(param, "--param"),
        seed=seed,
        link=link,
        boxes=[_box(text) for text in box] if box else None,
        detections=detections,
        detector=detector,
        detector_params=_settings(detector_param, "--detector-param")
        | ({"model": str(model)} if model else {}),
        classes=classes or None,
        detect_every=detect_every,
        reid=reid,
        fps=fps,
        max_frames=max_frames,
        reconnect=reconnect,
        wants_tracks=False,
        spelling=_FLAGS,
    )
    if render and isinstance(request.source, LiveSource):
        raise InputError(
            "--render reads the frames again, and a stream's are gone; save the video and track the file"
        )
    with closing(prepare(request, tell)) as tracking:
        sequence = tracking.sequence
        output = output or Path(file_name(f"{sequence.name}-{tracker}") + ".txt")
        watch = partial(with_progress, total=min(filter(None, (sequence.length, max_frames)), default=None))
        hooks: dict[str, Any] = {"watch": partial(watch, activity="tracking")} if sys.stderr.isatty() else {}
        if render:
            rendering = Rendering(sequence, render, trail=trail, watch=watch)
            overlays = Overlays(overlay_kinds(masks=masks, particles=particles, points=points))
            hooks["observe"] = overlays.record
        tell(*filter(None, [tracking.choice]), *tracking.new_notes())
        result = tracking.run(output, **hooks)
    tell(*tracking.new_notes())
    _print_result(result, output)
    if render:
        rendering.add_panel(Panel("", result.tracks, overlays))
        tell(*rendering.notes)
        print(f"wrote {rendering.write(result.last_frame)}")


def _print_result(result: "TrackResult", output: Path) -> None:
    """Ends the command if the tracking stopped early."""
    print(f"wrote {output}: {result.summary}", file=sys.stdout if output.is_file() else sys.stderr)
    if result.stop is not None:
        tell(f"stopped after frame {result.last_frame}; the tracks so far are kept")
        raise Exit(128 + signal.SIGINT) if isinstance(result.stop, KeyboardInterrupt) else result.stop


def _settings(pairs: list[str] | None, flag: str) -> dict[str, Any]:
    """Values are read as in a config: 400, 0.5, true, paper, [1, 2]."""
    if not pairs:
        return {}
    import yaml

    settings = {}
    for pair in pairs:
        key, _, value = (part.strip() for part in pair.partition("="))
        if not key or not value:
            raise InputError(f"{flag} takes KEY=VALUE, not '{pair}'")
        try:
            settings[key] = yaml.safe_load(value)
        except (yaml.YAMLError, ValueError, RecursionError):
            raise InputError(f"{flag} {key}: cannot read the value '{value}'") from None
    return settings


def _box(text: str) -> list[float]:
    try:
        x, y, width, height = map(float, text.replace(",", " ").split())
    except ValueError:
        raise InputError(f"--box takes four numbers, X,Y,W,H, not '{text}'") from None
    return [x, y, width, height]
