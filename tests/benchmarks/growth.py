"""Ten times the work should cost about ten times as much."""

import tempfile
from pathlib import Path

import numpy as np
from measure import best_times, report, scenario

import mo3core


def _report(what, small, large):
    short, long = best_times(small, large, rounds=3)
    report(what, long / short, at_most=12, note=f"{long:.2f} s")


def log_growth():
    """From the log to the file. No two tracks have a time in common."""

    def job(folder, tracks):
        random, log = np.random.default_rng(0), Path(folder, f"{tracks}.csv")
        time = np.cumsum(random.uniform(1, 9, (tracks, 500)), axis=1)
        place = 45 + np.cumsum(random.normal(0, 1e-4, (2, tracks, 500)), axis=2)
        rows = np.column_stack([np.arange(tracks).repeat(500), time.ravel(), *place.reshape(2, -1)])
        np.savetxt(log, rows, "%d,%.4f,%.7f,%.7f", header="node,time,lat,lon", comments="")

        def convert():
            with mo3core.open_trace(log) as trace:
                mo3core.save_trace(trace, Path(folder, "a.geojson"))

        return convert

    with tempfile.TemporaryDirectory() as folder:
        _report("GPS log to GeoJSON, 500 / 50 tracks", job(folder, 50), job(folder, 500))


def swim_growth():
    def job(nodes):
        hour = scenario(nodes, 1000, "swim-im", duration=3600)
        return lambda: mo3core.Simulation(hour)

    for nodes in (1000, 10_000):
        _report(f"Set-up of swim-im, {10 * nodes:,} / {nodes:,} nodes", job(nodes), job(10 * nodes))


BENCHMARKS = [log_growth, swim_growth]
