"""Plug-ins that cost nothing to run, for tests of the runner. Detections come in the order of their ids."""

import os
import time
from pathlib import Path
from typing import Literal

import numpy as np

from mottrack import Detections, Detector, Params, Tracker, Tracks, param


class EchoParams(Params):
    shift: float = param(0.0, "Pixels to the right.", ge=-100, le=100, tune=(-8, 8))
    colour: Literal["red", "blue"] = param("red", "Does nothing.", paper="blue", tune=("red", "blue"))


class Echo(Tracker):
    """Gives the detections back."""

    Params = EchoParams
    deterministic = True

    def step(self, frame, detections):
        boxes = detections.boxes + np.array([self.params.shift, 0, 0, 0])
        return Tracks(frame.number, np.arange(1, len(boxes) + 1), boxes)


class Shaky(Echo):
    """Adds noise, which passes through BLAS and depends on the pixels if there are any."""

    deterministic = False

    def step(self, frame, detections):
        found = super().step(frame, detections)
        noise = self.rng.normal(size=(len(found), 400)) @ self.rng.normal(size=(400, 4)) / 40
        light = frame.grey.mean() / 255 if frame.has_image else 0
        return Tracks(frame.number, found.ids, found.boxes + noise + light)


class Still(Tracker):
    """Stays on its start boxes."""

    starts_from = ("boxes",)
    deterministic = True

    def step(self, frame, detections):
        return Tracks(frame.number, self.start_boxes.ids, self.start_boxes.boxes)


class Raises(Echo):
    """Has a bug that shows in frame 3, unless it shifts to the left."""

    def step(self, frame, detections):
        if frame.number == 3 and self.params.shift >= 0:
            raise ZeroDivisionError("a bug")
        return super().step(frame, detections)


class Crashes(Echo):
    """Takes its process down."""

    def step(self, frame, detections):
        os._exit(3)


class WaitsParams(EchoParams):
    flag: str = param("", "While this file exists, the tracker writes its process id there and waits.")


class Waits(Shaky):
    """Stands still on footage at 7 frames a second, so that a test can interrupt it at a known point."""

    Params = WaitsParams

    def step(self, frame, detections):
        flag = Path(self.params.flag)
        if frame.fps == 7 and flag.is_file():
            if not flag.read_text():
                flag.write_text(str(os.getpid()))
            while flag.exists():
                time.sleep(0.02)
        return super().step(frame, detections)


def one_box(image, log):
    """A detector that notes each call."""
    with Path(log).open("a") as file:
        file.write(".")
    return [[10.123456, 10, 20, 30, 0.9]]


class Labeller(Echo):
    """Gives the detections back with their classes, and the first number of each embedding as its score."""

    def step(self, frame, detections):
        scores = 0.5 if detections.embeddings is None else detections.embeddings[:, 0]
        ids = np.arange(1, len(detections) + 1)
        return Tracks(frame.number, ids, detections.boxes, scores, detections.classes)


class Embedding(Detector):
    """Finds a cat and a dog, whose embeddings count the times that it has run."""

    runs = 0

    def find(self, frame):
        self.runs += 1
        boxes, embeddings = [[0, 0, 9, 9], [20, 0, 9, 9]], [[self.runs, 0], [-self.runs, 0]]
        return Detections(boxes, 0.9, [0, 1], class_names=["cat", "dog"], embeddings=embeddings)
