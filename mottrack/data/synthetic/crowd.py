"""Walkers who enter, cross, pass behind a signpost and leave, seen in perspective."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mottrack.core.arrays import Floats, Image
from mottrack.core.boxes import share_in_image
from mottrack.core.params import param
from mottrack.core.tracks import Tracks
from mottrack.data.synthetic.detector import DetectedSceneParams, simulate_detections, visible_shares
from mottrack.data.synthetic.scene import Scene
from mottrack.data.synthetic.street import KERB, POSES, paint_signpost, paint_street, paint_walker

# Lengths are shares of the image's height. A walker's height is proportional to the feet's distance below
# the horizon.
_HORIZON = 0.1
_STATURE = 0.38
_ASPECT = 0.385
_NEAREST, _FARTHEST = 0.97, KERB + 0.14
_STRIDES_PER_SECOND = 1.1


class CrowdParams(DetectedSceneParams):
    targets: int = param(8, "How many walkers are in view at once; whoever leaves is replaced.", ge=1, le=500)
    frames: int = param(250, "The length of the scene.", ge=1, le=100_000)
    width: int = param(640, "Width of the 4:3 image.", ge=80, le=8000)
    occluder: bool = param(True, "Whether a signpost stands in the square.")


class Crowd(Scene):
    """Walkers who cross a square and pass behind a signpost, with a noisy detector.

    The truth holds every walker who is at least half inside the image, hidden or not.
    """

    Params = CrowdParams
    params: CrowdParams
    default_name = "crowd"

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.length = self.params.frames
        self.size = width, height = self.params.width, self.params.width * 3 // 4
        signpost = [0.58 * width, 0.36 * height, 0.085 * height, 0.48 * height]
        self._scenery = np.array([signpost] if self.params.occluder else []).reshape(-1, 4)
        self._walkers = self._populate()
        self._poses: dict[int, list[Image]] = {}
        counted = share_in_image(self._walkers.boxes, self.size) >= 0.5
        self.ground_truth = self._walkers.select(counted)
        visible = np.concatenate([self._visible(number) for number in range(1, self.length + 1)])
        self.detections = simulate_detections(
            self.ground_truth, visible[counted], self.size, self.params, self.generator(2)
        )

    def paint_backdrop(self) -> Image:
        return paint_street(self.size, self.generator(1))

    def layers(self, number: int) -> Iterator[tuple[int, Image, Floats]]:
        present = self._walkers.at(number)
        self._poses = {
            name: self._poses.get(name) or paint_walker(self.generator(3, name))
            for name in present.ids.tolist()
        }
        step = int(number / self.fps * _STRIDES_PER_SECOND * POSES)
        layers = [(0, paint_signpost(), box) for box in self._scenery]
        for name, box in zip(present.ids.tolist(), present.boxes, strict=True):
            layers.append((name, self._poses[name][(step + 3 * name) % POSES], box))
        return iter(sorted(layers, key=lambda layer: layer[2][1] + layer[2][3]))

    def _populate(self) -> Tracks:
        walks: list[Tracks] = []
        for place in range(self.params.targets):
            rng, first = self.generator(0, place), 1
            while first <= self.length:
                boxes = self._walk(rng, from_edge=first > 1)[: self.length - first + 1]
                walks.append(Tracks(first + np.arange(len(boxes)), len(walks) + 1, boxes))
                first += len(boxes) + round(rng.uniform(0, 0.5) * self.fps)
        return Tracks.concatenate(walks)

    def _walk(self, rng: np.random.Generator, from_edge: bool) -> Floats:
        """One walker's boxes until they have left: a swaying path, at a pace that rises and falls."""
        width = self.size[0] / self.size[1]
        seconds = np.arange(math.ceil(40 * self.fps)) / self.fps

        def sway(period: float) -> Floats:
            return np.sin(2 * np.pi * (seconds / (period * rng.uniform(0.7, 1.4)) + rng.random()))

        middle, reach = (_NEAREST + _FARTHEST) / 2, (_NEAREST - _FARTHEST) / 2
        feet = middle + reach * (0.9 * sway(45) + 0.1 * sway(7))
        heights = _STATURE * rng.uniform(0.92, 1.08) * (feet - _HORIZON)
        widths = _ASPECT * heights
        pace = rng.uniform(0.6, 1.0) * heights * (1 + 0.3 * sway(5))
        x = (-widths[0] / 2 if from_edge else rng.uniform(0.05, 0.8) * width) + np.cumsum(pace) / self.fps
        inside = x - widths / 2 < width
        x = x if rng.random() < 0.5 else width - x
        return np.column_stack([x - widths / 2, feet - heights, widths, heights])[inside] * self.size[1]

    def _visible(self, number: int) -> Floats:
        walkers = self._walkers.at(number).boxes
        boxes = np.concatenate([walkers, self._scenery])
        return visible_shares(boxes, -(boxes[:, 1] + boxes[:, 3]))[: len(walkers)]
