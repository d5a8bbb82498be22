"""The ranking of a run's sequences, where some of them have only few labelled frames."""

from collections import defaultdict
from dataclasses import dataclass

from mottrack.experiment.few_frames.clip import LabelledClip, few_frame_clip
from mottrack.experiment.few_frames.ranking import Ranking, estimate_hota
from mottrack.experiment.few_frames.tally import HotaTally, tally
from mottrack.experiment.storage.store import JobName, StoredRun
from mottrack.metrics.selection import GAPS_NOTE, NOT_LABELLED


@dataclass(frozen=True)
class FewFrameEstimates:
    """`few` are the clips with few labelled frames. `ranking` has the seeds that finished every sequence."""

    few: dict[str, LabelledClip]
    by_job: dict[JobName, float]
    ranking: Ranking


def estimate_run(run: StoredRun, sequences: list[str]) -> FewFrameEstimates | None:
    """None if these scored sequences all have full ground truth."""
    jobs = {name: [job for job in run.scores if job.sequence == name] for name in sequences}
    few = {name: clip for name in sequences if (clip := _few_frames(run, name, jobs[name]))}
    if not few:
        return None
    clips, by_job = {}, {}
    seeds: dict[tuple[str, int], dict[str, HotaTally]] = defaultdict(dict)
    for name in sequences:
        clip = clips[name] = few.get(name) or LabelledClip.whole(run.truth(name))
        for job in jobs[name]:
            options = run.evaluation(name) | {"protocol": run.scores[job].protocol}
            seeds[job.tracker, job.seed][name] = own = tally(clip, run.tracks(*job), **options)
            by_job[job] = estimate_hota([own])
    complete: dict[str, dict[int, dict[str, HotaTally]]] = defaultdict(dict)
    for (label, seed), tallies in seeds.items():
        if len(tallies) == len(sequences):
            complete[label][seed] = tallies
    deterministic = [label for label, facts in run.manifest["trackers"].items() if facts["deterministic"]]
    return FewFrameEstimates(few, by_job, Ranking(clips, complete, deterministic))


def _few_frames(run: StoredRun, name: str, jobs: list[JobName]) -> LabelledClip | None:
    notes = {note for job in jobs for note in run.scores[job].notes}
    skips_frames = GAPS_NOTE in notes or any(note.endswith(NOT_LABELLED) for note in notes)
    if not skips_frames and name not in run.labelled.truth:  # which saves reading the truth
        return None
    truth = run.truth(name)
    assert truth is not None
    length = max(row["frames"] for row in run.rows if row["sequence"] == name)
    if name in run.labelled.truth:
        return LabelledClip.of(truth, length, run.draft(name))
    return few_frame_clip(truth, length, run.evaluation(name), run.draft(name))
