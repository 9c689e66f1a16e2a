"""What absent nodes and events cost."""

import numpy as np
from measure import best_times, report, scenario, stepping

import mo3core
from mo3_analysis import measure

WALK = {"use": "random-waypoint-im", "speed": [1, 1.4], "pause": [0, 30]}
CROWD = "lookahead-ca", "guard-oa"
PIPELINES = {
    "Boundless": ("boundless-im", ()),
    "Boundless and trajectory-ca": ("boundless-im", ("trajectory-ca",)),
    "a crowd": (WALK, CROWD),
}
LIMITS = {"max_speed": 1.6}
ARRIVALS = {"use": "arrivals-im", "rate": 1000 / 360, "stay": [120, 600]}


def absent_nodes():
    """1,000 of 10,000 ids beside 1,000 nodes, on 500 m × 500 m."""
    sets = [{"count": 1000}, {"count": 9000, "present": False}]
    for name, (model, later) in PIPELINES.items():
        keys, steps = {"limits": LIMITS}, 100 if later == CROWD else 1000
        rules, visitors = (model, *later, "bounds-ub"), (model, ARRIVALS, *later, "bounds-ub")
        plain, *others = best_times(
            stepping(scenario(1000, 500, *rules, **keys), steps),
            stepping(_with(sets, rules), steps),
            *(_steady(visitors, reuse, steps) for reuse in (True, False)),
        )
        for what, time in zip(("a set", "arrivals", "arrivals, no reuse"), others, strict=True):
            report(f"{name}: {what}", time / plain, at_most=2)


def _with(sets, rules):
    return scenario(1, 500, *rules, limits=LIMITS).replace({"nodes": sets})


def _steady(rules, reuse, steps):
    keys = scenario(10_000, 500, *rules, limits=LIMITS, warmup=700)
    simulation = mo3core.Simulation(keys.replace({"rules.1.reuse": reuse}), threads=1)
    assert 900 < simulation.channels["present"].sum() < 1100
    return lambda: simulation.step(steps)


def absent_nodes_in_statistics():
    """Most ids of the larger trace are unused, or lie at an exit."""
    rule = ARRIVALS | {"rate": 1, "stay": [30, 90], "entries": [[0, 50], [100, 50]]}
    keys = {"limits": LIMITS, "duration": 1000, "sample_period": 2}
    few, many = (
        mo3core.simulate(
            scenario(count, 100, WALK, rule | {"reuse": count < 200}, "bounds-ub", **keys)
        )
        for count in (150, 1500)
    )
    assert np.allclose(few.present.sum(), many.present.sum(), rtol=0.1)
    first, second = best_times(*(lambda x=x: measure(x, range=10) for x in (few, many)), rounds=2)
    report("all statistics, with 10 times the ids", second / first)


def conditions():
    """Each is looked at in every step, and never holds."""
    whens = {
        "inside": {"region": {"shape": "disc", "center": [9, 9], "radius": 1}, "share": 1},
        "near": {"distance": 0.001},
        "arrived": {},
    }
    for count in (16, 1000):
        rules = WALK, "bounds-ub"
        events = [[{"when": {"use": x} | keys}] for x, keys in whens.items()]
        plain, *others = best_times(
            *(
                stepping(scenario(count, 500, *rules, events=x), 1000)
                for x in [[{"at": 1e9}], *events]
            )
        )
        for name, time in zip(whens, others, strict=True):
            report(f"{name}, in steps of {count} nodes", time / plain - 1)


BENCHMARKS = [absent_nodes, absent_nodes_in_statistics, conditions]
