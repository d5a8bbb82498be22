import numpy as np
import pytest

from mottrack.core.frame import Frame
from mottrack.trackers.dcem.chains import Chains
from mottrack.trackers.dcem.energy import Energy
from mottrack.trackers.dcem.params import DcemParams
from mottrack.trackers.dcem.window import Sighting, Window
from mottrack.trackers.linking.view import View


@pytest.fixture
def make_energy():
    """The energy of one window at 10 frames a second, from a list of boxes (and descriptions) a frame."""

    def make(boxes, descriptions=None, **params):
        view, chains, sightings, rows = View(10.0), Chains(), [], 0
        for index, found in enumerate(boxes):
            found = np.reshape(found, (-1, 4)).astype(float)
            view.watch(Frame(None, index + 1, view.fps, (640, 480)), found)
            looks = None if descriptions is None else np.array(descriptions[index], float)
            links = chains.extend(found, None)
            sightings.append(Sighting(index + 1, rows, found, np.ones(len(found)), *links, looks))
            rows += len(found)
        checked = DcemParams(**params)
        return Energy(Window(sightings, view, checked), checked)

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
