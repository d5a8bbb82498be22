"""The improved DCEM tracker (Zhang and Zhou 2017, section 3.3) and its base."""

import math
from functools import partial
from typing import Any

from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.trackers.base import Tracker
from mottrack.trackers.dcem.energy import Energy, Terms
from mottrack.trackers.dcem.hypotheses import ForwardPass
from mottrack.trackers.dcem.minimise import minimise
from mottrack.trackers.dcem.params import DcemBaseParams, DcemParams
from mottrack.trackers.dcem.stitching import Stitcher
from mottrack.trackers.dcem.window import Run, Window
from mottrack.trackers.evidence.camera import CameraMotion
from mottrack.trackers.evidence.scene import Judging, SceneModel
from mottrack.trackers.linking import link_pieces
from mottrack.trackers.linking.looks import describe
from mottrack.trackers.linking.view import View

_OVERLAP = 0.25  # of a window
_BACKLOG = 1.5  # windows that wait before one is solved, so that the last is never a sliver


class Dcem(Tracker):
    """Discrete-continuous energy minimisation with appearance and merging: the choice for recorded footage.

    `update` returns provisional tracklets. The tracks come from `finish`.
    """

    Params = DcemParams
    params: DcemParams
    mode = "offline"
    deterministic = True

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        params = self.params
        embed = partial(describe, params.appearance_model()) if params.uses_looks else None
        judging = Judging(params.calibrate, params.size_prior, params.doubt_doubles)
        self.scene = SceneModel(CameraMotion() if params.camera_motion else None, embed, judging)
        self._view = View(self.scene, self._fps)
        self._forward, self._stitcher = ForwardPass(self.scene, params.adapt), Stitcher()
        self._waiting: list[Run] = []
        self._rows = 0
        self._trace: list[tuple] = []

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        if self.params.uses_looks and not frame.has_image:
            self.note("there are no images, so dcem ran on boxes alone, without appearance")
        seen = self._view.watch(frame, detections)
        forward = self._forward.labels(frame, seen, self._clock.seconds_to(frame))
        if seen is None:
            return Tracks()
        self._waiting.append(Run(frame.number, self._rows, seen, forward))
        self._rows += len(seen)
        while frame.number - self._waiting[0].number >= _BACKLOG * self.params.window:
            self._advance()
        return Tracks(frame.number, seen.tracklets, seen.boxes, seen.scores)

    def solve(self) -> Tracks:
        self._solve_window(self._waiting, until=math.inf)
        self._waiting = []
        return link_pieces(self._stitcher.pieces(), self._view, self.params, vouched=True)

    def diagnostics(self) -> dict[str, Any]:
        """'energy': a DataFrame with a row for each move in each window solved so far.

        Its columns are `window` (the window's first frame), `round`, `move`, `total` and one for each term.
        """
        import pandas as pd

        rows = [
            (window, step.round, step.move, step.terms.sum(), *step.terms) for window, step in self._trace
        ]
        columns = ["window", "round", "move", "total", *Terms._fields]
        return {"energy": pd.DataFrame(rows, columns=columns)}

    def _advance(self) -> None:
        """Solve the oldest window, and forget its frames up to the overlap with the next."""
        stop = self._waiting[0].number + self.params.window
        overlap = _OVERLAP * self.params.window
        self._solve_window([one for one in self._waiting if one.number < stop], until=stop - overlap / 2)
        self._waiting = [one for one in self._waiting if one.number >= stop - overlap]

    def _solve_window(self, runs: list[Run], until: float) -> None:
        if any(len(run.seen) for run in runs):
            self.scene.refit()
            window = Window(runs, self._view, self.params)
            solution, steps = minimise(Energy(window, self.params))
            self._stitcher.add(window, [one.members for one in solution.active.values()], until)
            self._trace += [(window.origin, step) for step in steps]


class DcemBase(Dcem):
    """DCEM without the appearance terms and without merging (Milan, Schindler and Roth 2016)."""

    Params = DcemBaseParams
