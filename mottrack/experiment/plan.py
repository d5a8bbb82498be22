"""The jobs of a config, each with the keys that say when its stored result is out of date."""

from dataclasses import dataclass
from pathlib import Path

from mottrack.core.tracks import Tracks
from mottrack.evaluation.checks import is_sparse
from mottrack.experiment.config import Config
from mottrack.experiment.footage import Footage
from mottrack.experiment.jobs.job import Job
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.store import JobName
from mottrack.experiment.tracker_spec import TrackerSpec
from mottrack.metrics.scoring import score_sequence
from mottrack.trackers import tracker_class


@dataclass(frozen=True)
class PlannedJob:
    """`tracks_key` covers what the tracks depend on, and `key` also what their scores depend on."""

    job: Job
    footage: Footage
    tracks_key: str
    key: str

    @property
    def name(self) -> JobName:
        return JobName(self.job.label, self.footage.name, self.job.seed)


def plan_jobs(config: Config) -> list[PlannedJob]:
    """By tracker, then sequence, then seed. The detectors must have run."""
    scorer = fingerprints.of_component(score_sequence, config.evaluation)
    inputs = [(one, one.feed(), one.tracking_key(), one.truth_key()) for one in config.footage]
    jobs = []
    for spec in config.specs:
        method = method_key(spec)
        for footage, feed, seen, truth in inputs:
            if footage.sequence.start not in spec.starts_from:
                continue
            given = spec.results and fingerprints.of_file(Path(spec.results[footage.name]))
            for seed in spec.seeds(config.seeds):
                tracks_key = fingerprints.of(method, seen, given, seed)
                key = fingerprints.of(tracks_key, scorer, truth)
                jobs.append(PlannedJob(Job(feed, spec, seed), footage, tracks_key, key))
    return jobs


def method_key(spec: TrackerSpec) -> str:
    """The code and parameters of a spec's tracker and linking."""
    settings, parts = spec.to_json(), []
    if spec.results is None:
        parts.append(fingerprints.of_component(tracker_class(spec.name), settings["params"]))
    if spec.link is not None:
        from mottrack.trackers.linking import link_tracks

        parts.append(fingerprints.of_component(link_tracks, settings["link"]))
    if not spec.pixels:
        parts.append("no pixels")
    return fingerprints.of(*parts)


def planning_notes(config: Config) -> list[str]:
    """Why some figures will be missing, and what opening the footage showed."""
    notes = list(config.notes)
    notes += [f"{one.name}: {note}" for one in config.footage for note in one.sequence.notes]
    if classless := [one.name for one in config.footage if one.source.classes and one.on_offer == {}]:
        notes.append(f"{', '.join(classless)}: the detections have no classes, so all of them are tracked")
    if not config.evaluation.get("only_labelled_frames"):
        notes += [
            f"{one.name}: most frames have no true box, and whatever is tracked there is a false positive; "
            "if they were not labelled, add 'evaluation: {only_labelled_frames: true}'"
            for one in config.footage
            if is_sparse(one.sequence.ground_truth or Tracks())
        ]
    for spec in config.specs:
        if skipped := [one.name for one in config.footage if one.sequence.start not in spec.starts_from]:
            needed = spec.starts_from[0]
            notes.append(f"{spec.label} starts only from {needed}, so it skips {', '.join(skipped)}")
    return notes
