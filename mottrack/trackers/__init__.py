"""The trackers, by name."""

from typing import Any

from numpy.typing import ArrayLike

from mottrack.core.errors import InputError
from mottrack.core.frame import DEFAULT_FPS
from mottrack.core.registry import Registry
from mottrack.trackers.base import Tracker

TRACKERS = Registry(
    "tracker",
    "mottrack.trackers",
    {
        "bis-pf": "mottrack.trackers.bis_pf.tracker:BisPf",
        "spa": "mottrack.trackers.spa.tracker:Spa",
        "npf": "mottrack.trackers.npf.tracker:Npf",
        "dcem": "mottrack.trackers.dcem.tracker:Dcem",
        "rbpf": "mottrack.trackers.rbpf.tracker:Rbpf",
        "pf": "mottrack.trackers.pf:Pf",
        "mrf-jpf": "mottrack.trackers.bis_pf.baselines:MrfJpf",
        "mcmc": "mottrack.trackers.bis_pf.mcmc:Mcmc",
        "mfmc": "mottrack.trackers.bis_pf.baselines:Mfmc",
        "dmot": "mottrack.trackers.bis_pf.baselines:Dmot",
        "apf": "mottrack.trackers.npf.baselines:Apf",
        "rpf": "mottrack.trackers.npf.baselines:Rpf",
        "upf": "mottrack.trackers.npf.baselines:Upf",
        "ivt": "mottrack.trackers.rbpf.baselines:Ivt",
        "rbpf-static": "mottrack.trackers.rbpf.baselines:RbpfStatic",
        "dcem-base": "mottrack.trackers.dcem.tracker:DcemBase",
        "sort": "mottrack.trackers.peers:Sort",
        "bytetrack": "mottrack.trackers.peers:ByteTrack",
        "ocsort": "mottrack.trackers.peers:OcSort",
        "botsort": "mottrack.trackers.peers:BotSort",
        "cbiou": "mottrack.trackers.peers:CBiou",
        "nano": "mottrack.trackers.nano:Nano",
    },
)


def tracker_class(name: str) -> type[Tracker]:
    """The class behind a built-in name, an entry point or `module:Class`."""
    found = TRACKERS.load(name)
    if not (isinstance(found, type) and issubclass(found, Tracker)):
        raise InputError(f"tracker '{name}' must be a subclass of mottrack.Tracker")
    return found


def create_tracker(
    name: str, *, seed: int = 0, fps: float = DEFAULT_FPS, boxes: ArrayLike | None = None, **params: Any
) -> Tracker:
    """A tracker for one sequence. With `boxes` it follows those from the first frame on.

    With `history=False` it keeps no past answers, for footage that has no end.
    """
    found = tracker_class(name)
    TRACKERS.check(name, found._split_history(params)[1])
    tracker = found(seed=seed, fps=fps, **params)
    if boxes is not None:
        tracker.start(boxes)
    return tracker
