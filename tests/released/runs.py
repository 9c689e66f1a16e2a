"""A release's short runs: its `scenarios.toml`, and the arrays that they give."""

import json

import numpy as np
import tomli

import mo3core

ARRAYS = ("time", "position", "speed", "heading", "elevation", "rebounded")


def scenario_tables(release):
    """By name. Each is its own keys over those of the `setting` that it names."""
    file = tomli.loads((release / "scenarios.toml").read_text("utf-8"))
    return {name: file["settings"][own.pop("setting")] | own for name, own in file["runs"].items()}


def arrays_of(table, release):
    """The trace's arrays, and its resolved scenario with paths that start from the release."""
    trace = mo3core.simulate(mo3core.Scenario.from_dict(table, release))
    folder = json.dumps(str(release.absolute() / "_"))[1:-2]
    resolved = np.array(json.dumps(trace.scenario).replace(folder, "").encode())
    return {name: trace[name] for name in (*ARRAYS, *trace.channels)} | {"scenario": resolved}
