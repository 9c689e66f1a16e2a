"""A town of 20,000 buildings and 20,000 streets: loading it, and moving on it."""

import os
import sys
import tempfile
from pathlib import Path

import osmium
from measure import baseline, best_times, report, scenario, stepping

import mo3core
from support import ROOT

sys.path.append(str(ROOT / "plugins/maps/tests"))
import towns

SIDE = 8100
LIMITS = {
    "foot": {"max_speed": 2, "max_acceleration": 1.5, "max_turn_rate": "pi"},
    "car": {"max_speed": 14, "max_acceleration": 3, "max_turn_rate": 1},
}
SPEEDS = {"foot": [0.9, 1.5], "car": [9, 14]}


def _on_streets(file, nodes, mode, **keys):
    rule = {"use": "street-im", "file": file, "mode": mode, "speed": SPEEDS[mode]}
    return scenario(
        nodes, SIDE, rule, "bounds-ub", limits=LIMITS[mode], origin=towns.ORIGIN, **keys
    )


def _osmium_pass(file):
    """As its manual reads a map: each building's and each street's geometry comes to Python."""
    factory, found = osmium.geom.WKBFactory(), []
    keys = osmium.filter.KeyFilter("building", "highway")
    for each in osmium.FileProcessor(file).with_areas().with_filter(keys):
        if each.is_area() and "building" in each.tags:
            found.append((dict(each.tags), factory.create_multipolygon(each)))
        elif each.is_way() and "highway" in each.tags:
            found.append((dict(each.tags), factory.create_linestring(each)))


def map_loading():
    with tempfile.TemporaryDirectory() as folder:
        xml = towns.crooked_grid(100).saved(Path(folder))
        with osmium.SimpleWriter(pbf := Path(folder, "town.osm.pbf")) as writer:
            osmium.apply(xml, writer)
        for file in (xml, pbf):

            def load(file=file):
                os.utime(file)  # Or it would not be read again.
                return _on_streets(file, 1, "car", obstacles=[{"file": file}])

            own, read, ready = best_times(
                lambda file=file: _osmium_pass(file),
                load,
                lambda load=load: mo3core.Simulation(load()),
                rounds=3,
            )
            what = f"{file.name}: loading / osmium's pass"
            report(what, read / own, at_most=5, note=f"{read:.1f} s")
            report("  and preparing street-im", ready / own, at_most=5, note=f"{ready:.1f} s")


def streets():
    """Each round is the next 10 minutes, so that new trips are planned within it."""
    nodes, steps = 10_000, 6000
    with tempfile.TemporaryDirectory() as folder:
        file = towns.crooked_grid(100).saved(Path(folder))
        runs = {mode: _on_streets(file, nodes, mode) for mode in LIMITS}
        grid = {"use": "manhattan-im", "blocks": [100, 100]}
        runs["manhattan-im"] = scenario(nodes, SIDE, grid, "bounds-ub", limits=LIMITS["foot"])
        jobs = [stepping(each, steps) for each in runs.values()]
        bare, *times = best_times(baseline(nodes, steps), *jobs, rounds=3)
        for name, time in zip(runs, times, strict=True):
            note = f"{nodes * steps / time / 1e6:.0f} million a second"
            report(f"{name}: rate / baseline's", bare / time, at_least=0.5, note=note)


BENCHMARKS = [map_loading, streets]
