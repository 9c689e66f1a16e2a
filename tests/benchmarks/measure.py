"""Timing and memory, always as ratios within one run."""

import subprocess
import sys
import time

import numpy as np

import mo3core


def best_times(*jobs, rounds=5):
    return all_times(*jobs, rounds=rounds).min(axis=0)


def all_times(*jobs, rounds):
    """A row for each round. The jobs take turns, so that a busy spell hits them alike."""
    times = np.zeros((rounds + 1, len(jobs)))
    for round_, place in np.ndindex(times.shape):
        started = time.perf_counter()
        jobs[place]()
        times[round_, place] = time.perf_counter() - started
    return times[1:]  # the first round compiles


def baseline(nodes, steps):
    """A bare NumPy loop that only draws a Boundless update and moves the nodes."""
    random = np.random.default_rng(0)
    x, y, speed, heading = np.ones((4, nodes))

    def job():
        for _ in range(steps):
            np.minimum(np.maximum(speed + random.uniform(-0.5, 0.5, nodes), 0), 5, out=speed)
            np.add(heading, random.uniform(-0.157, 0.157, nodes), out=heading)
            np.add(x, speed * np.cos(heading) * 0.1, out=x)
            np.add(y, speed * np.sin(heading) * 0.1, out=y)

    return job


def scenario(nodes, side, *rules, **keys):
    table = {"duration": 1, "seed": 1, "area": {"x": [0, side], "y": [0, side]}}
    table |= {
        "nodes": [{"count": nodes}],
        "rules": [{"use": x} if isinstance(x, str) else x for x in rules],
    }
    return mo3core.Scenario.from_dict(table | keys)


def stepping(scenario, steps):
    """On one thread, with no sample kept."""
    simulation = mo3core.Simulation(scenario, threads=1)
    return lambda: simulation.step(steps)


def peak_memory(*arguments):
    """The peak resident MB of a `mo3` command, on Linux."""
    program = (
        "import atexit, re\nfrom mo3core._cli.main import main\n"
        "status = lambda: open('/proc/self/status').read()\n"
        "atexit.register(lambda: print(re.search(r'VmHWM:(.*)kB', status())[1]))\n"
        "main()"
    )
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return int(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1]) / 1000


def report(what, value, *, at_least=None, at_most=None, note=""):
    target = ""
    if at_least is not None:
        target = f">= {at_least:<5} {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        target = f"<= {at_most:<5} {'met' if value <= at_most else 'MISSED'}"
    print(f"{what:58} {value:8.3g}  {target:16} {note}", flush=True)
