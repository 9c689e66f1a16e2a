"""guard-oa and lookahead-ca beside the paper's rules, in the scenes where those fail."""

import time
from typing import Any

import numpy as np

from mo3_studies._collisions import setting
from mo3_studies._study import Study, Table, square
from mo3core import Scenario, Simulation, simulate
from mo3core.kernels import Floats

_BLOCKS: list[tuple[float, ...]] = [
    (25, 2.5, 50, 5),
    (2.5, 25, 5, 30),
    (47.5, 25, 5, 30),
    (25, 47.5, 50, 5),
]
_BLOCKS += [(x, y, 12.5, 12.5) for x in (16.25, 33.75) for y in (16.25, 33.75)]
_LIMITS = ("speed_violations", "acceleration_violations", "turn_violations")


def _room(
    nodes: int, speed: float, trigger: float, group: float = 0, *, hallways: bool = True
) -> Table:
    blocks = _BLOCKS if hallways else [(20, 20, 15, 15)]
    return {
        "dt": 0.01 if hallways else 0.05,
        "area": square(50),
        "limits": {"min_speed": 0.001, "max_speed": speed},
        "nodes": [{"count": nodes}],
        "obstacles": [{"shape": "rectangle", "center": x[:2], "size": x[2:]} for x in blocks],
        "rules": [
            {"use": "boundless-im", "period": 0.1 if hallways else 0.05},
            {"use": "binding-cm", "distance": group, "enabled": group > 0, "rally": False},
            {"use": "geometric-oa", "trigger_distance": trigger},
            {"use": "guard-oa"},
            {"use": "bounds-ub"},
        ],
    }


ROOMS = {
    "hallways, 0.5 m/s": _room(3, 0.5, 1),
    "hallways, 2 m/s": _room(4, 2, 1),
    "hallways, a group": _room(4, 2, 2, 5),
    "one block, a group": _room(4, 5, 10, 10, hallways=False),
}


def _crowd(nodes: int, speed: float, distance: float, **area: Any) -> Table:
    table = setting({"use": "lookahead-ca", "min_distance": distance}, 0)
    limits = {"min_speed": 0.001, "max_speed": speed, "max_acceleration": 2}
    return table | {
        "dt": 0.1,
        "area": square(50) | area,
        "limits": limits,
        "nodes": [{"count": nodes}],
    }


CROWDS = {
    "five nodes": (setting({"use": "lookahead-ca", "min_distance": 2}, 0), 100),
    "50 walkers": (_crowd(50, 1.5, 1), 20),
    "60 drones": (_crowd(60, 4, 2, z=[0, 25]), 20),
}


def run(study: Study) -> None:
    with study.figure("avoidance", 2, len(ROOMS), 3.3, sharex=True, sharey=True) as axes:
        for (name, room), pair in zip(ROOMS.items(), axes.T, strict=True):
            table = room | {"duration": 200 if study.quick else 10_000}
            _evaluate_room(study, name, table)
            for guarded, each in enumerate(pair):
                changes = {
                    "rules.guard-oa.enabled": bool(guarded),
                    "seed": 1,
                    "duration": table["duration"] / 8,
                }
                trace = simulate(
                    Scenario.from_dict(table | {"sample_period": 0.1}).replace(changes)
                )
                for obstacle in trace.obstacles:
                    each.fill(*obstacle.outlines()[0].T, color="#C8C8C8", lw=0)
                each.plot(*trace.position.T[:2].swapaxes(1, 2), lw=0.4)
                each.set(
                    title=name + ", guarded" * guarded, aspect="equal", xlim=(0, 50), ylim=(0, 50)
                )
        for each in axes[1]:
            each.set_xlabel("x (m)")
        for each in axes[:, 0]:
            each.set_ylabel("y (m)")
    for name, (table, factor) in CROWDS.items():
        duration = (300 if study.quick else 2000) * (5 if name == "five nodes" else 1)
        _evaluate_crowd(study, name, table | {"duration": duration}, factor)


def _evaluate_room(study: Study, name: str, table: Table) -> None:
    metrics = ["obstacle_entries", "bounces", "mean_speed", "coverage", *_LIMITS]
    found = study.measure(name, table, {"rules.guard-oa.enabled": [False, True]}, metrics)
    faults = np.sum([found[x][1] for x in ("obstacle_entries", "bounces", *_LIMITS)], axis=0)
    study.claim(f"{name}: entries with geometric-oa alone", "", found["obstacle_entries"][0])
    study.claim("guarded: entries, bounces and violations", "0", faults, 0, 0)
    study.claim(
        "guarded: share of the mean speed",
        "at least 0.6",
        found["mean_speed"][1] / found["mean_speed"][0],
        0.6,
    )
    study.claim(
        "guarded: share of the free cells visited", "", found["coverage"][1] / _free_share(table)
    )
    study.claim(
        "guarded: time a step takes, times",
        "",
        _cost(study, table, {"rules.guard-oa.enabled": False}),
    )


def _free_share(table: Table) -> float:
    """Of the 20 × 20 cells. The obstacles' edges lie on the grid."""
    return float(1 - sum(np.prod(each["size"]) for each in table["obstacles"]) / 50**2)


def _evaluate_crowd(study: Study, name: str, table: Table, factor: float) -> None:
    metrics, distance = ["too_close_share", "mean_speed"], table["rules"][1]["min_distance"]
    found = study.measure(
        name, table, {"rules.1.enabled": [False, True]}, metrics, min_distance=distance
    )
    without, ours = found["too_close_share"]
    usual = without.mean()
    study.claim(f"{name}: share of samples too close, with no rule", "", without)
    papers = {"rules.1.use": "trajectory-ca"}
    if "z" not in table["area"]:
        theirs = study.measure(name, table, {"rules.1.use": ["trajectory-ca"]}, metrics)
        study.claim(
            "trajectory-ca: what is left of those", "", theirs["too_close_share"][0] / usual
        )
    study.claim(
        "lookahead-ca: what is left of those", f"1 in {factor}", ours / usual, high=1 / factor
    )
    study.claim(
        "lookahead-ca: share of the mean speed",
        "at least 0.6",
        found["mean_speed"][1] / found["mean_speed"][0],
        0.6,
    )
    other, changes = (
        ("no rule", {"rules.1.enabled": False})
        if "z" in table["area"]
        else ("trajectory-ca", papers)
    )
    study.claim(
        f"lookahead-ca: time a step takes, times that with {other}",
        "",
        _cost(study, table, changes),
    )


def _cost(study: Study, table: Table, changes: Table) -> Floats:
    """For each seed, the time of some steps over that with these changes."""
    times = np.zeros((2, len(study.seeds)))
    for row, column in np.ndindex(times.shape):
        simulation = Simulation(
            Scenario.from_dict(table).replace({"seed": column, **(changes if row else {})})
        )
        simulation.step()  # compiles
        started = time.perf_counter()
        simulation.step((20_000 if study.quick else 400_000) // simulation.scenario.node_count)
        times[row, column] = time.perf_counter() - started
    return np.asarray(times[0] / times[1])
