"""Floor plans, and a plain version of the shortest way to measure against."""

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

import mo3core
from mo3core.goals import ARRIVED, FAILED, STARTED, go_to, outcome, wait_until
from support import run, scenario

WALKERS = {"max_speed": 1.5, "max_acceleration": 1.5}
RULES = ("navigate-oa", "guard-oa", "bounds-ub")


def wall(start, end, thickness=0.2):
    (east, north), middle = np.subtract(end, start), np.add(start, end) / 2
    size = [np.hypot(east, north), thickness]
    return {"shape": "rectangle", "center": middle, "size": size, "angle": np.arctan2(north, east)}


def rooms(random, across, side, door=0.9, loops=0.2):
    """A square of rooms. Doors join them all, and a share of the other walls has one too."""
    label, walls = list(range(across**2)), []
    sides = [(x, y, axis) for x, y, axis in np.ndindex(across, across, 2) if (x, y)[axis] > 0]
    for x, y, axis in random.permutation(sides):
        here, there = label[x * across + y], label[(x - 1 + axis) * across + y - axis]
        start, along = np.array([x, y]) * side, np.array([axis, 1 - axis])
        if here == there and random.random() > loops:
            walls.append(wall(start - 0.1 * along, start + (side + 0.1) * along))
            continue
        label = [here if each == there else each for each in label]
        at = random.uniform(0.1, side - door - 0.1)
        walls.append(wall(start - 0.1 * along, start + at * along))
        walls.append(wall(start + (at + door) * along, start + (side + 0.1) * along))
    return walls


def free_space(scenario, clearance=0):
    shapes = [shapely.Polygon(x[0], x[1:]) for x in (x.outlines() for x in scenario.obstacles)]
    solid = shapely.union_all(shapely.make_valid(shapes))
    free = shapely.box(*scenario.area.low[:2], *scenario.area.high[:2]) - solid
    return free.buffer(-clearance, join_style="mitre") if clearance else free


def shortest_ways(free, starts, ends):
    """Their lengths, over the whole graph of who sees whom; infinite where there is none."""
    points = np.vstack([starts, ends, np.unique(shapely.get_coordinates(free), axis=0)])
    first, second = np.triu_indices(len(points), 1)
    lines, roomy = (
        shapely.linestrings(np.stack([points[first], points[second]], 1)),
        free.buffer(1e-6),
    )
    shapely.prepare(roomy)
    graph = np.zeros((len(points), len(points)))
    graph[first, second] = (shapely.length(lines) + 1e-12) * shapely.contains(roomy, lines)
    lengths = dijkstra(graph, directed=False, indices=range(len(starts)))
    return lengths[np.arange(len(starts)), len(starts) + np.arange(len(starts))]


def points_in(free, random, count):
    bounds = np.reshape(free.bounds, (2, 2))
    points = random.uniform(*bounds, (200 * count, 2))
    return points[shapely.contains_xy(free, *points.T)][:count]


def one_trip(ends, speed=1.4):
    """A rule that sends each node to its own point, and records how that ended."""

    class OneTrip(mo3core.IndividualRule):
        name = "one-trip"
        states_goals = True
        channels = {"arrived": bool, "failed": bool}  # noqa: RUF012

        def prepare(self, setup):
            return setup.channels

        def apply(self, step):
            news = outcome(step, step.nodes)
            step.memory["arrived"][step.nodes[news == ARRIVED]] = True
            step.memory["failed"][step.nodes[news == FAILED]] = True
            nodes = step.nodes[news == STARTED]
            go_to(step, nodes, ends[nodes].T, speed)
            wait_until(step, step.nodes[news != STARTED], np.inf)

    return OneTrip


def walked(trace):
    return np.linalg.norm(np.diff(trace.position, axis=0), axis=2).sum(axis=0)


def trips(random, count, rules=RULES, clearance=0, facing=False, **keys):
    """The trace of trips between random points, and each one's length over the shortest.

    That one keeps `clearance`, or else touches the walls. Unless nodes start `facing` their goals,
    their first turn counts too.
    """
    plan = scenario("guard-oa", **keys)
    roomy = max(shapely.get_parts(free_space(plan, 0.3)), key=lambda part: part.area)
    starts, ends = points_in(roomy, random, 2 * count).reshape(2, count, 2)
    least = shortest_ways(free_space(plan, clearance), starts, ends)
    nodes, rule = {"positions": starts, "speeds": 0}, one_trip(np.pad(ends, ((0, 0), (0, 1))))
    nodes |= {"headings": np.arctan2(*(ends - starts).T[::-1])} if facing else {}
    keys |= {"nodes": nodes, "limits": WALKERS, "duration": round(30 + 2 * least.max())}
    trace = run({"use": rule}, *rules, **keys)
    return trace, walked(trace) / least


def share_together(model, groups, duration, rules=RULES, seed=1):
    """Groups of four start all over an office. For each, from when it has first gathered."""
    walls = rooms(np.random.default_rng(seed), 4, 7)
    keys = {"obstacles": walls, "size": 28, "limits": WALKERS, "duration": duration, "seed": seed}
    binding = {"use": "binding-cm", "group_size": 4, "distance": 5}
    position = run(model, binding, *rules, nodes=4 * groups, **keys).position
    members = position.reshape(-1, groups, 4, 3)
    widest = np.linalg.norm(members[:, :, None] - members[:, :, :, None], axis=-1).max(axis=(2, 3))
    # A node is Forced from the binding's distance on, and then needs room to turn.
    shares = [(x < 7.5)[(x < 5).argmax() :].mean() * (x < 5).any() for x in widest.T]
    return np.array(shares)
