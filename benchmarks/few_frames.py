"""A simulation of ranking from few labelled frames: `python -m benchmarks.few_frames RUN`.

RUN is a finished run with full ground truth, such as that of configs/all.yaml. The true labels stand in for a
lazy user, who fixes missing and false boxes, wrong ids and boxes under IoU 0.7, and leaves the rest of the
draft alone. Each clip is ranked on its own, several times, with the frames shifted by a part of their step.
"""

import argparse
import sys
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from mottrack import InputError, Tracks, load_run
from mottrack.core.boxes import iou_matrix
from mottrack.core.scope import Scope
from mottrack.experiment.few_frames.clip import LabelledClip
from mottrack.experiment.few_frames.ranking import NEGLIGIBLE, Ranking
from mottrack.experiment.few_frames.sampling import USUAL_COUNT, choose_frames
from mottrack.experiment.few_frames.tally import tally
from mottrack.labelling.draft import make_draft
from mottrack.metrics.comparison import compare

TRACKERS = ("bis-pf", "spa", "npf", "dcem", "rbpf", "sort", "bytetrack", "ocsort", "botsort", "cbiou")
GOOD_ENOUGH_IOU = 0.7
ON_TARGET_IOU = 0.5


@dataclass(frozen=True)
class Footage:
    """`hota` is each tracker's on all the frames."""

    set_name: str
    length: int
    truth: Tracks
    results: dict
    hota: pd.Series


def read_clips(run, trackers, sets):
    """Boxes on a benchmark's distractors are neither right nor wrong, so the user never sees them."""
    rows = run.metrics.dropna(subset="HOTA").sort_values("seed").drop_duplicates(["tracker", "sequence"])
    for name, jobs in rows[rows["tracker"].isin(trackers)].groupby("sequence"):
        set_name = jobs["set"].iat[0] or name
        if len(jobs) < 2 or (sets and set_name not in sets):
            continue
        truth = run.truth(name)
        scored = {label: compare(truth, run.tracks(label, name), name)[None] for label in jobs["tracker"]}
        targets = next(iter(scored.values())).truth
        results = {label: one.result for label, one in scored.items()}
        yield Footage(
            set_name, int(jobs["frames"].max()), targets, results, jobs.set_index("tracker")["HOTA"]
        )


def correct_lazily(draft, truth, frames):
    """The labels that the lazy user confirms, and the corrections that they took."""
    parts, drafted_as, followed = [], {}, {}
    work = dict.fromkeys(("boxes", "added", "deleted", "moved", "ids"), 0)
    for frame in frames:
        true, drafted = truth.at(frame), draft.at(frame)
        overlaps = iou_matrix(true.boxes, drafted.boxes)
        rows, columns = linear_sum_assignment(overlaps * (overlaps >= ON_TARGET_IOU), maximize=True)
        found = overlaps[rows, columns] >= ON_TARGET_IOU
        rows, columns = rows[found], columns[found]
        left = overlaps[rows, columns] >= GOOD_ENOUGH_IOU
        boxes = true.boxes.copy()
        boxes[rows[left]] = drafted.boxes[columns[left]]
        parts.append(Tracks(frame, true.ids, boxes))
        work["boxes"] += len(true)
        work["added"] += len(true) - len(rows)
        work["deleted"] += len(drafted) - len(rows)
        work["moved"] += int((~left).sum())
        for target, given in zip(true.ids[rows], drafted.ids[columns], strict=True):
            work["ids"] += drafted_as.get(target, given) != given or followed.get(given, target) != target
            drafted_as[target], followed[given] = given, target
    return Tracks.concatenate(parts), work


def rank_from(clip, labels, frames, draft=None):
    """Without the `draft`, the labels are taken at their word."""
    truth = Tracks(labels.frames, labels.ids, labels.boxes, scope=Scope(frames))
    labelled = LabelledClip.of(truth, clip.length, draft)
    tallies = {label: {0: {"": tally(labelled, tracks)}} for label, tracks in clip.results.items()}
    return Ranking({"": labelled}, tallies)


def label_and_rank(clip, frames):
    draft = make_draft(clip.results, frames)
    labels, work = correct_lazily(draft, clip.truth, frames)
    return rank_from(clip, labels, frames, draft), labels, work


def scores(ranking):
    return pd.Series({one.label: one.score.mean for one in ranking.results})


