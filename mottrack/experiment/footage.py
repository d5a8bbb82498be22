"""An opened sequence in an experiment: what identifies its content, and how results on it are scored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from mottrack.core.classes import ClassNames
from mottrack.core.detections import Detections
from mottrack.core.tracks import Tracks
from mottrack.data.formats.extras import extras_of
from mottrack.data.formats.options import ReadOptions
from mottrack.data.sequence import Sequence
from mottrack.data.synthetic import SCENES
from mottrack.detectors import DETECTORS
from mottrack.evaluation.inputs import Side
from mottrack.evaluation.offsets import find_offsets
from mottrack.experiment.chosen_classes import check_choice, scored_classes
from mottrack.experiment.jobs.job import Feed
from mottrack.experiment.labels import LabelFiles, draft_behind, read_labels
from mottrack.experiment.source import SequenceSource, name_prefix
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.supply import classes_of
from mottrack.metrics.protocols import recognise_protocol
from mottrack.metrics.scoring import Score, score_sequence

_GUESSED_LENGTH = 1000


@dataclass(eq=False)
class Footage:
    """`detections` begin as the sequence's own, and are replaced once its detector has run.

    They are only those of the source's `classes`; `on_offer` has all classes, once those are known.
    `detector_ms` is the detector's time, spread over all frames.
    """

    source: SequenceSource
    sequence: Sequence
    detections: Mapping[int, Detections] | None
    on_offer: ClassNames | None = None
    detector_ms: float | None = None

    def take(self, detections: Mapping[int, Detections] | None) -> None:
        """Take all of a file's or the detector's detections."""
        self.detections = self.source.chosen(detections)
        if self.source.classes and self.on_offer is None:
            self.on_offer = classes_of(detections)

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
            detections=self.detections if self.source.detector or self.source.classes else None,
            last_frame=last_frame,
        )

    def score(
        self, tracks: Tracks, evaluation: Mapping[str, Any], frames: range | None = None
    ) -> Score | None:
        """On all frames or on these. None without ground truth."""
        if self.sequence.ground_truth is None:
            return None
        truth, tracks, options = self.to_score(tracks, evaluation, frames)
        return score_sequence(truth, tracks, **options)

    def to_score(
        self, tracks: Tracks, evaluation: Mapping[str, Any], frames: range | None = None
    ) -> tuple[Tracks, Tracks, dict[str, Any]]:
        """The truth and the tracks as they are scored, and the options for that."""
        truth = self.sequence.ground_truth
        assert truth is not None
        name = self.name.removeprefix(name_prefix(self.source.set_name))  # a set's name tells no protocol
        if tracks.classes is not None and not tracks.class_names:
            tracks = tracks._with(class_names=self.class_names)
        if classes := self.scored_classes(evaluation):
            evaluation = {**evaluation, "classes": classes}
        if frames is not None:
            if evaluation.get("protocol", "auto") == "auto":  # a part may lack the evidence
                evaluation = {**evaluation, "protocol": recognise_protocol(truth, name)}
            truth, tracks = (
                one.select((one.frames >= frames.start) & (one.frames < frames.stop))
                for one in (truth, tracks)
            )
        return truth, tracks, {"start": self.sequence.start, "name": name, **evaluation}

    @cached_property
    def draft(self) -> Tracks | None:
        """What its ground truth was made from, if that is the labels of a run."""
        return draft_behind(self.source.options.get("ground_truth"))

    def with_labels_of(self, run: Path) -> "Footage":
        """With that run's labels as its ground truth, if it has none and they exist."""
        if self.sequence.ground_truth is not None or self.sequence.start == "boxes":
            return self
        file = LabelFiles(run.absolute(), self.name).confirmed
        if not (file.exists() and read_labels(run, self.name, self.hashes["frames"])):
            return self
        source = replace(self.source, options=self.source.options | {"ground_truth": str(file)})
        return replace(self, source=source, sequence=source.open())

    def scored_classes(self, evaluation: Mapping[str, Any]) -> list[str] | None:
        """What its `classes` leave to score, if they restrict the scoring."""
        if self.source.classes is None:
            return None
        return scored_classes(
            self.source.classes, self.on_offer or {}, self.sequence.ground_truth, evaluation
        )

    def offsets(self, tracks: Tracks) -> list[str]:
        """Warnings that another program's result is shifted against the truth."""
        if not (truth := self.sequence.ground_truth) or not tracks:
            return []
        return list(find_offsets(Side(truth, ReadOptions()), Side(tracks, ReadOptions())))

    @property
    def class_names(self) -> ClassNames:
        """Those of the detections, from which a tracker has its classes."""
        return next(
            (found.class_names for found in (self.detections or {}).values() if found.class_names), {}
        )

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
        detections = fingerprints.of_detections(self.detections), dict(self.class_names)
        return fingerprints.of(self._pixels_key(), start, *detections, *self._pace())

    def detecting_key(self) -> str:
        """Everything that the sequence's detector depends on."""
        assert self.source.detector is not None
        name, params = self.source.detector["name"], self.source.detector_params
        truth = self.truth_key() if name == "oracle" else None
        detector = fingerprints.of_component(DETECTORS.load(name), DETECTORS.check(name, params))
        return fingerprints.of(self._pixels_key(), detector, truth, *self._pace())

    def truth_key(self) -> str:
        truth = self.sequence.ground_truth
        extras = None if truth is None else extras_of(truth, truth.scope.regions)
        classes = self.scored_classes({}) or []
        return fingerprints.of(
            fingerprints.of_tracks(truth), extras, self.sequence.start, self.name, *classes
        )

    def _pace(self) -> list[int]:
        """Nothing for every frame, so that keys from before `detect_every` still hold."""
        return [self.source.detect_every] if self.source.detect_every > 1 else []

    def _pixels_key(self) -> str:
        sequence = self.sequence
        timed = ["timestamps"] if sequence._has_timestamps else []  # a stated rate may equal their mean
        return fingerprints.of(self.hashes["frames"], sequence.length, sequence.fps, sequence.size, *timed)

    def _frames_hash(self) -> str:
        options = {key: value for key, value in self.source.options.items() if key != "name"}
        if scene := options.pop("synthetic", None):
            return fingerprints.of_component(SCENES.load(scene), SCENES.check(scene, options))
        return fingerprints.of_frames(self.sequence.footage_files)


def check_chosen_classes(footage: list[Footage]) -> None:
    """Refuse `classes` that do not exist. Those of a user's detector wait until it has run."""
    for words in dict.fromkeys(tuple(one.source.classes) for one in footage if one.source.classes):
        alike = [one for one in footage if one.source.classes == list(words)]
        detected = [one.on_offer for one in alike if one.on_offer is not None]
        if detected and not any(one.on_offer is None and one.detections is None for one in alike):
            check_choice(list(words), detected, (one.sequence.ground_truth for one in alike))
