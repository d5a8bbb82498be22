"""What the segmentation remembers of a target, and what it measures on the target's pixels."""

from dataclasses import dataclass, field

import numpy as np

from mottrack.core.arrays import Array, Floats, Image, Ints

COLOUR_BINS = 8**3


@dataclass
class Target:
    """`key` names the target for good, and `reference` is the appearance model's.

    `colours` is the histogram of eq. 5. `offset` leads from the box's centre to the centroid of the target's
    pixels, in box widths and heights. `velocity` is their mean flow in the frame's pixels a second, if known.
    """

    key: int
    reference: Array
    colours: Floats
    offset: Floats = field(default_factory=lambda: np.zeros(2))
    velocity: Floats | None = None
    frames: int = 1


def colour_bins(colours: Image | Floats) -> Ints:
    """The function h of eq. 5: eight levels for each of blue, green and red."""
    return (colours.astype(int) >> 5) @ np.array([64, 8, 1])


def colour_histogram(colours: Image) -> Floats:
    """Eq. 5 for a target's K×3 pixels."""
    return np.bincount(colour_bins(colours), minlength=COLOUR_BINS) / max(len(colours), 1)
