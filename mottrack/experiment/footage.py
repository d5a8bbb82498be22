"""An opened sequence in an experiment: what identifies its content, and how results on it are scored."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from mottrack.core.detections import Detections
from mottrack.core.tracks import Tracks
from mottrack.data.sequence import Sequence
from mottrack.data.synthetic import SCENES
from mottrack.detectors import DETECTORS
from mottrack.experiment.jobs.job import Feed
from mottrack.experiment.source import Source, name_prefix
from mottrack.experiment.storage import fingerprints
from mottrack.metrics.scoring import Score, score_sequence

_GUESSED_LENGTH = 1000


@dataclass(eq=False)
class Footage:
    """`detections` begin as the sequence's own, and are replaced once its detector has run."""

    source: Source
    sequence: Sequence
    detections: Mapping[int, Detections] | None

    @property
    def name(self) -> str:
        return self.sequence.name

    def feed(self, last_frame: int | None = None) -> Feed:
        width, height = self.sequence.size or (0, 0)
        return Feed(
            self.name,
            self.source,
            frames=last_frame or self.sequence.length or _GUESSED_LENGTH,
            pixels=width * height if self.sequence.has_images else 0,
            detections=self.detections if self.source.detector else None,
            last_frame=last_frame,
        )

    def score(self, tracks: Tracks, evaluation: Mapping[str, Any]) -> Score | None:
        """None without ground truth."""
        if (truth := self.sequence.ground_truth) is None:
            return None
        name = self.name.removeprefix(name_prefix(self.source.set_name))  # a set's name tells no protocol
        return score_sequence(truth, tracks, start=self.sequence.start, name=name, **evaluation)

    @cached_property
    def hashes(self) -> dict[str, Any]:
        """SHA-256 of each input file; the frames, which may be thousands of files, share one."""
        frames = set(self.sequence.footage_files)
        others = {
            str(file): fingerprints.of_file(Path(file)) for file in self.sequence.files if file not in frames
        }
        return {"frames": self._frames_hash(), "files": others}

    def tracking_key(self) -> str:
        """Everything that a tracker gets to see. The ground truth is not among it."""
        sequence = self.sequence
        start = fingerprints.of_tracks(sequence.start_boxes) if sequence.start == "boxes" else None
        return fingerprints.of(self._pixels_key(), start, fingerprints.of_detections(self.detections))

    def detecting_key(self) -> str:
        """Everything that the sequence's detector depends on."""
        assert self.source.detector is not None
        name, params = self.source.detector["name"], self.source.detector["params"]
        truth = self.truth_key() if name == "oracle" else None
        detector = fingerprints.of_component(DETECTORS.load(name), DETECTORS.check(name, params))
        return fingerprints.of(self._pixels_key(), detector, truth)

    def truth_key(self) -> str:
        return fingerprints.of(
            fingerprints.of_tracks(self.sequence.ground_truth), self.sequence.start, self.name
        )

    def _pixels_key(self) -> str:
        return fingerprints.of(
            self.hashes["frames"], self.sequence.length, self.sequence.fps, self.sequence.size
        )

    def _frames_hash(self) -> str:
        options = {key: value for key, value in self.source.options.items() if key != "name"}
        if scene := options.pop("synthetic", None):
            return fingerprints.of_component(SCENES.load(scene), SCENES.check(scene, options))
        return fingerprints.of_frames(self.sequence.footage_files)
