"""One video in the making: its panels, where they come from, and what the user should know about them."""

import math
from collections.abc import Callable, Iterable
from contextlib import closing
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from mottrack.core.errors import InputError
from mottrack.core.files import check_output
from mottrack.core.frame import Frame
from mottrack.core.tracks import Tracks
from mottrack.data.formats import read_tracks
from mottrack.data.sequence import Sequence
from mottrack.detectors import create_detector
from mottrack.experiment.stepping import track_frames
from mottrack.experiment.supply import default_detector
from mottrack.report.video.drawing import Panel, compose
from mottrack.report.video.overlays import Overlays
from mottrack.report.video.writer import check_video_name, write_video
from mottrack.trackers.base import Tracker

Result: TypeAlias = Tracks | Tracker | str | PathLike[str]
Watch: TypeAlias = Callable[[Iterable[Frame], str], Iterable[Frame]]

DEFAULT_TRAIL = 2.0


class Rendering:
    """Checks the output at once, so that a bad name costs no tracking.

    `kinds` are the overlays to draw. `watch(frames, activity)` passes frames through, to show progress.
    """

    def __init__(
        self,
        sequence: Sequence,
        output: Path,
        *,
        trail: float = DEFAULT_TRAIL,
        kinds: Iterable[str] = (),
        watch: Watch = lambda frames, activity: frames,
    ) -> None:
        if not 0 <= trail < math.inf:
            raise InputError(f"the trail must be 0 or more seconds, not {trail}")
        check_video_name(output)
        check_output(output, sequence.files)
        self.notes: list[str] = []
        self._sequence, self._output, self._trail, self._watch = sequence, output, trail, watch
        self._kinds = list(kinds)
        self._panels: list[Panel] = []

    def add(self, title: str, result: Result, detector: str | Callable[..., Any] | None = None) -> None:
        """A panel for tracks, a file of them, or a new tracker, which is run now."""
        overlays = Overlays(self._kinds)
        if isinstance(result, Tracker):
            result = self._run(title, result, detector, overlays)
        elif isinstance(result, str | PathLike):
            result = read_tracks(result, image_size=self._sequence.size)
        elif not isinstance(result, Tracks):
            raise InputError(f"expected Tracks, a file of tracks or a tracker, not {type(result).__name__}")
        self.add_panel(Panel(title, result, overlays))

    def add_panel(self, panel: Panel) -> None:
        """A panel whose overlays are already recorded."""
        self._panels.append(panel)
        name, length = panel.title or "the result", self._sequence.length
        if panel.overlays.missing:
            self.notes.append(f"{name} has no {' or '.join(panel.overlays.missing)} to draw")
        if panel.tracks and length and panel.tracks.frames[-1] > length:
            self.notes.append(
                f"{name} runs to frame {panel.tracks.frames[-1]}, but the footage ends at {length}"
            )

    def write(self, last_frame: int | None = None) -> Path:
        """Draw and encode, up to `last_frame` if that is given."""
        if not self._panels:
            raise InputError("there is nothing to draw: give tracks, or a tracker to run")
        frames = self._watch(islice(self._sequence, last_frame), "rendering")
        images = compose(frames, self._panels, self._trail)
        write_video(self._output, images, self._sequence.fps, self._sequence.pixel_aspect)
        return self._output

    def _run(
        self, title: str, tracker: Tracker, named: str | Callable[..., Any] | None, overlays: Overlays
    ) -> Tracks:
        if named is None and tracker.start_boxes is None:
            named = default_detector(self._sequence)
            self.notes += [f"using the {named} detector"] if named else []
        detector = None if named is None else create_detector(named, truth=self._sequence.ground_truth)
        number = 0
        with closing(track_frames(self._sequence, tracker, detector)) as frames:
            for frame in self._watch(frames, f"tracking {title}"):
                number = frame.number
                overlays.record(tracker, number)
        tracks = tracker.finish()
        overlays.record(tracker, number)  # a tracker that reads ahead has only now done its last frame
        self.notes += [*(detector.notes if detector else ()), *tracker.notes]
        return tracks
