"""Choosing where the jobs of a config run."""

from contextlib import AbstractContextManager, closing

from mottrack.core.errors import InputError
from mottrack.experiment.config import Config
from mottrack.experiment.jobs.cluster import Cluster
from mottrack.experiment.jobs.pool import Pool, ThisProcess


def open_pool(config: Config, jobs: int | None, scheduler: str | None) -> AbstractContextManager[Pool]:
    """A cluster if there is a `scheduler`; otherwise `jobs` processes, by default one a core."""
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise InputError(f"jobs must be a whole number from 1 up, not {jobs!r}")
    if scheduler is not None:
        if config.needs_this_process:
            raise InputError("a cluster cannot load a class from '__main__'; move it into a module")
        return closing(Cluster(scheduler, config.plugin_folders))
    if jobs == 1 or config.needs_this_process:
        return closing(ThisProcess())
    from joblib import cpu_count

    from mottrack.experiment.jobs.local import LocalProcesses

    return closing(LocalProcesses(jobs or cpu_count()))
