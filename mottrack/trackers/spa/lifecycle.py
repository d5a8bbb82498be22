"""What a target's pixels add to the life of its track: its first models, and evidence that it is real."""

import numpy as np

from mottrack.appearance.template import ANYONE, OWNER, ProbabilisticTemplate
from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import areas
from mottrack.trackers.particle.lifecycle import Lifecycle
from mottrack.trackers.spa.models import SilhouetteModel
from mottrack.trackers.spa.segmenter import Segmentation, hidden_by
from mottrack.trackers.spa.shrinking import ShrunkFrame, region_of
from mottrack.trackers.spa.silhouettes import colour_histogram

_FORGIVEN = 0.9  # how much of a missed frame is forgiven a track that is recognised
_FULL_EVIDENCE = 6.0  # log odds
_LEAST_LOG_PRIOR = -2.0
_LEAST_FIRST_FILL = 0.1  # of a box


class PixelLifecycle(Lifecycle):
    """`models` has each live track's if its pixels are to count beside the detector, and else is empty."""

    models: tuple[SilhouetteModel, ...] = ()

    def log_priors(self) -> Floats:
        """Each track's, for a disputed point, so that a doubtful one cannot live off a sound one."""
        certainty = np.minimum(np.maximum(self.tracks.evidence[: self.live] / _FULL_EVIDENCE, 0), 1)
        return _LEAST_LOG_PRIOR * (1 - certainty)

    def testimony(self) -> tuple[Floats, Floats]:
        """A detection counts less if its track owns no pixels, and a miss counts less if it still does."""
        ownership, presence = super().testimony()
        for index, model in enumerate(self.models):
            ownership[index], presence[index] = model.ownership, _FORGIVEN * model.recognised
        return ownership, presence


def first_pixels(
    frame: ShrunkFrame, found: Segmentation | None, box: Floats, newborn: Floats, by_depth: bool
) -> Ints:
    """An owner map of the foreground that a new target's models start from: what no other has in its box.

    `by_depth`, it also takes what targets behind it own, and leaves out the boxes of nearer newborns.
    """
    inside = region_of(box, 0, frame.foreground.shape)
    owners = np.zeros(frame.foreground.shape, OWNER)
    free = frame.foreground[inside] > 0
    if found is not None:
        yields = np.append(True, by_depth & hidden_by(found.targets.boxes, box[None])[:, 0])
        free &= yields[np.maximum(found.owners[inside], 0)]
    owners[inside] = ANYONE * free
    for nearer in newborn[by_depth & hidden_by(box[None], newborn)[0]]:
        owners[region_of(nearer, 0, owners.shape)] = 0
    return owners


def start_from_pixels(
    model: SilhouetteModel,
    frame: ShrunkFrame,
    owners: Ints,
    box: Floats,
    template: ProbabilisticTemplate | None,
) -> None:
    """Describe a new target by its own foreground in place of its whole box, unless there is too little."""
    inside = region_of(box, 0, owners.shape)
    pixels = frame.image[inside][owners[inside] != 0]
    if len(pixels) >= _LEAST_FIRST_FILL * areas(box):
        model.colours = colour_histogram(pixels)
        if template is not None:
            model.reference = template.describe(frame.frame, box[None], owners)[0]
