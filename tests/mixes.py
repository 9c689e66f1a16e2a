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
from mo3core.geometry import short_way
from mo3core.testing import limit_breaches
from support import is_blocked

DURATION, WINDOW = 600, 300  # s; a node must get somewhere in the last window
SOMEWHERE = 3.0  # m, beyond the circle that its min_speed forces on it
KEEP_PROMISES = ("guard-oa", "bounds-ub")  # which no event switches off
EVERY_STEP = ("guard-oa", "following-ca", "riding-cm", "street-oa")
CANNOT_WORK = (
    "cannot keep to both",
    "start on top of them",
)  # in the warnings of mixes that may stall


def installed(stage, dimensions=2):
    """Without those that need a key which only their author can fill in."""
    return [
        x.item
        for x in sorted(registry().all("rule"), key=lambda x: x.name)
        if x.item.stage == stage
        and dimensions in x.item.dimensions
        and (
            x.name in NEED_KEYS
            or all(k.default is not attrs.NOTHING for k in keys_of(x.item).values())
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


FILES = {"street-im": _streets, "street-oa": _streets, "replay-im": _laps}
NEED_KEYS = {*FILES, "agenda-im", "riding-cm"}


def _agenda(random, area):
    """The second place may lie in an obstacle. A lap is short, so that nodes keep moving."""
    (west, south, *_), (east, north, *_) = _doors(area)
    entries = [
        {"place": "a", "stay": [1, 9], "absent": random.random() < 0.3},
        {"place": "b", "stay": 20, "wander": random.choice([0, 8]), "pause": [1, 5]},
        {"place": "c", "stay": 3, "friends": random.choice([1, [1, 3]]), "probability": 0.7},
        {"place": "d"} | random.choice([{"stay": 2}, {"until": [50, 60]}]),
    ]
    middle = [(west + east) / 2, (south + north) / 2]
    places = {"a": [west, south], "b": [middle, [east, south]], "c": [east, north]}
    return {"places": places | {"d": [west, north]}, "agenda": entries, "day": 120}


FLIGHTS = ("survey-im", "search-im", "orbit-im", "smooth-turn-im")


def _flight(name, random, area, speed):
    (west, south, *_), (east, north, *_) = _doors(area)
    corners = [[west, south], [east, south], [(west + east) / 2, south + 3], [west, north]]
    return {
        "speed": speed,
        "loop": True,
        "outline": random.choice([None, {"shape": "polygon", "points": corners}]),
        "spacing": random.choice([None, 2]),
        "angle": random.choice([None, 1]),
        "pattern": random.choice(["square", "spiral", "eight"]),
        "radius": random.choice([None, 12]) if name != "smooth-turn-im" else 30,
        "clockwise": random.random() < 0.5,
        "turn_time": random.choice([2, 10]),
    }


def _in_cells(random, table):
    """The same box as a layout of cells, without what cannot wrap there."""
    area, sites = table["area"], random.choice([7, 19])
    cells = {"sites": sites, "distance": 40 if sites == 7 else 25, "angle": random.choice([0, 0.5])}
    table["area"] = {key: area[key] for key in area.keys() - {"x", "y"}} | {"cells": cells}
    for each in table["nodes"]:
        if each.pop("region", None):
            each["region"] = {"shape": "cells", "min_distance": random.choice([0, 3])}
        if each.get("altitude") == [5, 25]:
            each["floors"] = [2, 5]
    if area["boundary"] == "wrap":
        table["obstacles"], table["events"] = [], []
        models = [x for x in table["rules"] if x["use"].endswith("-im")]
        table["rules"] = [*models, {"use": "bounds-ub"}]
    return table


def _bus_line(random, table):
    """A further node set, and the rule that takes it round."""
    table["nodes"].append({"name": "bus", "count": random.randint(1, 2)})
    table["nodes"][-1] |= random.choice([{}, {"size": [2, 1, 1]}])
    fastest, stops = table["limits"]["max_speed"], _doors(table["area"])
    return {
        "use": "route-im",
        "nodes": "bus",
        "waypoints": stops,
        "speed": fastest,
        "pause": 12,
        "loop": True,
    }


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
        "stay": [20, 80],
        "reaction_time": [0, 9],
        "together_time": [10, 60],
        "rate": random.choice([0.02, 0.2, [[0, 0.5], [30, 0.05]]]),
        "reuse": random.random() < 0.8,
        "exit_choice": random.choice(["nearest", "random"]),
        "entries": random.choice([None, _doors(table["area"])]),
        "gap": random.choice([0, 0.3]),
        "give": random.choice([0, 0.4]),
        "time_gap": random.choice([0.5, 1, 2]),
        "min_gap": random.choice([1, 2]),
        "smooth": random.random() < 0.5,
        "company": random.random() < 0.5,
        "mode": random.choice(["foot", "car"]),
        "places": 100 if cls.name == "slaw-im" else None,
        "vehicles": "bus",
        "max_walk": random.choice([None, 10]),
        "keep_line": random.random() < 0.5,
    }
    if cls.name in FLIGHTS:
        wishes |= _flight(cls.name, random, table["area"], fast)
    if cls.name == "agenda-im":
        wishes |= _agenda(random, table["area"])
    if cls.name == "route-im" and random.random() < 0.2:
        first, second = _doors(table["area"])
        points = [{"position": first, "leave": 30}, {"position": second, "leave": 80}]
        wishes |= {"waypoints": points, "loop": True}
    keys = {name: value for name, value in wishes.items() if name in known and value is not None}
    return keys | ({"file": FILES[cls.name](table["area"], folder)} if cls.name in FILES else {})


def _doors(area):
    """Two corners of the middle cell, which obstacles leave free."""
    low, size = np.array([area["x"][0], area["y"][0]]), np.ptp([area["x"], area["y"]], 1)
    return [[*(low + share * size).tolist(), *[12] * ("z" in area)] for share in (1 / 3, 2 / 3)]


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
    if random.random() < 0.35:
        table["size"] = random.choice([0.4, 0.4, 1, [1.2, 0.7, 1]])
    if random.random() < 0.2:
        table["present"] = random.choice(
            [[[40, DURATION]], [[0, 50], [50.5, 120], [200, DURATION]]]
        )
    return table


def _events(random, table, folder):
    """All are over before the last window, and leave the nodes a model that moves them."""
    rules, limits, names = table["rules"], table["limits"], [x["name"] for x in table["nodes"]]
    middle = np.mean([table["area"]["x"], table["area"]["y"]], 1).tolist()
    waypoints = registry().find("rule", "random-waypoint-im").item
    other = {"use": waypoints.name} | _own_keys(waypoints, random, table, folder)
    place = random.choice([n for n, x in enumerate(rules) if x["use"] not in KEEP_PROMISES] or [0])
    tighter = {key: limits[key] * random.choice([0.6, 1, 1.5]) for key in limits}
    pairs = [
        ({"limits": tighter}, {"limits": limits}),
        ({"nodes.a.limits.max_speed": 1}, {"nodes.a.limits.max_speed": limits["max_speed"]}),
        ({f"nodes.{names[-1]}.present": False}, {f"nodes.{names[-1]}.present": True}),
        ({f"rules.{place}.enabled": False}, {f"rules.{place}.enabled": True}),
        ({f"rules.{place}.nodes": "a"}, {f"rules.{place}.nodes": names}),
        ({}, {"rules.0": other}),
    ]
    conditions = [
        {"use": "inside", "region": {"shape": "disc", "center": middle, "radius": 20}},
        {"use": "near", "distance": 10, "period": 1},
        {"use": "arrived", "share": 0},
        {"use": "count", "at_least": 2},
    ]
    events = []
    for number, (first, second) in enumerate(random.sample(pairs, random.choice([0, 0, 1, 3]))):
        events.append({"name": f"e{number}", "at": random.uniform(0, 150), "set": first})
        events.append({"after": f"e{number}", "delay": random.choice([0, 1, 90]), "set": second})
    return events + [{"when": x} for x in random.sample(conditions, random.choice([0, 0, 0, 1]))]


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

    if "z" in area and random.random() < 0.4:
        table["limits"] |= {"max_climb_speed": random.choice([0.4, 3]), "max_sink_speed": 0.8}
    has_cells = random.random() < 0.1
    if has_cells:  # Keys that are drawn for this box also lie within the cells.
        area |= {"x": [-35, 35], "y": [-35, 35]}
        table["obstacles"] = _obstacles(random, area)

    def some(stage, *counts):
        known = installed(stage, dimensions)
        return random.sample(known, min(random.choice(counts), len(known)))

    # As the manual asks: a router comes before collision avoidance, and the guard after all.
    places = {"navigate-oa": -2, "street-oa": -1, "guard-oa": 1}
    avoidance = some("collision", 0, 1) + some("obstacle", 0, 1, 2, 2, 3)
    classes, arrivals = some("individual", 1), registry().find("rule", "arrivals-im").item
    if classes == [arrivals]:  # It comes after a model.
        classes.insert(
            0, random.choice([x for x in installed("individual", dimensions) if x is not arrivals])
        )
    elif random.random() < 0.1:
        classes.append(arrivals)
    if "following-ca" in [cls.name for cls in avoidance] and random.random() < 0.7:
        routes = "street-oa" in [cls.name for cls in avoidance]
        models = ["random-waypoint-im", "agenda-im"] if routes else ["street-im", "manhattan-im"]
        classes[0] = registry().find("rule", random.choice(models)).item
    classes += some("correlated", 0, 1)
    classes += sorted(avoidance, key=lambda cls: places.get(cls.name, 0))
    classes += some("bounds", 1) if classes[-1].name != "guard-oa" or random.random() < 0.8 else []
    table["rules"] = []
    for cls in classes:
        if cls.name == "riding-cm":
            table["rules"].append(_bus_line(random, table))
        rule = {"use": cls.name} | _own_keys(cls, random, table, folder)
        if cls.stage != "bounds" and cls.name not in EVERY_STEP and random.random() < 0.25:
            rule["period"] = dt * random.choice([2, 2.5] + [10] * (dt < 0.2))
        table["rules"].append(rule)
    table["events"] = _events(random, table, folder)
    return _in_cells(random, table) if has_cells else table


def faults(table):
    """What is wrong with the run of a mix, in sentences. None if mo3 refuses it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mo3core.Mo3Warning)
        try:
            trace = mo3core.simulate(mo3core.Scenario.from_dict(table))
        except mo3core.InputError:
            return None
    found = limit_breaches(trace) + list(trespasses(trace))
    is_warned = any(words in str(each.message) for each in caught for words in CANNOT_WORK)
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
            outline, *holes = each.region.outlines()
            region = shapely.Polygon(outline, holes).buffer(1e-6)
            if not shapely.contains_xy(region, own[..., 0], own[..., 1]).all():
                yield f"a node of {each.name} leaves its region"
    if any(rule["use"] == "guard-oa" for rule in trace.scenario["rules"]):
        if area.boundary != "wrap" and trace.rebounded.any():
            yield "a guarded node bounces"
        straight = ~trace.rebounded[1:] & _present(trace)[1:] & _present(trace)[:-1]
        if "in-building" in trace.channels:
            straight &= ~(trace["in-building"][1:] | trace["in-building"][:-1])
        start, end = position[:-1][straight], position[1:][straight]
        if is_blocked(trace, start, end, heights=area.dimensions == 3).any():
            yield "a guarded node enters an obstacle"


def _present(trace):
    return trace.present if "present" in trace.channels else np.ones(trace.speed.shape, bool)


def stuck_nodes(trace, somewhere=SOMEWHERE):
    """Those that exist, and stay within a small box, for the whole of the last window."""
    window = trace.time >= trace.time[-1] - WINDOW
    moves = np.diff(trace.position[window], axis=0)
    if trace.area.boundary == "wrap":
        moves = np.stack(short_way(trace.area.space(), np.moveaxis(moves, 2, 0)), axis=2)
    limits = trace.node_sets[0].limits
    least = somewhere + 2 * limits.min_speed / limits.max_turn_rate
    is_confined = np.ptp(np.cumsum(moves, axis=0), axis=0).max(axis=1) < least
    return np.flatnonzero(is_confined & _present(trace)[window].all(axis=0))


def _wants_to_move(table):
    """Whether the model alone gets all nodes on. A stranger's may have long pauses, or stay put."""
    nodes = [{"count": each["count"]} for each in table["nodes"]]
    model = {key: value for key, value in table["rules"][0].items() if key != "period"}
    alone = table | {"nodes": nodes, "obstacles": [], "rules": [model, {"use": "bounds-ub"}]}
    alone["events"] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mo3core.Mo3Warning)
        return not len(stuck_nodes(mo3core.simulate(mo3core.Scenario.from_dict(alone))))
