"""NanoDet's head: for each grid cell a score a class, and a distribution over the distance to each side."""

from typing import Self

import numpy as np
from scipy.special import softmax

from mottrack.core.arrays import Array
from mottrack.core.network import Outputs
from mottrack.detectors.onnx.head import Candidates, Head, Size, are_fractions, from_corners, grid, strides_of

_BINS = (8, 11, 17)  # reg_max + 1 in the published configs


class NanoDetHead(Head):
    """`parts` name the outputs that hold (scores, distances), finest stride first; one may hold both."""

    layout = "nanodet"
    scalings = ("imagenet-bgr", "bgr-255")

    def __init__(self, parts: list[tuple[str, str]], classes: int, bins: int, size: Size, cells: int) -> None:
        self._parts, self.class_count, self._bins = parts, classes, bins
        strides = strides_of(cells, size)
        assert strides is not None
        self._cells = grid(size, strides)
        # NanoDet-Plus, which added a fourth stride, measures from a cell's corner and not from its middle.
        is_plus = len(parts) == 1 and len(strides) == 4
        self._origin = 0.0 if is_plus else 0.5
        self.fit = "stretched" if is_plus else "centred"

    @classmethod
    def of(cls, outputs: Outputs, size: Size) -> Self | None:
        """The head that gave these outputs, if it is NanoDet's."""
        if any(output.ndim != 3 or len(output) != 1 for output in outputs.values()):
            return None
        counts = sorted({output.shape[1] for output in outputs.values()}, reverse=True)
        if strides_of(sum(counts), size) is None:
            return None
        if len(outputs) == 1:
            ((name, table),) = outputs.items()
            for bins in _BINS:
                classes = table.shape[2] - 4 * bins
                if classes > 0 and are_fractions(table[..., :classes]) and not are_fractions(table):
                    return cls([(name, name)], classes, bins, size, counts[0])
            return None
        levels = [[name for name in outputs if outputs[name].shape[1] == count] for count in counts]
        if len(levels) < 3 or any(len(names) != 2 for names in levels):
            return None
        parts = [(a, b) if are_fractions(outputs[a]) else (b, a) for a, b in levels]
        widths = {(outputs[scores].shape[2], outputs[distances].shape[2] / 4) for scores, distances in parts}
        classes, bins = widths.pop()
        return cls(parts, classes, int(bins), size, sum(counts)) if not widths and bins in _BINS else None

    def read(self, outputs: Outputs, min_score: float) -> Candidates:
        by_class = np.vstack([outputs[name][0, :, : self.class_count] for name, _ in self._parts])
        rows, scores, classes = self._best_classes(by_class, min_score)
        logits = np.vstack([outputs[name][0, :, -4 * self._bins :] for _, name in self._parts])[rows]
        cells = self._cells[rows]
        corners = np.tile(cells[:, :2] + self._origin, 2) + self._distances(logits) * (-1, -1, 1, 1)
        return self._candidates(from_corners(corners * cells[:, 2:]), scores, classes)

    def _distances(self, logits: Array) -> Array:
        """The expected number of cells to the left, top, right and bottom side."""
        return softmax(logits.reshape(-1, 4, self._bins).astype(float), axis=2) @ np.arange(self._bins)
