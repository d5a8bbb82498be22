"""The parameters of merging and gap filling."""

from collections.abc import Callable
from typing import Any, Self

from pydantic import model_validator

from mottrack.appearance import APPEARANCE_MODELS, create_appearance
from mottrack.core.params import param
from mottrack.trackers.evidence.embeddings import Embeddings, ReidParams
from mottrack.trackers.linking.embeddings import Describer


class LinkParams(ReidParams):
    merge: bool = param(True, "Join tracks of similar appearance and motion (eq. 8).")
    merge_threshold: float = param(
        1.2, "δs: tracks are joined when their dissimilarity is below this.", ge=0, tune=(0.8, 1.6)
    )
    merge_seconds: float = param(
        6.0, "δt: the longest gap that is joined or filled.", paper=1.0, ge=0, le=600, tune=(2, 10)
    )
    merge_distance: float = param(6.0, "δsp: the widest gap that is joined, in box sizes.", paper=0.75, ge=0)
    merge_border: float = param(
        0.7, "Dissimilarity added when tracks end and start at the image border.", paper=0.0, ge=0
    )
    knot_seconds: float = param(0.3, "Time between the knots of a spline.", paper=0.4, gt=0)
    acceleration: float = param(
        2.5,
        "Weight of squared acceleration; higher gives stiffer tracks.",
        paper=0.0,
        ge=0,
        le=1e4,
        tune=(1, 8),
    )
    extend_seconds: float = param(
        0.5, "How long a track goes on past either end while another target hides it.", paper=0.0, ge=0, le=60
    )
    adapt: bool = param(
        True,
        "Measure the noise of the boxes and of the targets' motion on the footage.",
        paper=False,
    )
    camera_motion: bool = param(True, "Work in a view that the camera's motion is taken out of.", paper=False)
    appearance: str = param("rgb-hog-lbp", "The appearance model: a name or `module:Class`.")
    appearance_params: dict[str, Any] = param({}, "The appearance model's parameters.")
    learn_appearance: bool = param(
        True, "Learn from the footage which features tell targets apart; otherwise use eq. 5.", paper=False
    )

    @model_validator(mode="after")
    def _check_appearance(self) -> Self:
        APPEARANCE_MODELS.check(self.appearance, {"preset": self.preset} | self.appearance_params)
        return self

    def embeddings(self, note: Callable[[str], None]) -> Embeddings:
        """They serve the merging, so without it no model is run."""
        if self.reid and not self.merge:
            note("Without 'merge', the re-identification model was not used.")
        return Embeddings(self if self.merge else ReidParams(), note)

    def describer(self) -> Describer:
        return Describer(
            create_appearance(self.appearance, **{"preset": self.preset} | self.appearance_params)
        )
