"""Whether nodes get where they are going, by how long a way, and where the guard leaves them."""

import sys

import numpy as np
import shapely
from measure import report

from mo3_analysis import measure
from support import ROOT, SHARED, run

sys.path.append(str(ROOT / "plugins/navigate-oa/tests"))
import plans

ROOMS = {
    "offices, 7 m rooms": (4, 7, 0.3),
    "offices, 4 m rooms": (5, 4, 0.3),
    "mazes, 2 m cells": (7, 2, 0),
}
FREE_MODELS = ("boundless-im", "gauss-markov-im", "random-walk-im", "ko-vaidya-im", "inertia-im")


def _settings():
    for name, (across, side, loops) in ROOMS.items():
        walls = [plans.rooms(np.random.default_rng(x), across, side, loops=loops) for x in range(5)]
        yield name, [{"obstacles": each, "size": across * side} for each in walls]
    for name in ("office_rooms", "campus"):
        if (file := SHARED / f"samples/maps/{name}.wkt").exists():
            yield name, [{"area": {"walkable": file}}] * 5


def arrivals():
    for name, settings in _settings():

        def trips(settings=settings, **keys):
            seeded = enumerate(settings)
            done = [plans.trips(np.random.default_rng(n), 40, **x, **keys) for n, x in seeded]
            faults = sum(measure(x, ["obstacle_entries"])["obstacle_entries"] for x, _ in done)
            return (
                np.mean([x["arrived"][-1] for x, _ in done]),
                np.median([x for _, x in done]),
                faults,
            )

        share, detour, faults = trips()
        note = f"{trips(rules=plans.RULES[1:])[0]:.2f} with the guard alone; {faults} entries"
        report(f"{name}: share that arrives", share, at_least=1, note=note)
        report("  median length / shortest with clearance", trips(clearance=0.2)[1], at_most=1.1)
        report("  median length / shortest along the walls", detour, at_most=1.1)
    for model in ("random-waypoint-im", "boundless-im"):
        alone = plans.share_together(model, 25, 900, plans.RULES[1:]).mean()
        least = plans.share_together(model, 25, 900).min()
        note = f"a mean of {alone:.2f} with the guard alone"
        report(f"{model}: least share of time together", least, at_least=0.95, note=note)


def density():
    """Of nodes in a strip along the edge of a 50 m square, over that of an even spread."""
    for model in FREE_MODELS:
        keys = {"nodes": 200, "size": 50, "duration": 2000, "sample_period": 1}
        trace = run(model, "guard-oa", "bounds-ub", limits={"min_speed": 0.5}, **keys)
        gaps = shapely.distance(
            shapely.box(0, 0, 50, 50).exterior, shapely.points(trace.position[100:, :, :2])
        )
        ratios = [(gaps < width).mean() / (1 - (1 - width / 25) ** 2) for width in (1, 2, 3)]
        note = f"{ratios[0]:.2f} within 1 m, {ratios[1]:.2f} within 2 m"
        report(
            f"{model}: density within 3 m, off 1 by",
            abs(ratios[2] - 1),
            at_most=0.25,
            note=f"{ratios[2]:.2f}; {note}",
        )


BENCHMARKS = [arrivals, density]
