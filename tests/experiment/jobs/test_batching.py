import heapq
from itertools import count

import pytest

from mottrack.experiment.jobs.batching import Batcher
from mottrack.experiment.jobs.job import Feed, Job, Outcome
from mottrack.experiment.tracker_spec import TrackerSpec

FEEDS = [
    Feed("hd", None, 525, 1920 * 1080),
    Feed("long", None, 795, 768 * 576),
    Feed("short", None, 71, 640 * 480),
]


def simulate(seconds_per_frame, seeds, workers, feeds=FEEDS, sharing=()):
    """The jobs, their batches, and the time at which each worker stops."""
    specs = [TrackerSpec(label) for label in seconds_per_frame]
    jobs = [Job(feed, one, seed) for one in specs for feed in feeds for seed in range(seeds)]
    batcher, batches, order = Batcher(jobs), [], count()
    running = [(0.0, next(order), []) for _ in range(workers)]
    while batcher:
        now, _, ended = heapq.heappop(running)
        for job in ended:
            seconds = seconds_per_frame[job.label]
            batcher.learn(
                job, Outcome(frames=1, seconds=seconds, shared_seconds=seconds / 2 * (job.label in sharing))
            )
        batches.append(batcher.take(workers))
        work = sum(seconds_per_frame[job.label] * job.feed.frames for job in batches[-1])
        heapq.heappush(running, (now + work, next(order), batches[-1]))
    return jobs, batches, sorted(end for end, *_ in running)


@pytest.mark.parametrize("workers", [1, 2, 4, 200])
def test_each_job_runs_once_beside_jobs_of_its_sequence(workers):
    jobs, batches, _ = simulate({"a": 0.001, "b": 0.02, "c": 0.05}, 5, workers)
    assert sorted(id(job) for batch in batches for job in batch) == sorted(map(id, jobs))
    assert all(len({job.feed for job in batch}) == 1 for batch in batches)


def test_workers_end_together():
    *_, ends = simulate({"a": 0.001, "b": 0.02, "c": 0.05}, 5, workers=2)
    assert ends[0] > 0.95 * ends[-1]


def test_cheap_trackers_share_a_decode_and_slow_ones_go_alone():
    assert len(simulate({"a": 0.0003, "b": 0.0003}, 5, workers=1)[1]) == len(FEEDS) + 1
    assert {len(batch) for batch in simulate({"slow": 1.0}, 5, workers=1)[1]} == {1}


def test_the_seeds_of_a_slow_tracker_go_together_if_they_share_much_of_their_work():
    _, batches, _ = simulate({"alone": 0.05, "sharing": 0.05}, 4, workers=1, sharing=["sharing"])
    with_sharing = [batch for batch in batches[1:] if any(job.label == "sharing" for job in batch)]
    assert len(with_sharing) == len(FEEDS)


@pytest.mark.parametrize(("feeds", "deal"), [(FEEDS, ["a", "b", "c", "d", "e"]), (FEEDS[:2], ["abc", "de"])])
def test_new_trackers_are_dealt_out_so_that_each_compiles_once_and_long_footage_is_shared(feeds, deal):
    _, batches, _ = simulate(dict.fromkeys("abcde", 0.01), 3, workers=2, feeds=feeds)
    assert ["".join(job.label for job in batch) for batch in batches[: len(deal)]] == deal
