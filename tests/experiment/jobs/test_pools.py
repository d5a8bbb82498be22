"""The same tracks from one process, several, and a cluster; also when something is killed on the way."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest

from mottrack import InputError, MottrackError
from mottrack.experiment.jobs import cluster
from mottrack.experiment.jobs.job import Feed, Job
from mottrack.experiment.runner import run_experiment
from mottrack.experiment.source import SequenceSource
from mottrack.experiment.storage import fingerprints
from mottrack.experiment.storage.store import StoredRun
from mottrack.experiment.tracker_spec import TrackerSpec

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends signals")


@pytest.fixture
def flag(tmp_path):
    return tmp_path / "flag"


@pytest.fixture
def config(config, flag):
    """Rendered footage first; then a longer sequence, on which `waits` stands still while the flag exists."""
    return config | {
        "sequences": [
            {"synthetic": "balls", "targets": 3, "frames": 4, "width": 100},
            {"synthetic": "balls", "targets": 3, "frames": 8, "width": 100, "name": "slow", "fps": 7},
        ],
        "trackers": [
            {"name": "cheap_trackers:Shaky", "label": "shaky"},
            {"name": "cheap_trackers:Waits", "label": "waits", "params": {"flag": str(flag)}},
        ],
    }


@pytest.fixture
def expected(run, track_files, tmp_path):
    files = track_files(run(output=tmp_path / "alone").path)
    assert len(files) == 8
    return files


@pytest.fixture
def spawn():
    """Starts `python -m ...` in a process group of its own, which ends with the test."""

    def end(process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()

    with ExitStack() as stack:

        def start(*arguments, stderr=subprocess.DEVNULL):
            command = [sys.executable, "-m", *map(str, arguments)]
            process = subprocess.Popen(command, start_new_session=True, stderr=stderr, text=True)
            stack.callback(end, process)
            return process

        yield start


def test_processes_give_the_same_bytes_and_survive_a_crash(config, expected, track_files):
    config["trackers"].append("cheap_trackers:Crashes")
    config["sequences"].pop()
    stored = run_experiment(config, jobs=2)
    assert track_files(stored.path) == {name: data for name, data in expected.items() if "slow" not in name}
    assert [failure.tracker for failure in stored.failures] == ["cheap_trackers:Crashes"]
    assert "worker process died" in stored.failures[0].cause


@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_an_interrupted_run_resumes(how, config, expected, flag, run, spawn, track_files, wait_for, tmp_path):
    config["seeds"] = [0]
    config["trackers"].pop(0)
    (tmp_path / "c.yaml").write_text(json.dumps(config))
    flag.touch()
    process = spawn("mottrack", "run", "--config", tmp_path / "c.yaml", "--jobs", 2, stderr=subprocess.PIPE)
    wait_for(lambda: flag.read_text() and list(tmp_path.glob("run/jobs/*/*/*.json")))
    with pytest.raises(InputError, match="another mottrack"):
        run()
    if how == "kill":
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGINT)
    _, said = process.communicate(timeout=60)  # the pipe closes only when the workers have gone too
    if how == "ctrl-c":
        assert (process.returncode, "resumes" in said, "Traceback" in said) == (130, True, False)
    assert list(StoredRun(tmp_path / "run").metrics["sequence"]) == ["balls"]
    kept = tmp_path / "run/tracks/waits/seed-0/balls.txt"
    inode = kept.stat().st_ino
    flag.unlink()
    assert track_files(run().path) == {
        name: data for name, data in expected.items() if "waits/seed-0" in name
    }
    assert kept.stat().st_ino == inode


def test_a_cluster_gives_the_same_bytes_with_a_worker_killed(
    config, expected, flag, spawn, track_files, wait_for, tmp_path
):
    distributed = pytest.importorskip("distributed")
    contact = tmp_path / "scheduler.json"
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    spawn("dask", "scheduler", *local, "--port", 0, "--scheduler-file", contact)
    address = json.loads(wait_for(lambda: contact.exists() and contact.read_text()))["address"]
    options = "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path
    workers = {one.pid: one for one in [spawn("dask", "worker", address, *local, *options) for _ in range(2)]}
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    flag.touch()
    with ThreadPoolExecutor(1) as background:
        running = background.submit(run_experiment, config, scheduler=address)
        try:
            workers[int(wait_for(flag.read_text))].kill()
        finally:
            flag.unlink()
        stored = running.result(timeout=120)
    assert not stored.failures
    assert track_files(stored.path) == expected


def test_a_malformed_scheduler_address_is_refused_before_any_work(config, tmp_path):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        run_experiment(config, scheduler="tcp://127.0.0.1:port")
    assert not (tmp_path / "run").exists()


def test_a_worker_that_imported_a_plug_in_before_it_was_edited_does_no_work(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    plug_in = tmp_path / "edited.py"
    plug_in.write_text("class Mine: pass")
    jobs = [Job(Feed("a", SequenceSource({}), 1, 0), TrackerSpec("mine", "edited:Mine"))]
    cluster._code(jobs)
    plug_in.write_text("class Mine: better = True")
    with monkeypatch.context() as fresh_process:
        fresh_process.setattr(fingerprints, "_first_seen", {})
        code = cluster._code(jobs)
    with pytest.raises(MottrackError, match="restart"):
        cluster._work(jobs, [], code)
