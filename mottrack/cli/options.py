"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigFile = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", help="The experiment; by default the demo.")
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", metavar="N", min=1, help="Worker processes; by default one a core."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="URL", help="Run on the Dask cluster with this scheduler address.")
]

DetectionsFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Read detections from this file.")]
DetectorName = Annotated[
    str | None, typer.Option(metavar="NAME", help="background, onnx, oracle, or module:function.")
]
Model = Annotated[
    Path | None,
    typer.Option(metavar="NAME|FILE", help="The onnx detector's model: yolox-nano, yolox-s or an ONNX file."),
]
Reid = Annotated[
    Path | None,
    typer.Option(metavar="NAME|FILE", help="A re-identification model: person-reid or an ONNX file."),
]
Classes = Annotated[
    str | None,
    typer.Option(
        metavar="A,B", help="Classes to keep, by name or number, or 'all'. Default for onnx: person."
    ),
]
DetectEvery = Annotated[int, typer.Option(metavar="N", min=1, help="Detect only on every Nth frame.")]
Fps = Annotated[
    float | None,
    typer.Option(metavar="RATE", help="Frames a second, if the footage states none or a wrong one."),
]
MaxFrames = Annotated[int | None, typer.Option(metavar="N", min=1, help="Stop after this many frames.")]

Trail = Annotated[float, typer.Option(metavar="SECONDS", min=0, help="Length of the trails in the video.")]
Masks = Annotated[bool, typer.Option("--masks", help="Draw each target's pixels (spa).")]
Particles = Annotated[bool, typer.Option("--particles", help="Draw the particles of a particle filter.")]
Points = Annotated[bool, typer.Option("--points", help="Draw the skeleton points (spa).")]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="The tracker's random seed.")]
