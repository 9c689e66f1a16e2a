"""Random mixes of all installed rules, in settings that a user might write, and what must hold.

A rule joins by being installed. It gets its defaults, but for the keys in `_own_keys`.
"""

import math
import warnings

import attrs
import numpy as np
import shapely

import mo3core
from mo3core._basics.parameters import keys_of
from mo3core._contract.registry import registry
from mo3core.testing import limit_breaches
from support import is_blocked

DURATION, WINDOW = 600, 300  # s; a node must get somewhere in the last window
SOMEWHERE = 3.0  # m, beyond the circle that its min_speed forces on it
CANNOT_WORK = "cannot keep to both"  # in the warnings of mixes that may stall


def installed(stage, dimensions=2):
    """Without those that need a key which only their author can fill in."""
    return [
        x.item
        for x in sorted(registry().all("rule"), key=lambda x: x.name)
        if x.item.stage == stage
        and dimensions in x.item.dimensions
        and (
            x.name in FILES or all(k.default is not attrs.NOTHING for k in keys_of(x.item).values())
        )
    ]


def _streets(area, folder):
    (west, east), (south, north) = area["x"], area["y"]
    xs, ys = (np.linspace(a, b, 6)[1:-1].tolist() for a, b in (area["x"], area["y"]))
    lines = [f"LINESTRING ({x} {south}, {x} {north})" for x in xs]
    lines += [f"LINESTRING ({west - 9} {y}, {east} {y})" for y in ys]
    return _saved(folder / "streets.wkt", lines)


