"""The MOTChallenge protocols: which boxes count."""

import re

import numpy as np

from mottrack.core.errors import InputError, unknown_name
from mottrack.core.tracks import Tracks
from mottrack.metrics.assignment import match_frames
from mottrack.metrics.pairs import EPSILON, overlapping

_PEDESTRIAN, _CROWD = 1, 13
# A person on a vehicle, a static person, a distractor, a reflection; and in MOT20 an unpowered vehicle.
_DISTRACTORS = {"MOT17": (2, 7, 8, 12), "MOT20": (2, 6, 7, 8, 12)}
_DISTRACTOR_IOU = 0.5
_MOT20_DENSITY = 100  # pedestrians a frame; the densest MOT17 sequence has 70
_SPELLINGS = {
    "auto": "auto",
    "mot15": "MOT15",
    "mot16": "MOT17",
    "mot17": "MOT17",
    "mot16/17": "MOT17",
    "mot20": "MOT20",
}


def protocol_name(spelling: str) -> str:
    """'auto', 'MOT15', 'MOT17' (whose rules are also MOT16's) or 'MOT20'."""
    if spelling.lower() not in _SPELLINGS:
        raise InputError(unknown_name("protocol", spelling, _SPELLINGS))
    return _SPELLINGS[spelling.lower()]


def recognise_protocol(truth: Tracks, name: str = "") -> str:
    """MOT15 unless the truth has MOTChallenge's classes. MOT20 shows in its name, crowd class or density."""
    classes = truth.classes
    if classes is None or not len(truth) or classes.min() < _PEDESTRIAN or classes.max() > _CROWD:
        return "MOT15"
    if named := re.search(r"mot(16|17|20)", name.lower()):
        return _SPELLINGS[named[0]]
    density = (classes == _PEDESTRIAN).sum() / len(np.unique(truth.frames))
    return "MOT20" if _CROWD in classes or density > _MOT20_DENSITY else "MOT17"


def apply_protocol(truth: Tracks, result: Tracks, protocol: str) -> tuple[Tracks, Tracks]:
    """The rows of the truth and of the result that are scored."""
    if not len(truth):
        raise InputError("the ground truth has no boxes")
    counted = truth.scores != 0
    if not counted.any():
        raise InputError(
            "no ground truth is left to score: every row has 0 in column 7, which means 'ignore'"
        )
    if protocol == "MOT15":
        return (truth if counted.all() else truth.select(counted)), result
    if truth.classes is None:
        raise InputError(
            f"the {protocol} protocol needs classes in column 8 of the truth; use --protocol mot15"
        )
    counted &= truth.classes == _PEDESTRIAN
    if not counted.any():
        raise InputError(
            f"no ground truth is left to score: the {protocol} protocol keeps only class 1 (pedestrian) in "
            "column 8; use --protocol mot15 to score every class"
        )
    return truth.select(counted), _without_distractor_matches(truth, truth.classes, result, protocol)


def _without_distractor_matches(truth: Tracks, classes: np.ndarray, result: Tracks, protocol: str) -> Tracks:
    is_distractor = np.isin(classes, _DISTRACTORS[protocol])
    if not is_distractor.any():
        return result
    pairs = overlapping(truth.frames, truth.boxes, result.frames, result.boxes)
    pairs = pairs.select(pairs.similarity >= _DISTRACTOR_IOU - EPSILON)
    matches = pairs.select(match_frames(truth.frames, result.frames, pairs, pairs.similarity))
    return result.select(np.delete(np.arange(len(result)), matches.result[is_distractor[matches.truth]]))
