from dataclasses import replace

import numpy as np
import pytest

from mottrack import Tracks
from mottrack.core.scope import Scope
from mottrack.experiment.few_frames.clip import LabelledClip
from mottrack.experiment.few_frames.ranking import Ranking
from mottrack.experiment.few_frames.sampling import choose_frames
from mottrack.experiment.few_frames.tally import tally
from mottrack.metrics.scoring import pool, score_sequence

LENGTH = 400
FRAMES = choose_frames(LENGTH, 20)
_frames, _ids = np.divmod(np.arange(LENGTH * 6), 6)
TRUTH = Tracks(_frames + 1, _ids, np.array([0, 0, 50, 50]) + _ids[:, None] * [100, 0, 0, 0], classes=_ids % 2)


def tracker(seed=0, misses=0.0, noise=0.0, shift=0.0, breaks=0):
    random = np.random.default_rng(seed)
    cuts = random.integers(1, LENGTH, (breaks, 6))
    ids = TRUTH.ids + 6 * (TRUTH.frames > cuts[:, TRUTH.ids]).sum(axis=0)
    boxes = TRUTH.boxes + random.normal(0, noise, TRUTH.boxes.shape) + [shift, 0, 0, 0]
    return Tracks(TRUTH.frames, ids, boxes, classes=TRUTH.classes).select(random.random(len(TRUTH)) >= misses)


def clip_of(frames=FRAMES, source=TRUTH, draft=None):
    return LabelledClip.of(
        source.select(np.isin(source.frames, frames))._with(scope=Scope(frames)), LENGTH, draft
    )


def ranked(clip, **results):
    return Ranking({"clip": clip}, {label: {0: {"clip": tally(clip, one)}} for label, one in results.items()})


def hota(truth, result, **options):
    return score_sequence(truth, result, **options).summary()["HOTA"]


@pytest.mark.parametrize("options", [{}, {"by_class": True}, {"classes": ["1"]}, {"match": "distance"}])
def test_on_labels_that_are_no_draft_the_estimate_is_hota(options):
    clip, result = clip_of(), tracker(misses=0.2, noise=4, breaks=2)
    ranking = Ranking({"clip": clip}, {"a": {0: {"clip": tally(clip, result, **options)}}})
    assert ranking.results[0].score.mean == pytest.approx(hota(clip.truth, result, **options))


def test_a_frames_influence_is_what_leaving_it_out_changes():
    frames, result = choose_frames(LENGTH, 60), tracker(misses=0.2, noise=3, breaks=1)
    influence = ranked(clip_of(frames), a=result)._fits["a"].influence["clip"]
    whole = hota(clip_of(frames).truth, result)
    for index in (0, 17, 59):
        without = hota(clip_of(frames[:index] + frames[index + 1 :]).truth, result)
        assert influence[index] == pytest.approx(whole - without, rel=0.1, abs=0.02)


def test_intervals_cover_the_whole_clips_difference():
    clip, errors = clip_of(), []
    for seed in range(60):
        first, second = tracker(seed, 0.1, 2, breaks=1), tracker(seed + 100, 0.2, 1, breaks=1)
        gap = ranked(clip, a=first, b=second).gap("a", "b")
        errors.append((gap.lead - hota(TRUTH, first) + hota(TRUTH, second)) / gap.margin)
    assert np.mean(np.abs(errors) <= 1) >= 0.9
    assert np.std(errors) > 0.3  # 0.48 for intervals of just the right width


def test_a_clear_lead_wins_and_asks_for_no_more_frames():
    ranking = ranked(clip_of(), poor=tracker(misses=0.4), good=tracker(noise=1), silent=Tracks())
    assert (ranking.winner, ranking.advice) == ("good", None)
    assert [gap.rival for gap in ranking.leads] == ["poor", "silent"]


