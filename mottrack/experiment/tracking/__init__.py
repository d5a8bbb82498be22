"""`mottrack.track`: from a source and a tracker's name to tracks, with every input checked first."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from mottrack.core.tracks import Tracks
from mottrack.data.live.address import LiveSource
from mottrack.data.opening import AnyPath
from mottrack.data.sequence import Sequence
from mottrack.experiment.tracking.base import Tracking
from mottrack.experiment.tracking.recorded import RecordedTracking
from mottrack.experiment.tracking.request import TrackRequest, as_source


def track(
    source: AnyPath | int | Sequence,
    tracker: str = "bis-pf",
    *,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    link: bool = False,
    boxes: ArrayLike | None = None,
    detections: AnyPath | None = None,
    detector: str | None = None,
    detector_params: Mapping[str, Any] | None = None,
    classes: Iterable[str | int] | str | int | None = None,
    detect_every: int = 1,
    reid: AnyPath | None = None,
    fps: float | None = None,
    max_frames: int | None = None,
    reconnect: float | None = None,
    output: AnyPath | None = None,
) -> Tracks:
    """Run one tracker on a video, folder, `Sequence`, camera number or stream, as `mottrack track` does.

    With no `detector` named it follows the start `boxes`, or else uses the footage's `detections`, or else
    runs onnx if `detector_params` has a model, or else background. Notes are issued as warnings. `output`
    gets the tracks as MOTChallenge text, even if Ctrl-C or an unreadable frame ends the tracking early.
    A live source has no end, so it needs `max_frames` or `output`; it is given up after `reconnect` seconds
    without a picture.
    """
    request = TrackRequest(
        as_source(source),
        tracker,
        params=dict(params or {}),
        seed=seed,
        link=link,
        boxes=boxes,
        detections=None if detections is None else Path(detections).expanduser(),
        detector=detector,
        detector_params=dict(detector_params or {}),
        classes=classes,
        detect_every=detect_every,
        reid=None if reid is None else Path(reid).expanduser(),
        fps=fps,
        max_frames=max_frames,
        reconnect=reconnect,
    )
    with closing(prepare(request, lambda note: warnings.warn(note, stacklevel=2))) as tracking:
        result = tracking.run(None if output is None else Path(output).expanduser())
    for note in tracking.new_notes():
        warnings.warn(note, stacklevel=2)
    if result.stop is not None:
        raise result.stop
    return result.tracks


def prepare(request: TrackRequest, tell: Callable[[str], None]) -> Tracking:
    """The request, ready to run and to be closed. `tell` gets the notes that cannot wait for the end."""
    if not isinstance(request.source, LiveSource):
        return RecordedTracking(request)
    from mottrack.experiment.tracking.live import LiveTracking  # FFmpeg is slow to load

    return LiveTracking(request, tell)
