"""A simulated detector, which errs as real ones do: most on hidden targets."""

import numpy as np

from mottrack.core.arrays import Floats
from mottrack.core.boxes import areas, from_centre_form, intersection, to_centre_form
from mottrack.core.detections import Detections
from mottrack.core.params import param
from mottrack.core.tracks import Tracks
from mottrack.data.synthetic.scene import SceneParams, by_frame


class DetectedSceneParams(SceneParams):
    noise: float = param(0.04, "The detector's error in position and size, in box sizes.", ge=0, le=0.5)
    misses: float = param(0.08, "The share of fully visible targets that the detector misses.", ge=0, le=1)
    clutter: float = param(0.3, "False detections a frame.", ge=0, le=100)


def visible_shares(boxes: Floats, depths: Floats) -> Floats:
    """Roughly how much of each box no nearer box covers."""
    covered = intersection(boxes[:, None], boxes[None]) / areas(boxes)[:, None]
    return np.prod(1 - covered * (depths[None] < depths[:, None]), axis=1)


def simulate_detections(
    truth: Tracks,
    visible: Floats,
    size: tuple[int, int],
    params: DetectedSceneParams,
    rng: np.random.Generator,
) -> dict[int, Detections]:
    """Noisy boxes for the rows of `truth` that are visible enough, and false boxes of like sizes."""
    if not len(truth):
        return {}
    found = rng.random(len(truth)) < (1 - params.misses) * np.clip((visible - 0.25) / 0.35, 0, 1)
    states = to_centre_form(truth.boxes[found])
    errors = params.noise * rng.standard_normal(states.shape)
    states[:, :2] += errors[:, :2] * np.sqrt(areas(states))[:, None]
    states[:, 2:] *= np.exp(errors[:, 2:])
    scores = 0.45 + 0.4 * visible[found] + 0.06 * rng.standard_normal(len(states))

    last = truth.frames[-1]
    false_frames = rng.integers(1, last + 1, rng.poisson(params.clutter * last))
    false_states = to_centre_form(truth.boxes[rng.integers(len(truth), size=len(false_frames))])
    false_states[:, 0] = rng.uniform(0, size[0], len(false_frames))
    false_scores = rng.uniform(0.2, 0.7, len(false_frames))

    frames = np.concatenate([truth.frames[found], false_frames])
    boxes = from_centre_form(np.concatenate([states, false_states]))
    shuffled = rng.permutation(len(frames))  # the order within a frame must not give identities away
    return by_frame(Tracks(frames, shuffled, boxes, np.clip(np.concatenate([scores, false_scores]), 0.01, 1)))
