"""Scenes with exact ground truth, rendered when a frame's pixels are asked for."""

from typing import Any

from mottrack.core.registry import Registry
from mottrack.data.synthetic.scene import Scene

SCENES = Registry(
    "synthetic scene",
    "mottrack.scenes",
    {
        "balls": "mottrack.data.synthetic.balls:Balls",
        "3123": "mottrack.data.synthetic.balls:HiddenBall",
        "crowd": "mottrack.data.synthetic.crowd:Crowd",
    },
)


def synthetic_sequence(scene: str | int, **options: Any) -> Scene:
    """The scene `balls`, `3123` or `crowd`. The same options always give the same footage."""
    name = str(scene)  # YAML reads 3123 as a number
    SCENES.check(name, options)
    return SCENES.load(name)(**options)
