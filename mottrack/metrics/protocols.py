"""The benchmarks' protocols, and the evidence on which one is chosen."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mottrack.core.classes import VISDRONE_CLASSES, VISDRONE_REGIONS
from mottrack.core.errors import InputError, unknown_name
from mottrack.core.tracks import Tracks

PEDESTRIAN = 1  # in MOT16 and later
LAST_MOT_CLASS = _CROWD = 13
_MOT_CLASS_COUNT = 12
_MOT20_DENSITY = 100  # pedestrians a frame; the densest MOT17 sequence has 70


@dataclass(frozen=True)
class Protocol:
    """Which boxes count. A distractor is a true box on which a result is neither right nor wrong.

    MOTChallenge scores pedestrians alone and has `mot_distractors`, by number. Other benchmarks score each of
    their `classes` apart; the mapping gives each one's distractors, by name in lower case.
    """

    mot_distractors: tuple[int, ...] = ()
    classes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    class_names: tuple[str, ...] = ()  # from 0, for files that have only numbers
    flagged_are_distractors: bool = False
    least_height: float = 0  # an unmatched result box must be higher to count
    region_classes: tuple[int, ...] = ()  # rows that are ignore regions for the truth as well


PROTOCOLS = {
    "MOT15": Protocol(),
    # A person on a vehicle, a static person, a distractor, a reflection; and in MOT20 an unpowered vehicle.
    "MOT17": Protocol(mot_distractors=(2, 7, 8, 12)),
    "MOT20": Protocol(mot_distractors=(2, 6, 7, 8, 12)),
    "KITTI": Protocol(
        classes={"car": ("van",), "pedestrian": ("person", "person_sitting")},
        flagged_are_distractors=True,
        least_height=25,
    ),
    "VisDrone": Protocol(
        classes=dict.fromkeys(("pedestrian", "car", "van", "truck", "bus"), ()),
        class_names=VISDRONE_CLASSES,
        region_classes=VISDRONE_REGIONS,
    ),
}
_SPELLINGS = {"auto": "auto", "mot16": "MOT17", "mot16/17": "MOT17"} | {
    name.lower(): name for name in PROTOCOLS
}


def protocol_name(spelling: str) -> str:
    """'auto', or a key of `PROTOCOLS`. MOT17's rules are also MOT16's."""
    if spelling.lower() not in _SPELLINGS:
        raise InputError(unknown_name("protocol", spelling, _SPELLINGS))
    return _SPELLINGS[spelling.lower()]


def recognise_protocol(truth: Tracks, name: str = "") -> str:
    """MOT15, which scores every row, unless the truth shows that it is another benchmark's."""
    if truth.scope.protocol is not None:
        return protocol_name(truth.scope.protocol)
    classes = truth.classes
    if classes is None or not len(truth) or classes.min() < PEDESTRIAN or classes.max() > LAST_MOT_CLASS:
        return "MOT15"
    names = truth.class_names
    is_mots_list = names.get(PEDESTRIAN, "").lower() == "pedestrian" and len(names) >= _MOT_CLASS_COUNT
    if not is_mots_list and np.isin(classes, list(names)).all():
        return "MOT15"
    if named := re.search(r"mot(16|17|20)", name.lower()):
        return _SPELLINGS[named[0]]
    # MOTChallenge flags every row of another class to be ignored. A labelling tool flags them all to count.
    others = classes != PEDESTRIAN
    if truth.scores[others].any() or (not others.any() and truth.visibility is None):
        return "MOT15"
    density = (~others).sum() / len(np.unique(truth.frames))
    return "MOT20" if _CROWD in classes or density > _MOT20_DENSITY else "MOT17"
