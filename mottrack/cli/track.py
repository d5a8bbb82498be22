"""`mottrack track`: one tracker on one video or folder."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mottrack.cli.frames import Masks, Particles, Points, Seed, Trail
from mottrack.core.errors import InputError


def command(
    source: Annotated[Path, Argument(help="A video, a folder of images, or a MOT or OTB folder.")],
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
    detections: Annotated[Path | None, Option(metavar="FILE", help="Read detections from this file.")] = None,
    detector: Annotated[
        str | None, Option(metavar="NAME", help="background, onnx, oracle, or module:function.")
    ] = None,
    model: Annotated[Path | None, Option(metavar="FILE", help="The ONNX model of the onnx detector.")] = None,
    classes: Annotated[
        str | None, Option(metavar="A,B", help="Classes that onnx keeps, or 'all'. Default: person.")
    ] = None,
    detector_param: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="A detector parameter; repeatable.")
    ] = None,
    fps: Annotated[
        float | None,
        Option(metavar="RATE", help="Frames a second, if the footage states none or a wrong one."),
    ] = None,
    max_frames: Annotated[int | None, Option(metavar="N", min=1, help="Stop after this many frames.")] = None,
    render: Annotated[Path | None, Option(metavar="FILE", help="Also write an annotated video.")] = None,
    trail: Trail = 2.0,
    masks: Masks = False,
    particles: Particles = False,
    points: Points = False,
) -> None:
    """Run one tracker on one video or folder.

    With no detector named, the folder's own detections are used, or else onnx if there is a --model, or else
    background.
    """
    from mottrack.cli.tracking import TrackRequest, run_request
    from mottrack.report.video.overlays import overlay_kinds

    kinds = overlay_kinds(masks=masks, particles=particles, points=points)
    if kinds and render is None:
        raise InputError("--masks, --particles and --points are drawn in the video, so add --render FILE")
    if detections is not None and (detector or model):
        raise InputError("give either --detections or a detector, not both")
    shortcuts = {"model": model and str(model), "classes": classes}
    run_request(
        TrackRequest(
            source=source,
            tracker=tracker,
            params=_settings(param, "--param"),
            seed=seed,
            link=link,
            boxes=[_box(text) for text in box] if box else None,
            detections=detections,
            detector=detector,
            detector_params=_settings(detector_param, "--detector-param")
            | {key: value for key, value in shortcuts.items() if value},
            fps=fps,
            max_frames=max_frames,
            output=output,
            video=render,
            trail=trail,
            kinds=kinds,
        )
    )


def _settings(pairs: list[str] | None, flag: str) -> dict[str, Any]:
    """Values are read as in a config: 400, 0.5, true, paper, [1, 2]."""
    import yaml

    settings = {}
    for pair in pairs or ():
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
