"""Keeping node sets in their regions and at their altitudes, after all other rules."""

import math

import numpy as np

from mo3core._basics.arrays import Array, Flags, Floats, Ints
from mo3core._contract.rule import ObstacleRule
from mo3core._contract.setup import Setup
from mo3core._contract.step import Step
from mo3core._engine.stepping.rest import room_left
from mo3core._scenario.zones import wraps_with_cells
from mo3core.kernels import Struct, clamp, cos_sin, helper, wrap_angle
from mo3core.steering import bounce

_MOST_BOUNCES = 3  # in one step
_MARGIN = 1e-9  # m


class _Outlines(Struct):
    sides: Floats  # (count, 4): x and y of a corner, and from there to the next
    first: Ints  # each node's sides
    first_wall: Ints  # At the sides before it, cells wrap.
    stop: Ints
    clearings: Floats  # as in Pursuit
    level: Flags
    bounces: Array


class RegionEdge(ObstacleRule):
    """The edge of a region acts as the area's does. No scenario names this rule."""

    name = "region"
    runs_in_threads = True
    _sees_no_others = True

    def prepare(self, setup: Setup) -> _Outlines:
        sides, (first, first_wall, stop) = [np.zeros((0, 4))], np.zeros((3, setup.count), np.int64)
        for each in setup.node_sets:
            first[each.ids] = first_wall[each.ids] = sum(map(len, sides))
            if each.region and wraps_with_cells(each.region, setup.area):
                first_wall[each.ids] += len(each.region.outlines()[0])
            for ring in each.region.outlines() if each.region else ():
                ways = np.roll(ring, -1, axis=0) - ring
                sides.append(np.hstack([ring, ways])[ways.any(axis=1)])
            stop[each.ids] = sum(map(len, sides))
        return _Outlines(
            sides=np.concatenate(sides),
            first=first,
            first_wall=first_wall,
            stop=stop,
            level=setup.level,
            # Once it is prepared, these are replaced by the engine's.
            clearings=np.zeros((0, 3)),
            bounces=np.zeros(0, np.int32),
        )

    @staticmethod
    def kernel(step: Step, outlines: _Outlines) -> None:
        for node in step.nodes:
            # In a flat area nothing resets an elevation that a rule has asked for.
            if outlines.level[node] or step.space.dimensions == 2:
                step.new_elevation[node] = 0.0
            stride = step.speed[node] * step.dt * math.cos(step.new_elevation[node])
            if room_left(step, outlines.clearings, node) <= stride:
                _stay_inside(step, outlines, node, stride)


@helper
def _stay_inside(step: Step, outlines: _Outlines, node: int, stride: float) -> None:
    heading = step.heading[node]
    for _ in range(_MOST_BOUNCES + 1):
        side = _side_ahead(step, outlines, node, heading, stride)
        if side < 0:
            break
        along = math.atan2(outlines.sides[side, 3], outlines.sides[side, 2])
        heading = wrap_angle(2 * along - heading)
    else:  # In a sharp corner it turns back, and sets off in the next step.
        heading, step.new_speed[node] = wrap_angle(step.heading[node] + math.pi), 0.0
    if heading != step.heading[node]:
        along = (heading + step.heading[node]) / 2
        bounce(step, node, (-math.sin(along), math.cos(along), 0.0))
        step.new_heading[node] = heading
        outlines.bounces[node] += 1


@helper
def _side_ahead(step: Step, outlines: _Outlines, node: int, heading: float, stride: float) -> int:
    """The first side through which this step would leave, or -1. It also measures the room."""
    east, north = cos_sin(heading)
    found, nearest, room = -1, stride + _MARGIN, math.inf
    for side in range(outlines.first[node], outlines.stop[node]):
        x = step.position[node, 0] - outlines.sides[side, 0]
        y = step.position[node, 1] - outlines.sides[side, 1]
        run, rise = outlines.sides[side, 2], outlines.sides[side, 3]
        square = run * run + rise * rise
        share = clamp((x * run + y * rise) / square, 0.0, 1.0)
        room = min(room, (x - share * run) ** 2 + (y - share * rise) ** 2)
        outward = east * rise - north * run  # The inside is to the left.
        if outward > 0 and side >= outlines.first_wall[node]:
            way = (y * run - x * rise) / outward
            share = ((x + way * east) * run + (y + way * north) * rise) / square
            if -_MARGIN <= way < nearest and -1e-9 <= share <= 1 + 1e-9:
                found, nearest = side, way
    for axis in range(2):
        outlines.clearings[node, axis] = step.position[node, axis]
    outlines.clearings[node, 2] = math.sqrt(room) - _MARGIN
    return found
