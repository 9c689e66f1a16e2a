"""Experiments with real crowds, set up as scenarios and measured as the recordings were.

The layouts and the measured values are in the shared file reference/crowds.json.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import KDTree

import mo3core

PEOPLE = {
    "size": 0.4,
    "limits": {"max_speed": 2, "max_acceleration": 3, "max_turn_rate": "360 deg"},
}
RULES = [{"use": x} for x in ("navigate-oa", "crowd-ca", "guard-oa", "bounds-ub")]
FREE_SPEED = 1.39, 0.18  # m/s: the mean and the deviation


def _right_wall(layouts, geometry):
    """From the far side of the exit backwards; and whether a start may lie at (x, y)."""
    kind, half = geometry["layout"], geometry["exit_width"] / 2
    own = layouts[kind]
    wall = [(half, own["exit_depth"]), (half, 0)]
    if kind == "door":
        return [*wall, (20, 0)], own["start_density"], lambda x, y: np.hypot(x, y) + 99 * (y > -0.3)
    if kind == "entrance":
        lane, length = own["lane_width"] / 2, own["lane_length"]
        wall[1:] = [(half, own["mouth_depth"]), (own["mouth_width"] / 2, 0), (lane, 0), (lane, -28)]
        density = 75 / (2 * lane * length)
        return wall, density, lambda x, y: -y + 99 * ((abs(x) > lane - 0.3) | (y > -0.3))
    corridor, court = own["corridor_width"] / 2, own["forecourt_width"] / 2
    gate, waiting = geometry["gate_width"] / 2, own["waiting_area_width"] / 2
    a, b, c = -np.cumsum([own["corridor_length"], own["forecourt_length"], own["gate_depth"]])
    wall += [(corridor, 0), (corridor, a), (court, a), (court, b), (gate, b), (gate, c)]
    wall += [(waiting, c), (waiting, -28)]
    return (
        wall,
        own["start_density"],
        lambda x, y: -y + 99 * ((abs(x) > waiting - 0.3) | (y > c - 0.3)),
    )


def simulate(layouts, geometry, count, seed=1, rules=RULES, people=PEOPLE):
    random = np.random.default_rng(seed)
    wall, density, remoteness = _right_wall(layouts, geometry)
    wall = list(dict.fromkeys([*wall, (20, wall[-1][1]), (20, wall[0][1])]))
    side = (2 / (density * 3**0.5)) ** 0.5  # of a grid of triangles
    row, column = np.mgrid[-60:1, -30:31].reshape(2, -1)
    starts = side * np.column_stack([column + row % 2 / 2 - 0.25, row * 3**0.5 / 2])
    starts = starts[np.argsort(remoteness(*starts.T), kind="stable")[:count]]
    starts += random.uniform(-0.04, 0.04, starts.shape)
    speeds = random.normal(*FREE_SPEED, count).clip(0.8, 1.9)
    # People fan out beyond the exit, and far enough on that none comes back to it.
    rows = [f"{n},{1.5 * x},{50 + y / 2},{speeds[n]}" for n, (x, y) in enumerate(starts)]
    narrowest = min(geometry["exit_width"], geometry.get("gate_width", 9))
    keys = {
        "duration": round(40 + count / narrowest / 1.4),
        "seed": seed,
        "area": {"x": [-20, 20], "y": [-28, 55]},
        "obstacles": [
            {"shape": "polygon", "points": [[sign * x, y] for x, y in wall]} for sign in (1, -1)
        ],
        "nodes": [people | {"positions": starts, "speeds": 0, "headings": np.pi / 2}],
        "rules": [{"use": "route-im", "file": "goals.csv"}, *rules],
    }
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*still on (its|their) way")
        Path(folder, "goals.csv").write_text("\n".join(["node,x,y,speed", *rows]) + "\n")
        return mo3core.simulate(mo3core.Scenario.from_dict(keys, folder))


def _window(trace, line):
    """The samples between the first and the last tenth to cross, and how many cross in it."""
    is_past = trace.position[..., 1] > line
    crossings = np.sort(np.where(is_past.any(axis=0), is_past.argmax(axis=0), len(is_past) - 6))
    tenth = len(crossings) // 10
    return np.arange(crossings[tenth], crossings[-1 - tenth] + 1), len(crossings) - 1 - 2 * tenth


def at_the_exit(trace, width):
    """Persons/m/s, the share of the queue at a wall, and its median distance to the nearest."""
    samples, crossed = _window(trace, 0)
    places, nearest = [], []
    for place in trace.position[samples[::5], :, :2]:
        queue = place[(place[:, 1] > -4) & (place[:, 1] < 0) & (abs(place[:, 0]) < 2.5)]
        places.append(queue)
        nearest.append(KDTree(place).query(queue, 2)[0][:, 1])
    walls = shapely.union_all([shapely.Polygon(x.points) for x in trace.obstacles])
    at_a_wall = shapely.dwithin(walls, shapely.points(np.vstack(places)), 0.15).mean()
    flow = crossed / (np.ptp(trace.time[samples]) * width)
    return flow, at_a_wall, np.median(np.concatenate(nearest))


def in_the_corridor(trace):
    """Persons/m², and their speed."""
    samples, y = _window(trace, -4)[0], trace.position[..., 1]
    is_in = (y[samples] > -6) & (y[samples] < -2)
    return is_in.sum(axis=1).mean() / 7.2, (y[samples + 5] - y[samples - 5])[is_in].mean()


def of_groups(trace):
    """The figures of a scenario from `mo3 new-scenario`, sampled as the street scenes were."""
    place = trace.position[::4, :, :2]
    velocity, place = (place[2:] - place[:-2]) / 0.8, place[1:-1]
    speed, sets = np.linalg.norm(velocity, axis=2), {x.name: list(x.ids) for x in trace.node_sets}
    first, second = sets["pairs"][::2], sets["pairs"][1::2]
    both_walk = (speed[:, first] > 0.5) & (speed[:, second] > 0.5)
    way = (place[:, second] - place[:, first])[both_walk] @ (1, 1j)
    along = way / ((velocity[:, first] + velocity[:, second])[both_walk] @ (1, 1j))
    paces = np.ma.masked_less_equal(speed, 0.5).mean(axis=0)
    grouped = sets["pairs"] + sets["families"]
    return {
        "share_in_groups": len(grouped) / (len(grouped) + len(sets["walkers"])),
        "share_of_pairs": len(first) / (len(first) + len(sets["families"]) / 3),
        "pair_distance": np.median(abs(way)),
        "abreast": (abs(along.imag) > abs(along.real)).mean(),
        "alone": paces[sets["walkers"]].mean(),
        "in_groups": paces[grouped].mean(),
    }
