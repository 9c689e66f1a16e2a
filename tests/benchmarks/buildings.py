"""How the cost of a step grows with the number of obstacles."""

import numpy as np
from measure import best_times, report, scenario, stepping

ELL = np.array([[0, 0], [24, 0], [24, 10], [10, 10], [10, 22], [0, 22]])


def city(across, *rules):
    """L-shaped buildings on a grid of 40 m, and 2,000 nodes."""
    corners = 8 + 40 * np.array(list(np.ndindex(across, across)))
    buildings = [{"shape": "polygon", "points": (ELL + corner).tolist()} for corner in corners]
    return scenario(2000, 40 * across, "boundless-im", *rules, "bounds-ub", obstacles=buildings)


def buildings():
    for rule in ("geometric-oa", "guard-oa"):
        few, many = best_times(stepping(city(10, rule), 200), stepping(city(100, rule), 200))
        note = f"{many / 400_000 * 1e9:.0f} ns a node-step"
        report(f"{rule}, 10,000 / 100 buildings", many / few, at_most=2, note=note)


BENCHMARKS = [buildings]
