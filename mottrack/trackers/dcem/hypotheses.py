"""The trajectories that the minimisation starts from."""

from dataclasses import replace

import numpy as np

from mottrack.core.arrays import Ints
from mottrack.core.frame import Frame
from mottrack.trackers.dcem.energy import Energy
from mottrack.trackers.dcem.window import groups
from mottrack.trackers.evidence.observations import Observations
from mottrack.trackers.evidence.scene import SceneModel
from mottrack.trackers.particle.lifecycle import Lifecycle
from mottrack.trackers.particle.params import ParticleParams


def first_hypotheses(energy: Energy) -> list[Ints]:
    """The rows of each trajectory. No two share a detection."""
    window = energy.window
    if energy.params.start == "forward":
        return groups(window.forward, np.flatnonzero(window.forward), shortest=1)
    if energy.params.start == "shortest-paths":
        from mottrack.trackers.dcem.shortest_paths import paths_and_segments

        return paths_and_segments(energy)
    return promising_tracklets(energy, np.arange(len(window)))


def promising_tracklets(energy: Energy, rows: Ints) -> list[Ints]:
    """These rows by tracklet, where they could pay for their frames.

    A lone detection is no start, unless there is only one frame.
    """
    tracklets = energy.window.tracklets(rows, shortest=min(2, energy.window.length))
    return [own for own in tracklets if energy.best_gains[own].sum() > 0]


class ForwardPass:
    """Follows the boxes as they come, by the filters' lifecycle without their particles or colours."""

    def __init__(self, scene: SceneModel, adapt: bool) -> None:
        self._lifecycle = Lifecycle(ParticleParams(adapt_motion=adapt), scene)

    def labels(self, frame: Frame, seen: Observations | None, seconds: float) -> Ints:
        """For each observation of the next frame, the serial number of its track, or 0."""
        if seen is not None and seen.embeddings is not None:
            seen = replace(seen, embeddings=None)
        self._lifecycle.follow(frame, seen, seconds)
        return np.empty(0, np.int64) if seen is None else self._lifecycle.serials
