"""The speed and memory of writing text."""

import tempfile
from pathlib import Path

import numpy as np
from measure import best_times, peak_memory, report, scenario

import mo3core


def text():
    """Every sample is a waypoint. Ours includes finding them, sorting them, and a sync to disk."""
    trace = mo3core.simulate(
        scenario(1000, 5000, "boundless-im", duration=999.9, limits={"min_speed": 1})
    )
    time, place = np.repeat(trace.time, 1000), trace.position.reshape(-1, 3)
    rows = np.column_stack([np.tile(np.arange(1000), 10_000), time, place])
    with tempfile.TemporaryDirectory() as folder:
        for name, columns in {
            "a.ns3.csv": rows,
            "a.tcl": rows,
            "a.movements": rows[:, 1:4],
        }.items():
            forms = ["%d", *["%.9f"] * 4][-columns.shape[1] :]
            (plain,) = best_times(
                lambda x=columns, f=forms: np.savetxt(f"{folder}/a", x, f), rounds=1
            )
            (ours,) = best_times(
                lambda x=name: mo3core.save_trace(trace, Path(folder, x)), rounds=3
            )
            report(
                f"10 million waypoints as {name[1:]} / savetxt",
                plain / ours,
                at_least=5,
                note=f"{ours:.1f} s",
            )


def export_memory():
    with tempfile.TemporaryDirectory() as folder:
        for name in ("a.tcl", "a.movements.gz", "a.ns3.csv", "a.one", "a.xml", "a.parquet"):
            command = "run", "tour", "-o", f"{folder}/{name}"
            _, short, long = (
                peak_memory(*command, "--set", f"duration={x}") for x in (1, 3000, 30_000)
            )
            report(
                f"Peak memory at 10 times the duration, {name[1:]}",
                long / short,
                at_most=1.1,
                note=f"{long:.0f} MB",
            )


BENCHMARKS = [text, export_memory]
