"""Tracks drawn on their footage, as H.264 video that a browser plays."""

import warnings
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from mottrack.data.opening import open_sequence
from mottrack.data.sequence import Sequence
from mottrack.report.video.overlays import overlay_kinds
from mottrack.report.video.rendering import DEFAULT_TRAIL, Rendering, Result

__all__ = ["render"]


def render(
    footage: Sequence | str | PathLike[str],
    tracks: Result | Mapping[str, Result],
    output: str | PathLike[str],
    *,
    trail: float = DEFAULT_TRAIL,
    masks: bool = False,
    particles: bool = False,
    points: bool = False,
    detector: str | Callable[..., Any] | None = None,
) -> Path:
    """Draw tracks on a sequence and write the video. Returns its path.

    `tracks` is a `Tracks`, a file of tracks, or a new tracker, which is run first; a mapping from titles to
    these gives panels side by side. `trail` is in seconds. `masks`, `particles` and `points` draw the inner
    state of trackers that have it. `detector` is a name or a function that feeds the trackers in place of
    the sequence's detections.
    """
    sequence = footage if isinstance(footage, Sequence) else open_sequence(footage)
    results = dict(tracks) if isinstance(tracks, Mapping) else {"": tracks}
    kinds = overlay_kinds(masks=masks, particles=particles, points=points)
    rendering = Rendering(sequence, Path(output).expanduser(), trail=trail, kinds=kinds)
    for title, result in results.items():
        rendering.add(str(title), result, detector)
    for note in rendering.notes:
        warnings.warn(note, stacklevel=2)
    return rendering.write()
