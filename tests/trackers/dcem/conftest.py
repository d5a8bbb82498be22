from dataclasses import replace

import numpy as np
import pytest

from mottrack import Detections, Frame
from mottrack.trackers.dcem.energy import Energy
from mottrack.trackers.dcem.hypotheses import ForwardPass
from mottrack.trackers.dcem.params import DcemParams
from mottrack.trackers.dcem.window import DetectorRun, TemporalWindow
from mottrack.trackers.evidence.scene import SceneModel
from mottrack.trackers.linking.history import SceneHistory


@pytest.fixture
def make_energy():
    """The energy of one window at 10 frames a second, from a list of boxes (and descriptions) a frame."""

    def make(boxes, descriptions=None, **params):
        history, runs, rows = SceneHistory(SceneModel(), 10.0), [], 0
        forward = ForwardPass(history.scene, adapt=True)
        for index, found in enumerate(boxes):
            frame = Frame(None, index + 1, 10.0, (640, 480))
            if (seen := history.watch(frame, Detections(np.reshape(found, (-1, 4))))) is None:
                continue
            if descriptions is not None:
                seen = replace(seen, embeddings=np.array(descriptions[index], float))
            runs.append(DetectorRun(index + 1, rows, seen, forward.labels(frame, seen, 0.1)))
            rows += len(seen)
        checked = DcemParams(**params)
        return Energy(TemporalWindow(runs, history, checked), checked)

    return make


@pytest.fixture
def walkers():
    """Noisy boxes, a list a frame, of targets that start close together, with a tenth of them missed."""

    def make(seed, targets, frames, spread=40):
        rng = np.random.default_rng(seed)
        starts, steps = rng.uniform(200, 200 + spread, (targets, 2)), rng.normal(0, 3, (targets, 2))
        sizes = np.tile([30.0, 70.0], (targets, 1))
        return [
            (np.hstack([starts + frame * steps, sizes]) + rng.normal(0, 2, (targets, 4)))[
                rng.random(targets) < 0.9
            ]
            for frame in range(frames)
        ]

    return make