def judge(clip, ranking):
    """One ranking against the truth. NaN stands for a question that did not arise."""
    true, pick = clip.hota, ranking.results[0].label
    lost = true.max() - true[pick]
    gaps = [ranking.gap(*pair) for pair in combinations(scores(ranking).index, 2)]
    covered = {
        gap: abs(gap.lead - (true[gap.tracker] - true[gap.rival])) <= gap.margin + 1e-9
        for gap in gaps
        if gap.margin is not None and not ranking.thin
    }
    group = [pick, *(gap.rival for gap in ranking.open_leads)]
    return {
        "HOTA lost by the pick": lost,
        "HOTA lost at random": true.max() - true.mean(),
        "HOTA too high by": (scores(ranking) - true).mean(),
        "intervals that cover, %": 100 * pd.Series(list(covered.values()), dtype=float).mean(),
        "the leader's that cover, %": 100
        * pd.Series([covered.get(gap) for gap in ranking.leads], dtype=float).mean(),
        "margin": pd.Series([gap.margin for gap in covered], dtype=float).mean(),
        "a winner, %": 100 * bool(ranking.winner),
        "winners over a point behind, %": 100 * (lost > NEGLIGIBLE) if ranking.winner else np.nan,
        "one is truly a point ahead, %": 100 * (np.ptp(true.nlargest(2)) > NEGLIGIBLE),
        "a winner or a safe choice, %": 100 * ranking.is_settled,
        "those over a point behind, %": 100 * (lost > NEGLIGIBLE) if ranking.is_settled else np.nan,
        "trackers left in the group": len(group),
        "the best is among them, %": 100 * (true[group].max() == true.max()),
    }


def follow_advice(clip, ranking, frames):
    advice = ranking.advice
    if advice is None or not advice.settles:
        return {"more frames should settle it, %": 0}
    later, _, _ = label_and_rank(clip, sorted(frames + advice.frames[""]))
    lost = clip.hota.max() - clip.hota[later.results[0].label]
    return {
        "more frames should settle it, %": 100,
        "frames asked for": advice.count,
        "and they did, %": 100 * later.is_settled,
        "then over a point behind, %": 100 * (lost > NEGLIGIBLE) if later.is_settled else np.nan,
    }


def draft_bias(clip, ranking, labels, frames):
    """What each tracker gains on the mean of the others, against true labels on the same frames."""
    true_labels = clip.truth.select(np.isin(clip.truth.frames, frames))
    fair = scores(rank_from(clip, true_labels, frames))

    def gains(found):
        errors = scores(found) - fair
        return errors - (errors.sum() - errors) / (len(errors) - 1)

    def own_gain(label):
        own_labels, _ = correct_lazily(clip.results[label], clip.truth, frames)
        return gains(rank_from(clip, own_labels, frames))[label]

    return pd.DataFrame(
        {
            "its own draft": {label: own_gain(label) for label in clip.results},
            "the joint draft": gains(rank_from(clip, labels, frames)),
            "and discounted": gains(ranking),
        }
    )


def simulate(clips, count, trials):
    """A row for each trial, and the bias of the drafts in each clip's first."""
    rows, biases = [], []
    for clip in clips:
        chosen = np.array(choose_frames(clip.length, count))
        for trial in range(trials):
            shift = round(trial / trials * clip.length / count)
            frames = sorted(((chosen - 1 + shift) % clip.length + 1).tolist())
            if not np.isin(frames, clip.truth.frames).any():
                continue
            ranking, labels, work = label_and_rank(clip, frames)
            corrections = {"corrections": sum(work.values()) - work["boxes"]}
            advice = follow_advice(clip, ranking, frames)
            rows.append({"set": clip.set_name} | judge(clip, ranking) | advice | work | corrections)
            if not trial:
                biases.append(draft_bias(clip, ranking, labels, frames))
    if not rows:
        raise InputError("the run needs a sequence with ground truth and two of the trackers")
    return pd.DataFrame(rows), pd.concat(biases)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run")
    parser.add_argument("--frames", type=int, default=USUAL_COUNT)
    parser.add_argument("--trials", type=int, default=8, help="for each clip")
    parser.add_argument("--trackers", nargs="+", default=TRACKERS)
    parser.add_argument("--sets", nargs="+", help="by default all")
    args = parser.parse_args()
    trials, bias = simulate(
        read_clips(load_run(args.run), args.trackers, args.sets), args.frames, args.trials
    )
    table = trials.groupby("set").mean().T.assign(all=trials.drop(columns="set").mean())
    print(f"A simulation: means over {len(trials)} trials with {args.frames} frames")
    print(table.round(2).to_string())
    print("\nHOTA gained on the other trackers from the draft")
    by_tracker = bias.groupby(level=0).mean().T.assign(RMS=np.sqrt((bias**2).mean()))
    print(by_tracker.round(2).to_string())


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(str(error))
