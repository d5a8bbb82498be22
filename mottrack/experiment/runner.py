"""From a config to a stored run."""

from collections.abc import Callable
from contextlib import suppress
from os import PathLike
from pathlib import Path

from mottrack.experiment.config import AnyConfig, Config, load_config
from mottrack.experiment.detecting import detect
from mottrack.experiment.jobs.dispatch import Progress, Status, execute
from mottrack.experiment.jobs.pool import Pool
from mottrack.experiment.jobs.workers import open_pool
from mottrack.experiment.plan import plan_jobs
from mottrack.experiment.storage.folder import claimed
from mottrack.experiment.storage.recording import Recorder
from mottrack.experiment.storage.store import StoredRun


def run_experiment(
    config: AnyConfig = None,
    *,
    output: str | PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    on_finish: Callable[[StoredRun], object] | None = None,
) -> StoredRun:
    """Run the jobs whose results the output folder does not hold yet. A job that fails stops no other.

    `on_finish` may add to the folder while it is still locked.
    """
    config = load_config(config)
    folder = config.output if output is None else Path(output).expanduser()
    with open_pool(config, jobs, scheduler) as pool, claimed(folder, "run"):
        run = _run(config, Recorder(folder, config), pool, progress)
        pool.close()
        if on_finish:
            on_finish(run)
    return run


def _run(config: Config, recorder: Recorder, pool: Pool, progress: Progress | None) -> StoredRun:
    undetected = detect(config.footage, recorder.folder, pool, progress)
    plan = plan_jobs(config)
    recorder.begin(plan)
    try:
        waiting, kept = {}, 0
        for planned in plan:
            if planned.footage.name in undetected:
                recorder.save(planned, undetected[planned.footage.name])
            elif recorder.reuse(planned):
                kept += 1
            else:
                waiting[planned.job] = planned
        if progress and kept:
            progress(Status(f"Keeping {kept} of {len(plan)} jobs from the run before."))
        for job, outcome in execute(waiting, pool, "tracking", progress):
            recorder.save(waiting[job], outcome)
    except BaseException:
        with suppress(OSError):  # on a full disk, the first error is the one to tell
            recorder.write_metrics()
        raise
    return recorder.write_metrics()
