"""DCEM's parameters.

Weights of detections and frames count once a frame. The paper's values are Milan et al.'s, divided by 55 so
that the outlier cost is ours, converted from pixels for boxes of 50 px at 25 frames a second, and rounded.
"""

from typing import Literal

from mottrack.core.params import param
from mottrack.trackers.linking.params import LinkParams


class DcemParams(LinkParams):
    data: float = param(
        1.2, "Cost of a detection's distance from its trajectory, a deviation.", paper=0.55, gt=0
    )
    outlier: float = param(
        5.5, "Cost of leaving a sure detection unexplained; higher finds more.", gt=0, tune=(4, 8)
    )
    smoothness: float = param(
        0.08, "Cost of parting close detections of consecutive frames.", paper=0.02, ge=0
    )
    detection_exclusion: float = param(
        5.5, "Cost of two detections of a frame on one trajectory.", paper=3.6, gt=0
    )
    trajectory_exclusion: float = param(
        1.0, "Cost of two trajectories in one place, a frame.", paper=18.0, ge=0, tune=(0.5, 6)
    )
    label: float = param(3.0, "λreg: cost of a trajectory.", paper=3.6, ge=0, tune=(1, 10))
    linear_velocity: float = param(0.05, "Weight of squared speed.", paper=0.002, ge=0, le=1e4)
    angular_velocity: float = param(0.1, "Weight of turning.", paper=0.0, ge=0)
    persistence: float = param(
        6.0, "Cost of an end away from the image border.", paper=0.0, ge=0, tune=(2, 12)
    )
    boundary: float = param(1.0, "Weight of a change of velocity at the ends.", ge=0, le=1e4)
    appearance_weight: float = param(0.8, "λapp: weight of the four-point appearance term (eq. 6).", ge=0)
    appearance_change: float = param(
        3.0, "Cost of a detection whose appearance is unlike those before it.", paper=0.0, ge=0, tune=(1, 6)
    )
    continuity: float = param(
        0.7,
        "Weight of how badly each detection fits the measured motion of those before it.",
        paper=0.0,
        ge=0,
        tune=(0.2, 1),
    )
    presence: float = param(
        0.6,
        "Cost of each frame of a trajectory; higher drops more weak tracks.",
        paper=0.0,
        ge=0,
        tune=(0.2, 1.2),
    )
    occlusion: float = param(
        0.7,
        "The share of `presence` that is waived while another target hides this one.",
        paper=0.0,
        ge=0,
        le=1,
    )
    stillness: float = param(
        1.4,
        "Cost of each detection of a target that stands still, as false ones do.",
        paper=0.0,
        ge=0,
        tune=(0, 3),
    )
    class_change: float = param(
        3.0, "Cost of a change between two classes that the detector does not confuse.", paper=0.0, ge=0
    )
    calibrate: bool = param(True, "Doubt the scores at which boxes flicker on this footage.")
    size_prior: bool = param(True, "Doubt boxes of the wrong size for their place in the image.", paper=False)
    doubt_doubles: bool = param(True, "Doubt boxes that overlap a stronger one.", paper=False)
    start: Literal["forward", "tracklets", "shortest-paths"] = param(
        "forward",
        "The first hypotheses: the tracks of an online pass, the tracklets, or shortest paths and random "
        "segments as published.",
        paper="tracklets",
    )
    gap_seconds: float = param(
        2.0, "The longest gap that a hypothesis bridges.", paper=1.0, ge=0, le=600, tune=(0.5, 3)
    )
    swap_margin: float = param(
        5.0,
        "What an exchange of detections between trajectories must gain, where the boxes are exact.",
        paper=0.0,
        ge=0,
    )
    labelling: Literal["assignment", "expansion"] = param(
        "assignment", "How eq. 3 is solved: by one assignment a frame, or by α-expansion as published."
    )
    window: int = param(400, "Frames that are solved together.", paper=50, ge=8, le=10_000)
    rounds: int = param(6, "The most rounds of labelling, refitting and new hypotheses in a window.", ge=1)

    @property
    def uses_appearance(self) -> bool:
        return self.merge or self.appearance_weight > 0 or self.appearance_change > 0


class DcemBaseParams(DcemParams):
    merge: bool = DcemParams.redeclare("merge", default=False)
    appearance_weight: float = DcemParams.redeclare("appearance_weight", default=0.0)
    appearance_change: float = DcemParams.redeclare("appearance_change", default=0.0, tune=None)
    merge_threshold: float = DcemParams.redeclare("merge_threshold", tune=None)
    merge_seconds: float = DcemParams.redeclare("merge_seconds", tune=None)
