"""The scenario for a mission."""

import math
from pathlib import Path

import numpy as np
import tomli_w

from mo3_route_im._missions.commands import passed_over
from mo3_route_im._missions.flying import Flight, Vehicle, place
from mo3_route_im._missions.reading import read_mission
from mo3core.kernels import Floats

_LIMITS = {  # of a multirotor, and of a fixed wing
    "min_speed": (0, 10),
    "max_speed": (12, 25),
    "max_acceleration": (3, 2),
    "max_turn_rate": (3, 0.4),
    "max_pitch_rate": (3, 0.4),
    "max_climb_speed": (3, 3),
    "max_sink_speed": (1.5, 3),
}
_TEXT = """\
# A {kind} flies a mission. (0, 0, 0) is its home.
{skipped}duration = {duration}
dt = 0.1
seed = 1
origin = [{origin[0]!r}, {origin[1]!r}]

[area]
x = {box[0]}
y = {box[1]}
z = {box[2]}
boundary = "open"

# These are usual values. Give your vehicle's own.
[limits]
{limits}
[[nodes]]
name = "drone"
count = 1

[[rules]]
use = "route-im"
{file}speed = {speed:g}

[[rules]]
use = "bounds-ub"
"""


def scenario_for(file: Path, has_wings: bool | None = None) -> str:
    mission = read_mission(file)
    has_wings = mission.has_wings if has_wings is None else has_wings
    limits = {key: values[has_wings] for key, values in _LIMITS.items()}
    speed = (mission.cruise_speed or 15) if has_wings else (mission.hover_speed or 5)
    limits["min_speed"] = min(limits["min_speed"], speed)
    placed = place(mission, None)
    flight = Flight(placed, Vehicle(speed, limits["min_speed"], limits["max_turn_rate"]), 0j, 0.0)
    limits["max_speed"] = max(limits["max_speed"], *(leg.speed for leg in flight.legs))
    points = np.array([(0, 0, 0), *(leg[:3] for leg in flight.legs)])
    margin = 20 + 2 * has_wings * speed / limits["max_turn_rate"]
    low, high = (
        points.min(axis=0) - [margin, margin, 0],
        points.max(axis=0) + np.array([margin, margin, 10]),
    )
    skipped = passed_over(item.command for item in mission.items)
    return _TEXT.format(
        kind="fixed wing" if has_wings else "multirotor",
        skipped=f"# Passed over: {skipped}.\n" * bool(skipped),
        duration=10 * math.ceil(_duration(flight, points, limits) / 10),
        origin=placed.origin,
        box=np.transpose([np.floor(low), np.ceil(high)]).astype(int).tolist(),
        limits=tomli_w.dumps(limits),
        file=tomli_w.dumps({"file": file.absolute().as_posix()}),
        speed=speed,
    )


def _duration(flight: Flight, points: Floats, limits: dict[str, float]) -> float:
    """Enough, as if it had to stop or turn round at each point."""
    total = 10.0
    for leg, way in zip(flight.legs, np.diff(points, axis=0), strict=True):
        vertical = way[2] / (limits["max_climb_speed"] if way[2] > 0 else -limits["max_sink_speed"])
        total += (
            max(1.12 ** bool(leg.curvature) * math.hypot(*way) / leg.speed, vertical) + leg.pause
        )
        if not leg.curvature:
            braking = 1.2 * leg.speed / limits["max_acceleration"] * (not limits["min_speed"])
            total += braking + math.pi / limits["max_turn_rate"]
    return float(total)
