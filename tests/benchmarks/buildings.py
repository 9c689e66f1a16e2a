"""How the cost of a step grows with the number of obstacles."""

import subprocess
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import shapely
from measure import best_times, report, scenario, stepping

import mo3core
from mo3_analysis import METRICS, measure
from support import MO3

ELL = np.array([[0, 0], [24, 0], [24, 10], [10, 10], [10, 22], [0, 22]])
LINKS = [x for x in METRICS if "link" in x or x in ("mean_degree", "mean_partitions")]
SIGHT = "los_share", "mean_blockage_duration", "los_probability"


def city(across, *rules, model="boundless-im"):
    """L-shaped buildings on a grid of 40 m, and 2,000 nodes."""
    corners = 8 + 40 * np.array(list(np.ndindex(across, across)))
    buildings = [{"shape": "polygon", "points": (ELL + corner).tolist()} for corner in corners]
    return scenario(2000, 40 * across, model, *rules, "bounds-ub", obstacles=buildings)


def buildings():
    for rule in ("geometric-oa", "guard-oa"):
        few, many = best_times(stepping(city(10, rule), 200), stepping(city(100, rule), 200))
        note = f"{many / 400_000 * 1e9:.0f} ns a node-step"
        report(f"{rule}, 10,000 / 100 buildings", many / few, at_most=2, note=note)


def _town(folder, across):
    """A map of the same buildings, with as many walkers on errands."""
    corners = 8 + 40 * np.array(list(np.ndindex(across, across)))
    file = Path(folder, f"{across}.wkt")
    file.write_text("\n".join(shapely.to_wkt(shapely.polygons(ELL + corners[:, None]))))
    keys = {"obstacles": [{"file": file}], "limits": {"max_speed": 1.5, "max_acceleration": 1.5}}
    model = {"use": "random-waypoint-im", "speed": [1, 1.5]}
    return lambda *rules: scenario(across**2, 40 * across, model, *rules, "bounds-ub", **keys)


def routing():
    with tempfile.TemporaryDirectory() as folder:
        town, rules = _town(folder, 100), ("navigate-oa", "guard-oa")
        loading, both = best_times(town, lambda: mo3core.Simulation(town(*rules)), rounds=2)
        ratio, note = both / loading - 1, f"{both - loading:.1f} s against {loading:.1f} s"
        report("preparing 10,000 buildings / loading them", ratio, at_most=5, note=note)
        alone, both = best_times(stepping(town("guard-oa"), 500), stepping(town(*rules), 500))
        note = f"{both / 5e6 * 1e9:.0f} ns a node-step"
        report(
            "a step of 10,000 walkers / with the guard alone", both / alone, at_most=3, note=note
        )
        few, many = (_peak(_town(folder, x)("navigate-oa")) for x in (32, 100))
        report("memory, 10,000 / 1,024 buildings", many / few, at_most=12, note=f"{many:.0f} MB")


def _peak(town):
    """In MB, of what Python and NumPy allocate while the run is prepared."""
    tracemalloc.start()
    mo3core.Simulation(town)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def sight():
    """2,000 nodes among 10,000 buildings, with about 5 others in range at 100 m."""
    town = city(100, "navigate-oa", "guard-oa", model="random-waypoint-im")
    cases = [(1.5, 0.1, 100), (1.5, 1, 100), (1.5, 0.1, 250), (14, 0.1, 100), (14, 1, 100)]
    for speed, period, radio in cases:
        keys = {"limits.max_speed": speed, "duration": 600 * period, "sample_period": period}
        trace = mo3core.simulate(town.replace(keys))
        plain, free, all_figures = best_times(
            lambda t=trace, r=radio: measure(t, LINKS, range=r),
            lambda t=trace, r=radio: measure(t, LINKS, range=r, line_of_sight=True),
            lambda t=trace, r=radio: measure(t, [*LINKS, *SIGHT], range=r, line_of_sight=True),
            rounds=3,
        )
        what = f"{speed:g} m/s, every {period:g} s, {radio} m"
        report(f"Links in sight / in range: {what}", free / plain, at_most=3, note=f"{free:.1f} s")
        report("  with blockage and the curve over distance", all_figures / plain, at_most=3)
        with tempfile.TemporaryDirectory() as folder:
            mo3core.save_trace(trace, file := Path(folder, "a.npz"))
            command = [*MO3, "stats", file, "--range", str(radio)]
            plain, free = best_times(
                lambda x=command: subprocess.check_output(x),
                lambda x=command: subprocess.check_output([*x, "--line-of-sight"]),
                rounds=2,
            )
        report("  the whole command", free / plain, at_most=3, note=f"{free:.1f} s")


def bodies():
    """The same town, with people and with cars; and a hall with 0.1 or 0.5 people on a m²."""
    town = city(100, "navigate-oa", "guard-oa", model="random-waypoint-im")
    hall = scenario(200, 45, "random-waypoint-im", "crowd-ca", "guard-oa", "bounds-ub")
    people, cars = {"limits.max_speed": 1.5, "nodes.0.size": 0.4}, {"limits.max_speed": 14}
    cases = {
        "town, people, 100 m": (town, people, 100),
        "town, people, 250 m": (town, people, 250),
        "town, cars, 100 m": (town, cars | {"nodes.0.size": [4.5, 1.8, 1.5]}, 100),
        "hall of 45 m, 10 m": (hall, people, 10),
        "hall of 20 m, 10 m": (hall, people | {"area.x": [0, 20], "area.y": [0, 20]}, 10),
    }
    for what, (place, keys, radio) in cases.items():
        trace = mo3core.simulate(place.replace(keys | {"duration": 60}))
        options = {"range": radio, "line_of_sight": True}
        without, with_them = best_times(
            lambda t=trace, x=options: measure(t, [*LINKS, *SIGHT], **x),
            lambda t=trace, x=options: measure(t, [*LINKS, *SIGHT], bodies=True, **x),
            rounds=2,
        )
        note = f"{with_them:.1f} s"
        report(
            f"Lines of sight with / without bodies: {what}",
            with_them / without,
            at_most=3,
            note=note,
        )


BENCHMARKS = [buildings, routing, sight, bodies]
