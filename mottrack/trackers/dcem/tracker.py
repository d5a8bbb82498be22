"""The improved DCEM tracker (Zhang and Zhou 2017, section 3.3) and its base."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from mottrack.core.arrays import filled
from mottrack.core.detections import Detections
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.trackers.base import Tracker
from mottrack.trackers.dcem.energy import Energy, Terms
from mottrack.trackers.dcem.hypotheses import ForwardPass
from mottrack.trackers.dcem.minimise import minimise
from mottrack.trackers.dcem.params import DcemBaseParams, DcemParams
from mottrack.trackers.dcem.stitching import Stitcher
from mottrack.trackers.dcem.window import DetectorRun, TemporalWindow
from mottrack.trackers.evidence.camera import CameraMotion
from mottrack.trackers.evidence.observations import Observations
from mottrack.trackers.evidence.scene import Judging, SceneModel
from mottrack.trackers.linking import link_fragments
from mottrack.trackers.linking.history import SceneHistory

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
        embed = params.describer() if params.uses_appearance else None
        judging = Judging(params.calibrate, params.size_prior, params.doubt_doubles)
        camera = CameraMotion() if params.camera_motion else None
        self.scene = SceneModel(camera, embed, judging, params.embeddings(self.note))
        self._history = SceneHistory(self.scene, self._fps)
        self._forward, self._stitcher = ForwardPass(self.scene, params.adapt), Stitcher()
        self._waiting: list[DetectorRun] = []
        self._rows = 0
        self._trace: list[tuple] = []

    def step(self, frame: Frame, detections: Detections) -> Tracks:
        if self.params.uses_appearance and not frame.has_image:
            self.note("there are no images, so dcem ran on boxes alone, without appearance")
        seen = self._history.watch(frame, detections)
        forward = self._forward.labels(frame, seen, self._clock.seconds_to(frame))
        if seen is None:
            return Tracks()
        index = self._history.timeline.indices[-1]
        self._waiting.append(DetectorRun(index, self._rows, seen, forward))
        self._rows += len(seen)
        while index - self._waiting[0].frame >= _BACKLOG * self.params.window:
            self._advance()
        return self._tracklets(frame, seen)

    def solve(self) -> Tracks:
        self._solve_window(self._waiting, until=math.inf)
        self._waiting = []
        linked = link_fragments(self._stitcher.fragments(), self._history, self.params, vouched=True)
        tracks = self._history.timeline.by_number(linked)
        classes = tracks.classes if self.scene.has_classes else None
        return tracks._with(classes=classes, class_names=self.scene.class_names)

    def diagnostics(self) -> dict[str, Any]:
        """'energy': a DataFrame with a row for each move in each window solved so far.

        Its columns are `window` (the window's first frame), `round`, `move`, `total` and one for each term.
        With re-identification, 'embeddings' counts those that were used.
        """
        import pandas as pd

        rows = [
            (window, step.round, step.move, step.terms.sum(), *step.terms) for window, step in self._trace
        ]
        columns = ["window", "round", "move", "total", *Terms._fields]
        return {"energy": pd.DataFrame(rows, columns=columns)} | self.scene.reid.diagnostics()

    def _tracklets(self, frame: Frame, seen: Observations) -> Tracks:
        order = seen.tracklets.argsort()
        columns = {
            "frames": filled(len(seen), frame.number, int),
            "ids": seen.tracklets[order],
            "boxes": seen.boxes.take(order, axis=0),
            "scores": seen.scores[order],
            "detection_index": seen.rows[order],
        }
        if self.scene.has_classes:
            columns["classes"] = seen.classes[order]
        return Tracks._trusted(columns, self.scene.class_names)

    def _advance(self) -> None:
        """Solve the oldest window, and forget its frames up to the overlap with the next."""
        stop = self._waiting[0].frame + self.params.window
        overlap = _OVERLAP * self.params.window
        self._solve_window([one for one in self._waiting if one.frame < stop], until=stop - overlap / 2)
        self._waiting = [one for one in self._waiting if one.frame >= stop - overlap]

    def _solve_window(self, runs: list[DetectorRun], until: float) -> None:
        """No hypothesis bridges a pause in the recording, so the parts between pauses are solved apart."""
        if not any(len(run.seen) for run in runs):
            return
        self.scene.refit()
        frames = np.array([run.frame for run in runs])
        pauses = self._history.axis(frames[0], frames[-1]).pauses(frames, self.params.gap_seconds)
        trajectories = []
        for low, high in pairwise([0, *pauses, len(runs)]):
            if any(len(run.seen) for run in runs[low:high]):
                window = TemporalWindow(runs[low:high], self._history, self.params)
                solution, steps = minimise(Energy(window, self.params))
                trajectories += [(window, one.members) for one in solution.active.values()]
                first = self._history.timeline.number_of(window.origin)
                self._trace += [(first, step) for step in steps]
        self._stitcher.add(trajectories, until)


class DcemBase(Dcem):
    """DCEM without the appearance terms and without merging (Milan, Schindler and Roth 2016)."""

    Params = DcemBaseParams
