"""What the segmentation remembers of a target, and the box that is shown for it."""

import math
from dataclasses import dataclass, field

import numpy as np

from mottrack.core.arrays import Array, Bools, Floats
from mottrack.core.boxes import from_centre_form, share_in_image, to_centre_form
from mottrack.trackers.evidence.context import visibility
from mottrack.trackers.spa.silhouettes import Silhouette

_PLAIN_FILL = 0.3  # a target that fills this much of its box is plainly in view
_LEAST_FOR_MOTION = 0.3
_UNLIKE, _ALIKE = 0.6, 0.9  # shares of the pixels whose colours are familiar
_SLACK = 1.2  # a colour is familiar up to this multiple of its usual area
_TELLING_SHARE = 0.4  # of the usual area

# Log odds added to a detection whose track owns its pixels, lies on background, or lies on other targets.
# The second is mild, since a target that has stood for long is background.
_OWNED_ODDS, _EMPTY_ODDS, _TAKEN_ODDS = 0.3, -0.7, -2.5
_ALL_TAKEN = 0.5  # share of the box

_INSIDE, _MOSTLY = 0.95, 0.5  # shares of a box

_OUTLINE_SECONDS = 0.5
_LEAST_FILL = 0.15
_CONTACT = 0.3  # a silhouette with this share of its border on other foreground counts 1/e
_HEIGHT_SURPRISE = 0.2  # a silhouette of quite another height is a fragment, or several targets
_LARGEST_CORRECTION = 0.4
_PRIOR_WEIGHT = 0.15  # of the box as it is
_RESIZE_RATE = 1.5  # a second
_GAINS = np.array([0.5, 0.8, 0.8, 0.8])  # how much of the outline's x, y, width and height a box takes on


class Outline:
    """The recent mean of how a target's silhouette lies in its box, as in `Silhouette.outline`."""

    def __init__(self) -> None:
        self._sum = np.zeros(4)
        self._weight = 0.0

    @property
    def mean(self) -> Floats:
        """It falls back to 0, the box itself, while no clear silhouette is seen."""
        return self._sum / (self._weight + _PRIOR_WEIGHT)

    def learn(self, silhouette: Silhouette | None, seconds: float) -> None:
        """Add one frame."""
        kept = math.exp(-seconds / _OUTLINE_SECONDS)
        self._sum *= kept
        self._weight *= kept
        if silhouette is not None and silhouette.fill > _LEAST_FILL:
            doubt = silhouette.contact / _CONTACT + 0.5 * (silhouette.outline[3] / _HEIGHT_SURPRISE) ** 2
            weight = (1 - kept) * math.exp(-doubt)
            self._sum += weight * np.minimum(
                np.maximum(silhouette.outline, -_LARGEST_CORRECTION), _LARGEST_CORRECTION
            )
            self._weight += weight

    def growth(self, seconds: float) -> float:
        """The factor that scales a box towards its silhouette's height, where no detection gives the size."""
        return math.exp(self.mean[3] * min(_RESIZE_RATE * seconds, 1))


@dataclass(eq=False)
class SilhouetteModel:
    """`key` names the target for good, and `reference` is the appearance model's.

    `colours` and `centroid` are the models of eq. 6 and 7. `silhouette` is the latest frame's, and `taken`
    the share of its box that others owned then. `usual_fill` is the running fill while it is detected.
    """

    key: int
    reference: Array
    colours: Floats
    centroid: Floats = field(default_factory=lambda: np.zeros(2))
    outline: Outline = field(default_factory=Outline)
    silhouette: Silhouette | None = None
    taken: float = 0.0
    usual_fill: float = _PLAIN_FILL
    frames: int = 1

    @property
    def visibility(self) -> float:
        """From 0 when the target owns no pixels, to 1 when it owns a fair part of its box."""
        return 0.0 if self.silhouette is None else min(self.silhouette.fill / _PLAIN_FILL, 1.0)

    @property
    def motion(self) -> Floats | None:
        """The flow of its pixels in box sizes a second, if enough of them show."""
        return self.silhouette.motion if self.silhouette and self.visibility > _LEAST_FOR_MOTION else None

    @property
    def recognised(self) -> float:
        """From 0 to 1: how surely its pixels are itself, or a part of itself, by the area of each colour."""
        if self.silhouette is None:
            return 0.0
        share = self.silhouette.fill / self.usual_fill
        familiar = np.minimum(self.silhouette.colours, self.colours * _SLACK / share).sum()
        likeness = min(max((familiar - _UNLIKE) / (_ALIKE - _UNLIKE), 0), 1)
        return float(likeness * min(share / _TELLING_SHARE, 1))

    @property
    def ownership(self) -> float:
        """The log odds that its pixels add to its detection."""
        without_pixels = _EMPTY_ODDS + (_TAKEN_ODDS - _EMPTY_ODDS) * min(self.taken / _ALL_TAKEN, 1)
        return without_pixels + (_OWNED_ODDS - without_pixels) * self.visibility

    def rate(self, elapsed: float) -> float:
        """How much of a model is replaced after `elapsed` time constants; more while it is young."""
        return max(1 - math.exp(-elapsed), 1 / (self.frames + 2)) if elapsed else 0.0

    def learn(self, rate: float, detected: bool, seconds: float) -> None:
        """Take in the latest silhouette."""
        self.frames += 1
        self.outline.learn(self.silhouette, seconds)
        if self.silhouette is not None:
            self.centroid = self.silhouette.centroid
            self.colours = self.colours + rate * self.visibility * (
                self.silhouette.safe_colours - self.silhouette.safe_colours.sum() * self.colours
            )
            self.usual_fill += rate * detected * (self.silhouette.fill - self.usual_fill)


def fit_boxes(boxes: Floats, outlines: list[Outline]) -> Floats:
    """Boxes drawn towards their silhouettes. A detector's boxes are often steadily too wide or too short.

    None widens, since shadows and neighbours join a silhouette at its sides.
    """
    corrections = _GAINS * np.reshape([outline.mean for outline in outlines], (-1, 4))
    corrections[:, 2] = np.minimum(corrections[:, 2], 0)
    fitted = to_centre_form(boxes)
    fitted[:, :2] += corrections[:, :2] * boxes[:, 2:]
    fitted[:, 2:] *= np.exp(corrections[:, 2:])
    return from_centre_form(fitted)


def in_sight(boxes: Floats, size: tuple[int, int] | None) -> Bools:
    """Which boxes lie inside the picture, and are not mostly behind one that ends lower."""
    inside = True if size is None else share_in_image(boxes, size) > _INSIDE
    return inside & (visibility(boxes) > _MOSTLY)
