"""Crowds that must get through each other: starts, the stops of each node, and the setting."""

import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import mo3core

DISTANCE, SPEED = 0.5, 1.3
LIMITS = {"max_speed": 1.5, "max_acceleration": 1.5}


def circle(count, radius=None):
    radius = radius or max(10, count / 6)
    angle = np.arange(count) * 2 * np.pi / count
    starts = radius * np.column_stack([np.cos(angle), np.sin(angle)])
    return starts, -starts[:, None], {"area": {"x": [-40, 40], "y": [-40, 40]}}


def corridor(lanes=4, rows=10, width=4):
    across = (np.arange(lanes) + 0.5) * width / lanes
    west = np.array([[3 + row, y] for row in range(rows) for y in across])
    east = west + np.array([44 - rows, 0])
    area = {"x": [0, 50], "y": [0, width]}
    return np.vstack([west, east]), np.vstack([east, west])[:, None], {"area": area}


def door(count=50, width=1.2):
    """All pass through the middle of the door."""
    row, lane = np.divmod(np.arange(count), 5)
    starts = np.column_stack([17 - 1.4 * row, 7 + 1.5 * lane])
    ends = np.column_stack([26 + 1.5 * row, 4 + 3 * lane])
    side = 10 - width / 2
    walls = [
        {"shape": "rectangle", "center": [20, y], "size": [0.2, side]}
        for y in (side / 2, 20 - side / 2)
    ]
    stops = np.stack([np.broadcast_to([20, 10], ends.shape), ends], axis=1)
    return starts, stops, {"area": {"x": [0, 45], "y": [0, 20]}, "obstacles": walls}


def simulate(starts, stops, setting, router=(), **keys):
    way = stops[:, 0] - starts
    with tempfile.TemporaryDirectory() as folder:
        rows = [f"{node},{x},{y}" for node, own in enumerate(stops) for x, y in own]
        Path(folder, "stops.csv").write_text("\n".join(["node,x,y", *rows]) + "\n")
        table = {
            "duration": 150,
            "seed": 1,
            "limits": LIMITS,
            "nodes": [{"positions": starts, "speeds": 0, "headings": np.arctan2(*way.T[::-1])}],
            "rules": [
                {"use": "route-im", "file": "stops.csv", "speed": SPEED},
                *({"use": name} for name in router),
                {"use": "lookahead-ca", "min_distance": DISTANCE},
                {"use": "guard-oa"},
                {"use": "bounds-ub"},
            ],
        }
        return mo3core.simulate(mo3core.Scenario.from_dict(table | setting | keys, folder))


def settling_time(position, ends, dt=0.1, within=0.2):
    """From when all stay at their ends, in s; infinite if they do not."""
    away = (np.linalg.norm(position[..., :2] - ends, axis=2) > within).any(axis=1)
    return np.inf if away[-1] else dt * (np.flatnonzero(away)[-1] + 1)


def closest(position):
    return min(KDTree(each).query(each, 2)[0][:, 1].min() for each in position)
