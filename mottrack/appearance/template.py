"""The probabilistic appearance model: a colour template M and a probability mask P (after Senior et al.)."""

import numpy as np

from mottrack.appearance.base import AppearanceModel
from mottrack.core.arrays import Array, Bools, Floats, Image, Ints
from mottrack.core.frame import Frame
from mottrack.core.kernels import kernel, run_split
from mottrack.core.params import Params, param

# An owner map has k + 1 on the pixels of the k-th target, and these values elsewhere.
BACKGROUND, ANYONE, STRANGER = 0, -1, -2
OWNER = np.int16

COLOUR, PRESENCE = slice(0, 3), 3
_START_PRESENCE = 0.4
_LEAST_OWNED = 0.08  # a box with fewer of its target's pixels than this says nothing about the shape
_NO_OWNERS = np.zeros((0, 0), OWNER)

# A cell's agreement: at least this on an own pixel, this under another target or off the image, and at most
# this on the background, where the foreground model may have missed the target.
_OWN, _HIDDEN, _MISSED = 0.5, 0.3, 0.3
_ON_HIDDEN, _ON_OWN, _ON_BACKGROUND, _ON_UNKNOWN = range(4)  # kinds of pixel
_WHOLE = 2**30  # agreements are summed as integers, which vectorise and round alike in any order


class TemplateParams(Params):
    cells: int = param(20, "Cells along each side of the box.", ge=4, le=128)
    colour_sigma: float = param(30.0, "Distance in RGB at which a pixel stops matching its cell.", gt=0)


class ProbabilisticTemplate(AppearanceModel):
    """For each cell of a box, the target's colour there and the probability that the target covers it.

    Given `owners`, a map of whose each pixel is, a target is matched on and learns from its own pixels only.
    Without one, its shape is taken to be the ellipse in its box.
    """

    Params = TemplateParams
    params: TemplateParams

    def describe(self, frame: Frame, boxes: Floats, owners: Ints | None = None) -> Array:
        """M × cells × cells × (blue, green, red, probability)."""
        colours, own, _ = self._sample(frame, boxes, owners)
        shape = np.where(_shows_shape(own), own, _ellipse(self.params.cells))
        return np.concatenate([colours, _START_PRESENCE * shape[..., None]], axis=-1, dtype=np.float32)

    def compare(self, references: Array, others: Array) -> Floats:
        result = np.empty((len(references), len(others)))
        for row, reference in enumerate(references):
            presence = reference[..., PRESENCE]
            agreement = presence * self.likeness(reference[..., COLOUR], others[..., COLOUR])
            result[row] = agreement.sum(axis=(1, 2)) / max(presence.sum(), 1e-9)
        return _distance(result)

    def distances(
        self, frame: Frame, references: Array, candidates: Floats, owners: Ints | None = None
    ) -> Floats:
        agreements, cells = np.empty(candidates.shape[:2]), references.shape[1]
        candidates = np.array(candidates, float, order="C")
        planes = np.array(references.reshape(-1, cells**2, 4).swapaxes(1, 2), np.float32, order="C")
        planes[:, PRESENCE] *= _WHOLE / (planes[:, PRESENCE].sum(axis=1, keepdims=True) + 1e-9)
        sharpness = np.float32(0.5 / self.params.colour_sigma**2)

        def match(start: int, stop: int) -> None:
            columns, under = np.empty(cells, np.uint32), np.empty(cells**2, np.uint32)
            for target in range(start, stop):
                patch, left, top = _patch_under(candidates[target], frame.image, owners, target + 1)
                _match_boxes(
                    patch,
                    left,
                    top,
                    candidates[target],
                    planes[target],
                    sharpness,
                    columns,
                    under,
                    agreements[target],
                )

        run_split(match, len(candidates), grain=8)
        return _distance(agreements)

    def adapt(
        self, frame: Frame, references: Array, boxes: Floats, rates: Floats, owners: Ints | None = None
    ) -> Array:
        """Colours learn from own pixels only. Probabilities rise there, and fall on the background."""
        colours, own, empty = self._sample(frame, boxes, owners)
        adapted = np.array(references, np.float32, order="C")
        shape_rates = rates * (owners is not None) * _shows_shape(own).ravel()
        cells = adapted.reshape(-1, 4), colours.reshape(-1, 3), own.ravel(), empty.ravel()
        _blend(*cells, np.array(rates, float), shape_rates)
        return adapted

    def likeness(self, colours: Floats, others: Floats) -> Floats:
        """1 for equal colours, falling towards 0 with heavy tails, so that no one pixel decides a match."""
        return 1 / (1 + np.square(colours - others).sum(axis=-1) * (0.5 / self.params.colour_sigma**2))

    def _sample(self, frame: Frame, boxes: Floats, owners: Ints | None) -> tuple[Image, Bools, Bools]:
        """Each cell's colour, whether it is its target's own, and whether it is background."""
        cells, (height, width) = self.params.cells, frame.image.shape[:2]
        boxes = np.asarray(boxes, float)
        places = np.floor(boxes[:, :2, None] + boxes[:, 2:, None] * (np.arange(cells) + 0.5) / cells)
        nearest = np.minimum(np.maximum(places, 0), ((width - 1,), (height - 1,))).astype(int)
        pixels, is_inside = width * nearest[:, 1, :, None] + nearest[:, 0, None], nearest == places
        inside = is_inside[:, 1, :, None] & is_inside[:, 0, None]
        colours = frame.image.reshape(-1, 3).take(pixels, axis=0)
        if owners is None:
            return colours, inside & _ellipse(cells), np.zeros_like(inside)
        found, labels = owners.take(pixels), np.arange(1, len(boxes) + 1)[:, None, None]
        return colours, inside & ((found == labels) | (found == ANYONE)), inside & (found == BACKGROUND)


