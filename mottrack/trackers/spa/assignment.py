"""Assignment of skeleton points to targets by colour, space and motion (section 3.2, eq. 5-9)."""

import numpy as np

from mottrack.appearance.template import COLOUR, PRESENCE, STRANGER, ProbabilisticTemplate
from mottrack.core.arrays import Floats, Ints
from mottrack.core.boxes import areas, centres
from mottrack.trackers.spa.params import SpaParams
from mottrack.trackers.spa.skeleton import Skeleton
from mottrack.trackers.spa.targets import Target, colour_bins

A = dict(
    reach=1.0,
    rare=2e-3,
    space=0.6,
    motion=1.5,
    mrel=0.3,
    mfloor=0.05,
    stranger=-9.0,
    pfloor=0.05,
    like=1.0,
    fall=0.12,
    col=1.0,
    soft=0.15,
)


def assign_points(
    skeleton: Skeleton, targets: list[Target], boxes: Floats, motions: Floats, params: SpaParams, template
) -> Ints:
    """Eq. 9: each point's label, k + 1 for the k-th target. `boxes` and `motions` are in the view's pixels."""
    positions, colours = skeleton.points.positions, skeleton.points.colours
    sizes = np.sqrt(areas(boxes))
    near = (
        np.abs(positions - centres(boxes)[:, None])
        < (boxes[:, 2:] / 2 + A["reach"] * 0.5 * sizes[:, None])[:, None]
    ).all(axis=2)
    target, point = np.nonzero(near)
    histograms = np.array([one.colours for one in targets])
    score = A["col"] * np.log(histograms[target, colour_bins(colours)[point]] + A["rare"])
    error = (
        np.square(skeleton.motions[point] - motions[target]).sum(axis=1)
        / (A["motion"] ** 2 + np.square(A["mrel"] * np.linalg.norm(motions, axis=1)))[target]
    )
    score += np.log(np.exp(-error) + A["mfloor"])
    offsets = positions[point] - centres(boxes)[target]
    if params.shape_cue and template is not None:
        references = np.array([one.reference for one in targets])
        cells = references.shape[1]
        place = offsets / boxes[target, 2:] + 0.5
        column, row = np.clip(place * cells, 0, cells - 1).astype(int).T
        from mottrack.core.opencv import cv2

        soft = np.array(
            [
                cv2.GaussianBlur(
                    np.ascontiguousarray(r[..., PRESENCE]),
                    (0, 0),
                    cells * A["soft"],
                    sigmaY=cells * A["soft"] / 2,
                )
                for r in references
            ]
        )
        soft /= np.maximum(soft.max(axis=(1, 2), keepdims=True), 1e-6)
        outside = np.maximum(np.abs(offsets) - boxes[target, 2:] / 2, 0) / sizes[target, None]
        score += np.log(soft[target, row, column] + A["pfloor"]) - 0.5 * np.square(outside / A["fall"]).sum(
            axis=1
        )
        score += A["like"] * np.log(
            0.2 + template.likeness(references[target, row, column][:, COLOUR], colours[point])
        )
    else:
        centroids = np.array([one.offset for one in targets]) * boxes[:, 2:]
        score -= np.square((offsets - centroids[target]) / (A["space"] * sizes[target, None])).sum(axis=1)
    keys = np.array([one.key for one in targets])
    score += params.point_memory * (skeleton.former[point] == keys[target])
    table = np.full((len(targets) + 1, len(positions)), -np.inf)
    table[0] = (
        A["stranger"] + params.point_memory * (skeleton.former == STRANGER) if params.strangers else -1e9
    )
    table[target + 1, point] = score
    best = table.argmax(axis=0)
    return np.where(best == 0, STRANGER, best)
