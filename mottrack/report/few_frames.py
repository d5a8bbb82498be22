"""The ranking from few labelled frames in plain sentences, with what to do next."""

from mottrack.core.words import counted, listed, points, typed
from mottrack.experiment.few_frames.ranking import FEWEST_FRAMES, MOST_GROWTH, Advice, Gap, Ranking
from mottrack.experiment.few_frames.sampling import choose_frames
from mottrack.experiment.few_frames.stored import FewFrameEstimates
from mottrack.experiment.labels import frames_on_offer
from mottrack.experiment.statistics import FEWEST_OBSERVATIONS, Results, compare
from mottrack.experiment.storage.store import StoredRun
from mottrack.report.verdict import Reason, Verdict, on_other_footage

_MOST_NAMED = 6  # trackers in a sentence
_MOST_FRAMES_NAMED = 20


def basis(estimates: FewFrameEstimates) -> str:
    """Such as '20 labelled frames'."""
    frames = counted(sum(len(clip.frames) for clip in estimates.few.values()), "labelled frame")
    if whole := len(estimates.ranking.clips) - len(estimates.few):
        return f"{frames} and {counted(whole, 'sequence')} with full ground truth"
    return frames


def remark(run: StoredRun, estimates: FewFrameEstimates) -> str:
    """How to read the leaderboard."""
    ranking = estimates.ranking
    parts = []
    if any(clip.step > 1 for clip in estimates.few.values()):
        parts.append(
            "Compare these scores only with each other: "
            "HOTA from few frames can be off by several points, mostly upwards."
        )
    if any(clip.drafted.any() for clip in estimates.few.values()):
        parts.append("HOTA est. gives no credit for matching a drafted box exactly.")
    if ranking.leads and not ranking.thin:
        parts.append("± is the 95 % interval of the gap to the leader.")
        random = [one for one in ranking.results if not run.manifest["trackers"][one.label]["deterministic"]]
        if any(len(one.by_seed) < FEWEST_OBSERVATIONS for one in random):
            parts.append(f"It leaves out seed noise, which takes {FEWEST_OBSERVATIONS} seeds to measure.")
    return " ".join(parts)


def few_frame_verdict(run: StoredRun, estimates: FewFrameEstimates, results: list[Results]) -> Verdict:
    """`results` are the estimates of two or more trackers, with the same footage counted once."""
    ranking = estimates.ranking
    leader = ranking.results[0]
    score = f"an estimated HOTA of {leader.score.mean:.1f} from {basis(estimates)}"
    reasons = [_on_all_frames(ranking)]
    scope = "this footage" if ranking.winner else None
    if len(ranking.clips) > 1 and not ranking.thin:
        found = compare(results)
        reasons.append(on_other_footage(found))
        if scope and found.on_other_footage.answer == "supported":
            scope = "footage like this"
    if not ranking.winner:
        reasons.append(_more_frames(run, ranking))
    sentence = _sentence(ranking, leader.label, score)
    return Verdict(sentence, tuple(reasons), ranking.winner, scope, _next_command(run, ranking))


def _sentence(ranking: Ranking, leader: str, score: str) -> str:
    close = ranking.open_leads
    rivals = listed([gap.rival for gap in close], _MOST_NAMED)
    group = listed([leader, *(gap.rival for gap in close)], _MOST_NAMED)
    if not close:
        nearest = ranking.leads[0]
        return f"{leader} wins with {score}, {_with_margin(nearest)} ahead of {nearest.rival}."
    if all(gap.is_negligible for gap in close):
        return (
            f"{group} are too close to matter, so choose among them by speed or mode. {leader} has {score}."
        )
    if ranking.thin:
        return f"{leader} is first with {score}, but that is too little to rank on."
    if ranking.is_settled:
        return f"{leader} is a safe choice, with {score}: {rivals} may be as good, but not a point better."
    return f"No winner yet: {group} cannot be told apart. {leader} is first, with {score}."


def _on_all_frames(ranking: Ranking) -> Reason:
    question = "On all frames"
    if ranking.thin and not ranking.is_settled:
        lack = f"An interval takes at least {FEWEST_FRAMES} labelled frames spread over the whole clip"
        return Reason(question, "cannot tell", f"{lack}; there are fewer in {listed(ranking.thin)}.")
    if ranking.winner:
        return Reason(question, "supported", "The 95 % interval of every gap lies above zero.")
    gap = max(ranking.open_leads, key=lambda one: one.risk)
    if gap.margin == 0:
        return Reason(question, "exact", f"{gap.tracker} and {gap.rival} are level.")
    evidence = f"The gap to {gap.rival} is {_with_margin(gap)}, so choosing {gap.tracker} may cost up to"
    return Reason(question, "not supported", f"{evidence} {points(gap.risk)} in HOTA.")


def _more_frames(run: StoredRun, ranking: Ranking) -> Reason:
    question, advice = "More frames", ranking.advice
    if ranking.is_settled:
        return Reason(question, "not needed", "They could not change the choice by more than a point.")
    if advice is None:
        if all(clip.step == 1 for clip in ranking.clips.values()):
            cause = (
                "Every frame is labelled. What is left is seed noise, or where exactly the drafted boxes lie."
            )
        else:
            cause = f"If the gaps hold, they are too small even for {MOST_GROWTH} times as many frames."
        return Reason(question, "unlikely to help", cause)
    total = counted(advice.count, "frame") + (" of each sequence" if len(ranking.clips) > 1 else " in all")
    which = _which_frames(run, ranking, advice)
    if ranking.thin:
        return Reason(question, "needed", f"Label {total}. {which}")
    if advice.settles:
        return Reason(question, "should settle it", f"If the gaps hold, {total} will do. {which}")
    dropped = listed(advice.ruled_out, _MOST_NAMED)
    return Reason(question, "should narrow it", f"If the gaps hold, {total} rule out {dropped}. {which}")


def _which_frames(run: StoredRun, ranking: Ranking, advice: Advice) -> str:
    """Those that `mottrack label` has drafted already come first, as they do on its page."""
    lists = []
    for name in advice.frames:
        clip, in_labels = ranking.clips[name], name in run.labelled.truth
        taken = {*clip.frames, *(frames_on_offer(run.path, name) if in_labels else ())}
        frames = sorted(taken.union(choose_frames(clip.length, advice.count, taken)) - set(clip.frames))
        named = listed(list(map(str, frames)), _MOST_FRAMES_NAMED if in_labels else len(frames))
        place = name if in_labels else f"the ground truth of {name}"
        lists.append(f"In {place}, add {'frames' if len(frames) > 1 else 'frame'} {named}.")
    return " ".join(lists)


def _next_command(run: StoredRun, ranking: Ranking) -> str | None:
    if (advice := ranking.advice) is None:
        has_size = all(run.manifest["sequences"][name]["size"] for name in ranking.clips)
        return typed("render", run.path, "--tracker", ranking.results[0].label) if has_size else None
    if not (names := [name for name in advice.frames if name in run.labelled.truth]):
        return None
    chosen = [word for name in names for word in ("--sequence", name)] if len(run.sequences) > 1 else []
    return typed("label", run.path, *chosen, "--frames", advice.count)


def _with_margin(gap: Gap) -> str:
    return f"{points(gap.lead)} ± {points(gap.margin or 0.0)}"
