"""The improved DCEM tracker (Zhang and Zhou 2017, section 3.3) and its base."""

import math
from typing import Any

from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.trackers.base import Tracker
from mottrack.trackers.dcem.chains import Chains
from mottrack.trackers.dcem.energy import Energy, Terms
from mottrack.trackers.dcem.minimise import minimise
from mottrack.trackers.dcem.params import DcemBaseParams, DcemParams
from mottrack.trackers.dcem.stitching import Stitcher
from mottrack.trackers.dcem.window import Sighting, Window
from mottrack.trackers.evidence.camera import CameraMotion
from mottrack.trackers.linking import link_pieces
from mottrack.trackers.linking.looks import describe
from mottrack.trackers.linking.view import View

_OVERLAP = 0.25  # of a window
_BACKLOG = 1.5  # windows that wait before one is solved, so that the last is never a sliver


class Dcem(Tracker):
    """Discrete-continuous energy minimisation with appearance and merging: the choice for recorded footage.

    `update` returns provisional chains of detections. The tracks come from `finish`.
    """

    Params = DcemParams
    params: DcemParams
    mode = "offline"
    deterministic = True

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._model = self.params.appearance_model() if self.params.uses_looks else None
        self._view = View(self._fps, camera=CameraMotion() if self.params.camera_motion else None)
        self._chains, self._stitcher = Chains(), Stitcher()
        self._waiting: list[Sighting] = []
        self._rows = 0
        self._trace: list[tuple] = []

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        if self._model is not None and not frame.has_image:
            self.note("there are no images, so dcem ran on boxes alone, without appearance or camera motion")
        boxes, self._view.fps = detections.boxes, frame.fps
        chains, overlaps = self._chains.extend(boxes, self._view.watch(frame, boxes))
        descriptions = describe(self._model, frame, boxes)
        self._waiting.append(
            Sighting(frame.number, self._rows, boxes, detections.scores, chains, overlaps, descriptions)
        )
        self._rows += len(boxes)
        while frame.number - self._waiting[0].number >= _BACKLOG * self.params.window:
            self._advance()
        return Tracks(frame.number, chains, boxes, detections.scores)

    def solve(self) -> Tracks:
        self._solve_window(self._waiting, until=math.inf)
        self._waiting = []
        return link_pieces(self._stitcher.pieces(), self._view, self.params)

    def diagnostics(self) -> dict[str, Any]:
        """'energy': a DataFrame with a row for each move in each window solved so far.

        Its columns are `window` (the window's first frame), `round`, `move`, `total` and one for each term.
        """
        import pandas as pd

        rows = [
            (window, step.round, step.move, step.terms.sum(), *step.terms) for window, step in self._trace
        ]
        return {"energy": pd.DataFrame(rows, columns=["window", "round", "move", "total", *Terms._fields])}

    def _advance(self) -> None:
        """Solve the oldest window, and forget its frames up to the overlap with the next."""
        stop = self._waiting[0].number + self.params.window
        overlap = _OVERLAP * self.params.window
        self._solve_window([one for one in self._waiting if one.number < stop], until=stop - overlap / 2)
        self._waiting = [one for one in self._waiting if one.number >= stop - overlap]

    def _solve_window(self, sightings: list[Sighting], until: float) -> None:
        if any(len(one.boxes) for one in sightings):
            window = Window(sightings, self._view, self.params)
            solution, steps = minimise(Energy(window, self.params))
            self._stitcher.add(window, [one.members for one in solution.active.values()], until)
            self._trace += [(window.origin, step) for step in steps]


class DcemBase(Dcem):
    """DCEM without the appearance terms and without merging (Milan, Schindler and Roth 2016)."""

    Params = DcemBaseParams
