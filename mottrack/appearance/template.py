"""The probabilistic appearance model: a colour template M and a probability mask P (after Senior et al.)."""

import numpy as np

from mottrack.appearance.base import AppearanceModel
from mottrack.core.arrays import Array, Floats, Image, Ints
from mottrack.core.frame import Frame
from mottrack.core.kernels import fast_kernel, inner_kernel, kernel, run_split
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
        agreements = np.empty(candidates.shape[:2])
        run_split(
            _match_candidates,
            len(candidates),
            frame.image,
            _checked(owners),
            np.require(references, np.float32, ["C", "W"]),
            np.require(candidates, np.float64, ["C", "W"]),
            0.5 / self.params.colour_sigma**2,
            agreements,
            grain=8,
        )
        return _distance(agreements)

    def adapt(
        self, frame: Frame, references: Array, boxes: Floats, rates: Floats, owners: Ints | None = None
    ) -> Array:
        """Colours learn from own pixels only. Probabilities rise there, and fall on the background."""
        colours, own, empty = self._sample(frame, boxes, owners)
        adapted = np.array(references, np.float32)
        shape_rates = rates * (owners is not None) * _shows_shape(own).ravel()
        _blend(adapted, colours, own, empty, np.array(rates, float), shape_rates)
        return adapted

    def likeness(self, colours: Floats, others: Floats) -> Floats:
        """1 for equal colours, falling towards 0 with heavy tails, so that no one pixel decides a match."""
        return 1 / (1 + np.square(colours - others).sum(axis=-1) * (0.5 / self.params.colour_sigma**2))

    def _sample(self, frame: Frame, boxes: Floats, owners: Ints | None) -> tuple[Floats, Array, Array]:
        """Each cell's colour, whether it is its target's own, and whether it is background."""
        colours, own, empty = _sample_cells(
            frame.image, _checked(owners), np.array(boxes, float), self.params.cells
        )
        return colours, own & _ellipse(self.params.cells) if owners is None else own, empty


def _checked(owners: Ints | None) -> Ints:
    return _NO_OWNERS if owners is None else np.require(owners, OWNER, ["C", "W"])


def _ellipse(cells: int) -> Array:
    squares = np.square((2 * np.arange(cells) + 1) / cells - 1)
    return squares + squares[:, None] <= 1


def _shows_shape(own: Array) -> Array:
    return own.mean(axis=(1, 2), keepdims=True) >= _LEAST_OWNED


def _distance(agreements: Floats) -> Floats:
    return np.sqrt(np.maximum(1 - agreements, 0))


@fast_kernel
def _sample_cells(image: Image, owners: Ints, boxes: Floats, cells: int) -> tuple[Floats, Array, Array]:
    colours = np.empty((len(boxes), cells, cells, 3), np.float32)
    own, empty = np.zeros(colours.shape[:3], np.bool_), np.zeros(colours.shape[:3], np.bool_)
    for n in range(len(boxes)):
        for i in range(cells):
            for j in range(cells):
                x = int(np.floor(boxes[n, 0] + boxes[n, 2] * (j + 0.5) / cells))
                y = int(np.floor(boxes[n, 1] + boxes[n, 3] * (i + 0.5) / cells))
                row, column = min(max(y, 0), len(image) - 1), min(max(x, 0), image.shape[1] - 1)
                for channel in range(3):
                    colours[n, i, j, channel] = image[row, column, channel]
                if row == y and column == x:
                    owner = owners[y, x] if owners.size else ANYONE
                    own[n, i, j], empty[n, i, j] = owner == n + 1 or owner == ANYONE, owner == BACKGROUND
    return colours, own, empty


@fast_kernel
def _blend(
    templates: Array, colours: Floats, own: Array, empty: Array, rates: Floats, shape_rates: Floats
) -> None:
    for n in range(len(templates)):
        for i in range(templates.shape[1]):
            for j in range(templates.shape[2]):
                presence = templates[n, i, j, PRESENCE]
                # A cell that the target has seldom covered has no colour worth keeping.
                kept = (1 - rates[n]) * min(presence / _START_PRESENCE, 1.0)
                share = own[n, i, j] * rates[n] / max(rates[n] + kept, 1e-9)
                for c in range(3):
                    templates[n, i, j, c] += share * (colours[n, i, j, c] - templates[n, i, j, c])
                change = own[n, i, j] * (1 - presence) - empty[n, i, j] * presence
                templates[n, i, j, PRESENCE] += shape_rates[n] * change


