"""Sweeps on a real Dask cluster on loopback."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest

import mo3core
from mo3_sweep import sweep
from support import MO3, run, scenario

DASK = [sys.executable, "-m", "dask"]
PLUGIN = """
import mo3core

class Idle(mo3core.IndividualRule):
    name = "idle-im"

    def apply(self, step):
        pass

@mo3core.hookimpl
def mo3_individual_rules():
    return [Idle]
"""


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and a function that starts a worker and waits for it."""
    from distributed import Client

    with ExitStack() as stack:

        def start(*arguments, env=None):
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(
                [*DASK, *arguments, *local], cwd=tmp_path, env=env, stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        file, workers = tmp_path / "scheduler.json", []
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", file)
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]

        def add_worker(name, env=None):
            workers.append(
                start("worker", address, "--name", name, "--nthreads", "1", "--no-nanny", env=env)
            )
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(sum(x.poll() is None for x in workers), timeout=120)
            return workers[-1]

        yield address, add_worker


def test_the_same_table_with_a_worker_killed_and_no_shared_files(cluster, tmp_path):
    address, add_worker = cluster
    doomed, _ = add_worker("doomed"), add_worker("other")
    (inputs := tmp_path / "inputs").mkdir()
    mo3core.save_trace(run("boundless-im", duration=50), inputs / "a.movements.gz")
    replay = {"use": "replay-im", "file": inputs / "a.movements.gz", "nodes": "leader"}
    nodes = [{"name": "leader", "count": 1}, {"count": 4}]
    base = scenario("boundless-im", replay, "binding-cm", "bounds-ub", nodes=nodes, duration=1000)
    grid, keys = {"rules.binding-cm.distance": [10, 30]}, {"repetitions": 12, "keep_traces": True}
    local = sweep(base, grid, store=tmp_path / "local", **keys)

    def sabotage(done, total):
        if done == 1:
            inputs.rename(tmp_path / "gone")
            doomed.kill()

    remote = sweep(
        base, grid, store=tmp_path / "remote", scheduler=address, progress=sabotage, **keys
    )
    assert (remote.failures, doomed.wait()) == ([], -9)
    assert remote.table == local.table
    traces = [mo3core.load_trace(result.runs[-1]["trace"]) for result in (local, remote)]
    assert np.array_equal(traces[0].position, traces[1].position)


def test_a_worker_that_lacks_a_plugin_is_named(cluster, fake_package, tmp_path):
    (address, add_worker), env = cluster, fake_package("mo3-idle", PLUGIN)
    command = [*MO3, "sweep", "groups", "--set", "rules.0.use=idle-im", "--set", "duration=1"]

    def attempt():
        return subprocess.run(
            [*command, "--scheduler", address],
            env=env,
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )

    add_worker("bare")
    refused = attempt()
    add_worker("equipped", env)
    helped = attempt()
    assert (refused.returncode, helped.returncode) == (1, 0), helped.stderr
    for done in (refused, helped):
        assert "the worker bare (" in done.stderr
        assert "lacks mo3-idle 1.0" in done.stderr


RESTART = """
import sys, mo3core
from mo3_sweep import sweep

def progress(done, total):
    if done == 1:
        print("first", flush=True)
        input()

def slow(trace):
    import time
    time.sleep(0.2)
    return 1

base = mo3core.load_scenario("groups", {"rules": [{"use": "idle-im"}], "duration": 1})
result = sweep(base, {}, metrics=[slow], scheduler=sys.argv[1], progress=progress)
print(result.table[0]["n"])
"""


def test_runs_follow_a_worker_that_restarts_at_another_address(cluster, fake_package):
    (address, add_worker), env = cluster, fake_package("mo3-idle", PLUGIN)
    add_worker("bare")
    first = add_worker("equipped", env)
    command = [sys.executable, "-W", "ignore", "-c", RESTART, address]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=env, **pipes) as client:
        try:
            assert client.stdout.readline() == "first\n"
            first.kill()
            first.wait()
            add_worker("restarted", env)
            assert client.communicate("\n", timeout=120)[0] == "10\n"
        finally:
            client.kill()
