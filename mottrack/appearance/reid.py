"""A re-identification network, which turns the pixels of a box into an embedding."""

import os
import re
from functools import lru_cache, partial
from pathlib import Path
from typing import Literal

import numpy as np

from mottrack.core.arrays import Array, Floats, Image
from mottrack.core.errors import InputError
from mottrack.core.frame import Frame
from mottrack.core.models import model_file
from mottrack.core.network import Network, Outputs, Scaling
from mottrack.core.opencv import cv2

_USUAL_SCALINGS: tuple[Scaling, ...] = ("imagenet", "bgr-255", "rgb-1")
_OPEN = -1  # stands for a side that the model leaves free
_EMBEDDING_NAME = re.compile("emb|feat|reid|descr", re.IGNORECASE)
_FIGURES = 6
_CLEARLY_BETTER = 1.5  # a ratio of contrasts; the order of the channels alone moves it by up to 1.2
_CONSTANT = 1e-6  # a cosine distance that rounding explains
_STORE = "embeddings"


class ReidNetwork:
    """An ONNX model with one image in and one vector out. It is tried out on drawn figures as it loads.

    `size` is the (width, height) of a crop, for the sides that the model leaves free.
    """

    def __init__(self, path: Path, scaling: Scaling | Literal["auto"], size: tuple[int, int]) -> None:
        self._network = network = Network(path, _OPEN)
        width, height = network.size
        network.size = size[0] if width == _OPEN else width, size[1] if height == _OPEN else height
        figures = _draw_figures(network.size)
        outputs = network.run(figures[0], "imagenet" if scaling == "auto" else scaling)
        self._output = _embedding_output(outputs)
        self.length = outputs[self._output].size
        self.scaling = self._best_scaling(figures, _USUAL_SCALINGS if scaling == "auto" else (scaling,))

    def embed(self, frame: Frame, boxes: Floats) -> Array:
        """A row for each box, computed once for all trackers that see the frame."""
        store = frame.shared(_STORE, dict)

        def stored(box: Floats) -> Array:
            if (key := (self, box.tobytes())) not in store:
                store[key] = self._run(_crop(frame.image, box, self._network.size), self.scaling)
            return store[key]

        # Sharing each box by itself bills every tracker for just the embeddings that it uses.
        rows = [frame.shared((self, box.tobytes()), partial(stored, box)) for box in boxes]
        return np.array(rows).reshape(len(boxes), self.length)

    def _run(self, crop: Image, scaling: Scaling) -> Array:
        return self._network.run(crop, scaling)[self._output].astype(np.float32).ravel()

    def _best_scaling(self, figures: list[Image], scalings: tuple[Scaling, ...]) -> Scaling:
        """Fed pixels of the wrong scale, a network gives much the same answer for everyone."""
        contrasts: dict[Scaling, float] = {}
        fault = "its output is not finite"
        for scaling in scalings:
            vectors = np.array([self._run(figure, scaling) for figure in figures])
            if not np.isfinite(vectors).all():
                continue
            units = unit_vectors(vectors.astype(np.float64))
            distances = np.square(units[::2, None] - units[1::2]).sum(axis=2) / 2
            if distances.max() < _CONSTANT:
                fault = "its output is the same for every image"
            elif vectors.min() >= 0 and np.allclose(vectors.sum(axis=1), 1, atol=1e-3):
                raise InputError("it gives class probabilities; export it without its classifier")
            else:
                contrasts[scaling] = max(distances.mean() - distances.diagonal().mean(), 0.0)
        if not contrasts:
            raise InputError(fault)
        return next(one for one in contrasts if _CLEARLY_BETTER * contrasts[one] >= max(contrasts.values()))


def load_reid(file: str, scaling: Scaling | Literal["auto"], size: tuple[int, int]) -> ReidNetwork:
    """The network in this file, or of this name. A process loads it once, and again if the file changes."""
    path = model_file(file, "re-identification")
    stamp = (path.stat().st_mtime_ns, path.stat().st_size) if path.is_file() else None
    try:
        return _load(path.resolve(), scaling, size, (stamp, os.getpid(), cv2.getNumThreads()))
    except InputError as error:
        raise InputError(f"unsuitable for re-identification: {error.cause}", file) from None


def share_embeddings(frame: Frame, copy: Frame) -> None:
    """Let a tracker's own copy of a frame use the embeddings that others compute on the frame."""
    copy.shared(_STORE, lambda: frame.shared(_STORE, dict))


def unit_vectors(vectors: Array) -> Array:
    """Each vector at length 1, unless it is zero."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


@lru_cache(maxsize=4)
def _load(path: Path, scaling: Scaling | Literal["auto"], size: tuple[int, int], _: object) -> ReidNetwork:
    return ReidNetwork(path, scaling, size)


def _embedding_output(outputs: Outputs) -> str:
    """Beside a detector's boxes or a feature map, a vector counts only if it is named as an embedding."""
    vectors = [name for name, one in outputs.items() if one.squeeze().ndim == 1]
    named = [name for name in vectors if _EMBEDDING_NAME.search(name)]
    if named or len(vectors) == len(outputs):
        return (named or vectors)[0]
    shapes = ", ".join(f"'{name}' {'×'.join(map(str, one.shape)) or 1}" for name, one in outputs.items())
    raise InputError(
        f"it must give one vector for an image, but gives {shapes}; "
        "is it a detector, or a backbone without its pooling?"
    )


def _crop(image: Image, box: Floats, size: tuple[int, int]) -> Image:
    """The part of the box inside the image, or the nearest pixel, at this size."""
    last = np.array(image.shape[1::-1]) - 1
    left, top = start = np.clip(box[:2].round(), 0, last).astype(int)
    right, bottom = np.clip((box[:2] + box[2:]).round(), start + 1, last + 1).astype(int)
    return cv2.resize(image[top:bottom, left:right], size)


def _draw_figures(size: tuple[int, int]) -> list[Image]:
    """Walkers in different clothes, each twice in a row, in another stride and on another background."""
    rng, figures = np.random.default_rng(0), []
    for shirt, trousers in rng.integers(10, 230, (_FIGURES, 2, 3)).tolist():
        for x, stride in ((29, 3), (35, 12)):
            ground = rng.integers(70, 180) + rng.integers(-25, 25, (8, 4, 3))
            image = cv2.resize(ground.astype(np.uint8), (64, 128))
            for side in (-1, 1):
                cv2.line(image, (x + 5 * side, 66), (x + stride * side, 120), trousers, 11)
                cv2.line(image, (x + 12 * side, 28), (x + (13 + stride // 2) * side, 64), shirt, 7)
            cv2.rectangle(image, (x - 12, 23), (x + 12, 68), shirt, -1)
            cv2.ellipse(image, (x, 13), (7, 10), 0, 0, 360, (110, 135, 180), -1)
            figures.append(cv2.resize(image, size))
    return figures