def test_copying_the_draft_earns_nothing():
    copier, other = tracker(shift=2), tracker(shift=-1)
    assert ranked(clip_of(source=copier), copier=copier, other=other).winner == "copier"
    gap = ranked(clip_of(source=copier, draft=copier), copier=copier, other=other).gap("copier", "other")
    assert gap.lead == pytest.approx(0)
    assert gap.margin > 3


def test_only_boxes_that_were_left_alone_count_as_drafted():
    draft = Tracks(FRAMES[0], [8, 9], [[0.01, 0, 50, 50], [105, 0, 50, 50]])
    assert np.flatnonzero(clip_of(draft=draft).drafted).tolist() == [0]


@pytest.mark.parametrize("frames", [[200], [60, 200, 340], FRAMES[:8], list(range(1, 21))])
def test_few_or_bunched_frames_give_no_interval(frames):
    ranking = ranked(clip_of(frames), good=tracker(), poor=tracker(misses=0.6))
    assert (ranking.winner, ranking.leads[0].margin, ranking.is_settled) == (None, None, False)
    assert not ranked(clip_of(sorted(frames + ranking.advice.frames["clip"])), good=tracker()).thin


def test_identical_trackers_are_level_but_agreeing_on_the_labels_is_no_proof():
    same = tracker(misses=0.1)
    elsewhere = same.select(same.frames != FRAMES[0] + 1)
    ranking = ranked(clip_of(), a=same, b=same, c=elsewhere)
    assert (ranking.winner, ranking.is_settled, ranking.advice) == (None, True, None)
    assert ranking.gap("a", "b").margin == 0 < ranking.gap("a", "c").margin


def test_the_frames_that_are_advised_narrow_the_interval_as_foretold():
    results = {"a": tracker(1, misses=0.1), "b": tracker(2, misses=0.16)}
    ranking = ranked(clip_of(), **results)
    advice = ranking.advice
    later = ranked(clip_of(sorted(FRAMES + advice.frames["clip"])), **results)
    assert later.gap("a", "b").margin == pytest.approx(ranking.gap("a", "b", advice.count).margin, rel=0.3)


def test_with_every_frame_labelled_nothing_is_left_to_chance():
    clip, results = clip_of(range(1, LENGTH + 1), draft=TRUTH), tracker(noise=1)
    assert ranked(clip, a=results, b=results.select(results.frames > 9)).leads[0].margin == 0
    assert ranked(clip, a=results, b=results._with(ids=-results.ids)).winner is None


def test_an_empty_frame_counts_against_boxes_in_it():
    clip = clip_of(source=TRUTH.select(TRUTH.frames != FRAMES[3]))
    assert ranked(clip, a=tracker()).results[0].score.mean == pytest.approx(95)


def test_seed_noise_widens_the_interval():
    clip = clip_of(range(1, LENGTH + 1))
    seeds = {seed: {"clip": tally(clip, tracker(seed, misses))} for seed, misses in enumerate((0, 0.1, 0.2))}
    ranking = Ranking(
        {"clip": clip}, {"a": seeds, "b": {0: {"clip": tally(clip, tracker(misses=0.15))}}}, ["b"]
    )
    assert ranking.leads[0].lead == pytest.approx(5, abs=1.5)
    assert ranking.winner is None


def test_sequences_weigh_by_their_length_and_not_by_their_labels():
    clips = {"few": clip_of(), "whole": LabelledClip.whole(TRUTH)}
    results = {"few": tracker(), "whole": tracker(misses=0.5)}
    tallies = {name: tally(clip, results[name]) for name, clip in clips.items()}
    expected = pool(score_sequence(TRUTH, one) for one in results.values()).summary()["HOTA"]
    assert Ranking(clips, {"a": {0: tallies}}).results[0].score.mean == pytest.approx(expected)
    longer = clips | {"few": replace(clips["few"], length=10 * LENGTH)}
    tallies["few"] = tally(longer["few"], results["few"])
    assert Ranking(longer, {"a": {0: tallies}}).results[0].score.mean > expected + 10
