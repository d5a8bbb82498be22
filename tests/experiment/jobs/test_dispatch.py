from types import SimpleNamespace

import pytest

from mottrack.experiment.jobs import dispatch
from mottrack.experiment.jobs.job import Feed, Job, Outcome


def test_the_time_left_is_the_slowest_batch_s_and_leaves_out_compiling(monkeypatch):
    """After 30 s of compiling, one job does 10 of its 100 frames a second, and the other 1."""
    clock, tasks, statuses = SimpleNamespace(now=30), [], []
    monkeypatch.setattr(dispatch, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def collect():
        clock.now += 1
        for task, pace in zip(tasks, (10, 1), strict=True):
            task.on_frame(pace * (clock.now - 30))
            task.outcomes = [Outcome()]
        return tasks if clock.now == 38 else []

    pool = SimpleNamespace(workers=2, expect=lambda count: None, submit=tasks.append, collect=collect)
    jobs = [Job(Feed(name, None, 100, 0)) for name in "ab"]
    list(dispatch.execute(jobs, pool, "tracking", statuses.append))
    assert statuses[1].seconds_left is None
    assert statuses[-2].seconds_left == pytest.approx(92)