def _ellipse(cells: int) -> Array:
    squares = np.square((2 * np.arange(cells) + 1) / cells - 1)
    return squares + squares[:, None] <= 1


def _shows_shape(own: Array) -> Array:
    return own.sum(axis=(1, 2), keepdims=True) >= _LEAST_OWNED * own.shape[1] ** 2


def _distance(agreements: Floats) -> Floats:
    return np.sqrt(np.maximum(1 - agreements, 0))


def _patch_under(boxes: Floats, image: Image, owners: Ints | None, label: int) -> tuple[Array, int, int]:
    """The pixels that some boxes cover, each with its colour and kind in one word, and their left and top.

    A border of one pixel stands for all that is off the image.
    """
    left, right, top, bottom = (*_span(boxes, 0, image.shape[1]), *_span(boxes, 1, image.shape[0]))
    patch = np.empty((bottom - top + 2, right - left + 2), np.uint32)
    patch.fill(_ON_HIDDEN << 24)
    _pack(image, _NO_OWNERS if owners is None else np.asarray(owners, OWNER), label, left, top, patch)
    return patch, left - 1, top - 1


@kernel
def _span(boxes: Floats, axis: int, length: int) -> tuple[int, int]:
    """The pixels that some boxes cover along an axis."""
    first, last = float(length), 0.0
    for n in range(len(boxes)):
        first, last = min(first, boxes[n, axis]), max(last, boxes[n, axis] + boxes[n, 2 + axis] + 1)
    start = max(first, 0.0)
    return int(start), int(max(min(last, float(length)), start))


@kernel
def _pack(image: Image, owners: Ints, label: int, left: int, top: int, patch: Array) -> None:
    for i in range(1, len(patch) - 1):
        for j in range(1, patch.shape[1] - 1):
            y, x, kind = np.uint32(top + i - 1), np.uint32(left + j - 1), _ON_UNKNOWN
            if len(owners):
                is_own = (owners[y, x] == label) | (owners[y, x] == ANYONE)
                kind = _ON_OWN if is_own else _ON_BACKGROUND if owners[y, x] == BACKGROUND else _ON_HIDDEN
            patch[i, j] = image[y, x, 0] | image[y, x, 1] << 8 | image[y, x, 2] << 16 | kind << 24


@kernel
def _match_boxes(
    patch: Array,
    left: int,
    top: int,
    boxes: Floats,
    planes: Array,
    sharpness: np.float32,
    columns: Ints,
    under: Array,
    agreements: Floats,
) -> None:
    """For each box the mean, weighted by P, of how well each cell agrees with the pixel `under` it."""
    cells, one = len(columns), np.float32(1)
    for n in range(len(boxes)):
        x, y, width, height = boxes[n, 0] - left, boxes[n, 1] - top, boxes[n, 2] / cells, boxes[n, 3] / cells
        for j in range(cells):
            columns[j] = np.int32(min(max(x + width * (j + 0.5), 0.0), patch.shape[1] - 1.0))
        for i in range(cells):
            row = np.uint32(min(max(y + height * (i + 0.5), 0.0), len(patch) - 1.0))
            for j in range(cells):
                under[np.uint64(i * cells + j)] = patch[row, columns[j]]
        total = np.int32(0)
        for cell in range(len(under)):
            error, kind = np.float32(0), np.uint8(under[cell] >> 24)
            for channel in range(3):
                difference = np.uint8(under[cell] >> 8 * channel) - planes[channel, cell]
                error += difference * difference
            agreement = one / (one + error * sharpness)
            if kind == _ON_OWN:
                agreement = np.float32(_OWN) + np.float32(1 - _OWN) * agreement
            if kind == _ON_BACKGROUND:
                agreement *= np.float32(_MISSED)
            if kind == _ON_HIDDEN:
                agreement = np.float32(_HIDDEN)
            total = np.int32(total + np.int32(planes[PRESENCE, cell] * agreement))
        agreements[n] = total / _WHOLE


@kernel
def _blend(
    cells: Array, colours: Image, own: Bools, empty: Bools, rates: Floats, shape_rates: Floats
) -> None:
    """`cells` are those of all templates in a row."""
    for cell in range(len(cells)):
        target, presence = cell * len(rates) // len(cells), cells[cell, PRESENCE]
        if own[cell]:
            # A cell that the target has seldom covered has no colour worth keeping.
            kept = (1 - rates[target]) * min(presence / _START_PRESENCE, 1.0)
            share = rates[target] / max(rates[target] + kept, 1e-9)
            for channel in range(3):
                cells[cell, channel] += share * (colours[cell, channel] - cells[cell, channel])
        if own[cell] or empty[cell]:
            cells[cell, PRESENCE] += shape_rates[target] * (own[cell] - presence)
