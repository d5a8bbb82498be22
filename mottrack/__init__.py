"""Which tracker works on my footage, and where does it fail?

The names exported here are the public API. They load on first use, which keeps the command line quick.
"""

import importlib
from typing import Any

from mottrack.core.version import __version__

_MODULES = {
    "core.detections": ["Detections"],
    "core.errors": ["InputError", "MottrackError"],
    "core.frame": ["Frame"],
    "core.params": ["Params", "param"],
    "core.tracks": ["Tracks"],
    "appearance": ["AppearanceModel", "create_appearance"],
    "detectors": ["Detector", "create_detector"],
    "data.sequence": ["Sequence"],
    "data.opening": ["open_sequence"],
    "data.synthetic": ["synthetic_sequence"],
    "data.formats": ["read_detections", "read_tracks", "write_tracks"],
    "trackers": ["Tracker", "create_tracker"],
    "trackers.linking": ["link_tracks"],
    "experiment.tracking": ["track"],
    "evaluation.evaluate": ["evaluate"],
    "report.run": ["Run", "load_run", "run"],
    "report.video": ["render"],
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}

__all__ = ["__version__", *_HOME]


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'mottrack' has no attribute '{name}'")
    return getattr(importlib.import_module(f"mottrack.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