@kernel
def _match_candidates(
    start: int,
    stop: int,
    image: Image,
    owners: Ints,
    templates: Array,
    boxes: Floats,
    sharpness: float,
    agreements: Floats,
) -> None:
    """The mean, weighted by P, of how well each cell agrees with the pixel under it."""
    cells = templates.shape[1]
    columns, under = np.empty(cells, np.uint32), np.empty((cells, cells), np.uint32)
    planes = np.empty((4, cells * cells), np.float32)
    for target in range(start, stop):
        for cell in range(cells * cells):
            for channel in range(4):
                planes[channel, cell] = templates[target, cell // cells, cell % cells, channel]
        left, right = _span(boxes[target], 0, image.shape[1])
        top, bottom = _span(boxes[target], 1, image.shape[0])
        patch = _packed(image, owners, target + 1, top, bottom, left, right)
        for n in range(boxes.shape[1]):
            x, y, width, height = boxes[target, n]
            for j in range(cells):
                columns[j] = min(max(np.floor(x + width * (j + 0.5) / cells) - left + 1, 0), right - left + 1)
            for i in range(cells):
                row = np.uint32(
                    min(max(np.floor(y + height * (i + 0.5) / cells) - top + 1, 0), bottom - top + 1)
                )
                for j in range(cells):
                    under[i, j] = patch[row, columns[j]]
            agreements[target, n] = _agreement(under.ravel(), planes, sharpness)


@inner_kernel
def _span(boxes: Floats, axis: int, length: int) -> tuple[int, int]:
    """The pixels that some boxes cover along an axis."""
    first, last = float(length), 0.0
    for n in range(len(boxes)):
        first, last = min(first, boxes[n, axis]), max(last, boxes[n, axis] + boxes[n, 2 + axis] + 1)
    start = int(max(first, 0.0))
    return start, max(int(min(last, length)), start)


@inner_kernel
def _packed(image: Image, owners: Ints, label: int, top: int, bottom: int, left: int, right: int) -> Array:
    """A patch with each pixel's colour and kind in one word, and a border that stands for all beyond it."""
    patch = np.full((bottom - top + 2, right - left + 2), _ON_HIDDEN << 24, np.uint32)
    for y in range(top, bottom):
        words, colours = patch[y - top + 1, 1:], image[y].ravel()[3 * left :]
        for x in range(right - left):
            words[x] = colours[3 * x] | colours[3 * x + 1] << 8 | colours[3 * x + 2] << 16
        if owners.size == 0:
            for x in range(right - left):
                words[x] |= _ON_UNKNOWN << 24
            continue
        found = owners[y, left:]
        for x in range(right - left):
            is_own = (found[x] == label) | (found[x] == ANYONE)
            words[x] |= (
                _ON_OWN if is_own else _ON_BACKGROUND if found[x] == BACKGROUND else _ON_HIDDEN
            ) << 24
    return patch


@inner_kernel
def _agreement(words: Array, planes: Array, sharpness: float) -> float:
    """How well the packed pixels under one box agree with a template."""
    one, total, weight = np.float32(1), np.float32(0), np.float32(1e-9)
    for cell in range(len(words)):
        error, kind = np.float32(0), np.uint8(words[cell] >> 24)
        for channel in range(3):
            difference = np.float32(np.uint8(words[cell] >> 8 * channel)) - planes[channel, cell]
            error += difference * difference
        agreement = one / (one + error * np.float32(sharpness))
        if kind == _ON_OWN:
            agreement = np.float32(_OWN) + np.float32(1 - _OWN) * agreement
        if kind == _ON_BACKGROUND:
            agreement *= np.float32(_MISSED)
        if kind == _ON_HIDDEN:
            agreement = np.float32(_HIDDEN)
        total += planes[PRESENCE, cell] * agreement
        weight += planes[PRESENCE, cell]
    return float(total / weight)