def _laps(area, folder):
    """Twelve tracks round the middle, at a walking pace."""
    middle, size = np.mean([area["x"], area["y"]], 1), np.ptp([area["x"], area["y"]], 1)
    z = np.mean(area.get("z", 0))
    rows = ["time,node,x,y,z,rebounded,speed"]
    for node, time in np.ndindex(12, DURATION // 10 + 1):
        angle = node + 10 * time / (0.3 * size.max())
        x, y = middle + (0.2 + 0.01 * node) * size * (math.cos(angle), math.sin(angle))
        rows.append(f"{10 * time},{node},{x},{y},{z},0,1")
    return _saved(folder / "laps.csv", rows)


def _saved(file, lines):
    file.write_text("\n".join(lines) + "\n")
    return str(file)


FILES = {"street-im": _streets, "replay-im": _laps}


def _own_keys(cls, random, table, folder):
    """Brisk speeds and short pauses, so that a node which stands for long is stuck."""
    limits, known = table["limits"], keys_of(cls)
    slow, fast = (max(x * limits["max_speed"], limits["min_speed"]) for x in (0.3, 0.8))
    wishes = {
        "speed": [slow, fast] if cls.name != "route-im" else fast,
        "pause": [1, 4] if cls.name != "route-im" else random.choice([0, 3]),
        "group_size": random.randint(2, 4),
        "min_distance": random.choice([0.5, 2]),
        "distance": random.choice([5, 15, 30]),
        "clearance": random.choice([known.get("clearance") and known["clearance"].default, 0.2]),
        "leg_time": random.choice([2, 5]),
        "axis_speed": slow,
        "blocks": [3, 3],
        "places": 100 if cls.name == "slaw-im" else None,
    }
    keys = {name: value for name, value in wishes.items() if name in known and value is not None}
    return keys | ({"file": FILES[cls.name](table["area"], folder)} if cls.name in FILES else {})


def _obstacles(random, area):
    """In cells of their own, so that they close nothing off."""
    size = np.ptp([area["x"], area["y"]], 1) / 3
    obstacles = []
    for cell in random.sample(list(np.ndindex(3, 3)), random.choice([0, 0, 1, 3, 6])):
        center = ((np.array(cell) + 0.5) * size + (area["x"][0], area["y"][0])).round(1)
        sides = [round(random.uniform(0.1, 0.5) * size.min(), 1) for _ in range(2)]
        table = {"center": center.tolist(), "angle": random.choice([0, 0.5, 2])}
        shape = random.choice(["rectangle", "ellipse", "polygon"])
        if shape == "polygon":  # an L
            corners = np.array([[-1, -1], [1, -1], [1, 0], [0, 0], [0, 1], [-1, 1]]) / 2
            table = {"points": (center + corners * sides).tolist()}
        else:
            table |= (
                {"size": sides} if shape == "rectangle" else {"semi_axes": [x / 2 for x in sides]}
            )
        if "z" in area and random.random() < 0.5:
            table["height"] = random.choice([8, 20])
        obstacles.append({"shape": shape} | table)
    return obstacles


def _node_set(random, name, area):
    table = {"name": name, "count": random.randint(2, 6)}
    if "z" in area and random.random() < 0.5:
        table["altitude"] = random.choice([1.5, 12, [5, 25]])
    if area["boundary"] != "wrap" and random.random() < 0.25:
        center, size = np.mean([area["x"], area["y"]], 1), np.ptp([area["x"], area["y"]], 1).min()
        shape = random.choice(["disc", "hexagon"])
        table["region"] = {"shape": shape, "center": center.tolist(), "radius": 0.4 * size}
    return table


def mix(random, folder):
    """A scenario's table. Files that its rules need are written into the folder."""
    west, dt = random.choice([0, -40]), random.choice([0.1, 0.1, 0.25, 0.5, 1])
    area = {"x": [west, west + random.choice([60, 100, 200])], "y": [0, random.choice([60, 100])]}
    area["boundary"] = random.choice(["reflect", "reflect", "wrap", "open"])
    area |= random.choice([{}, {"z": [0, 40]}])
    dimensions, fastest = len(area) - 1, random.choice([2, 5, 12])
    table = {
        "duration": DURATION,
        "dt": dt,
        "seed": random.randrange(2**31),
        "area": area,
        "limits": {
            "min_speed": random.choice([0, 0, 0, 0.5]),
            "max_speed": fastest,
            "max_acceleration": random.choice([1.5, 5]),
            "max_turn_rate": random.choice([1, math.pi / 2, math.pi]),
        },
        "nodes": [_node_set(random, name, area) for name in random.choice(["a", "a", "ab"])],
        "obstacles": _obstacles(random, area),
    }

    def some(stage, *counts):
        known = installed(stage, dimensions)
        return random.sample(known, min(random.choice(counts), len(known)))

    # As the manual asks: a router comes before collision avoidance, and the guard after all.
    places = {"navigate-oa": -1, "guard-oa": 1}
    avoidance = some("collision", 0, 1) + some("obstacle", 0, 1, 2, 2, 3)
    classes = some("individual", 1) + some("correlated", 0, 1)
    classes += sorted(avoidance, key=lambda cls: places.get(cls.name, 0))
    classes += some("bounds", 1) if classes[-1].name != "guard-oa" or random.random() < 0.8 else []
    table["rules"] = []
    for cls in classes:
        rule = {"use": cls.name} | _own_keys(cls, random, table, folder)
        if cls.stage != "bounds" and cls.name != "guard-oa" and random.random() < 0.25:
            rule["period"] = dt * random.choice([2, 2.5] + [10] * (dt < 0.2))
        table["rules"].append(rule)
    return table


def faults(table):
    """What is wrong with the run of a mix, in sentences. None if mo3 refuses it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mo3core.Mo3Warning)
        try:
            trace = mo3core.simulate(mo3core.Scenario.from_dict(table))
        except mo3core.InputError:
            return None
    found = limit_breaches(trace) + list(trespasses(trace))
    is_warned = any(CANNOT_WORK in str(each.message) for each in caught)
    if not is_warned and len(stuck := stuck_nodes(trace)) and _wants_to_move(table):
        found.append(f"nodes {stuck.tolist()} get nowhere in the last {WINDOW} s")
    return found


def trespasses(trace):
    position, area = trace.position, trace.area
    if area.boundary != "open" and ((position < area.low) | (position > area.high)).any():
        yield "a node leaves the area"
    for each in trace.node_sets:
        own = position[:, each.ids]
        if each.altitude and np.ptp(own[..., 2], axis=0).any():
            yield f"a node of {each.name} leaves its altitude"
        if each.region:
            region = shapely.Polygon(each.region.outlines()[0]).buffer(1e-6)
            if not shapely.contains_xy(region, own[..., 0], own[..., 1]).all():
                yield f"a node of {each.name} leaves its region"
    if any(rule["use"] == "guard-oa" for rule in trace.scenario["rules"]):
        if area.boundary != "wrap" and trace.rebounded.any():
            yield "a guarded node bounces"
        straight = ~trace.rebounded[1:]
        start, end = position[:-1][straight], position[1:][straight]
        if is_blocked(trace, start, end, heights=area.dimensions == 3).any():
            yield "a guarded node enters an obstacle"


def stuck_nodes(trace, somewhere=SOMEWHERE):
    """Those that stay within a small box for the whole of the last window."""
    moves = np.diff(trace.position[trace.time >= trace.time[-1] - WINDOW], axis=0)
    if trace.area.boundary == "wrap":
        size = np.maximum(trace.area.high - trace.area.low, 1)
        moves -= size * np.round(moves / size)
    limits = trace.node_sets[0].limits
    least = somewhere + 2 * limits.min_speed / limits.max_turn_rate
    return np.flatnonzero(np.ptp(np.cumsum(moves, axis=0), axis=0).max(axis=1) < least)


def _wants_to_move(table):
    """Whether the model alone gets all nodes on. A stranger's may have long pauses, or stay put."""
    nodes = [{"count": each["count"]} for each in table["nodes"]]
    model = {key: value for key, value in table["rules"][0].items() if key != "period"}
    alone = table | {"nodes": nodes, "obstacles": [], "rules": [model, {"use": "bounds-ub"}]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mo3core.Mo3Warning)
        return not len(stuck_nodes(mo3core.simulate(mo3core.Scenario.from_dict(alone))))
