"""Velocities that the caller of a Simulation asks for."""

from typing import Any

import numpy as np

from mo3core._basics.arrays import Flags, Floats, Ints
from mo3core._basics.errors import InputError, brief
from mo3core._basics.parameters import LARGEST
from mo3core._contract.goals import NO_RULE
from mo3core._engine.stepping.state import ELEVATION, HEADING, Nodes, Outside
from mo3core._scenario.pipeline import named_sets
from mo3core._scenario.scenario import Scenario
from mo3core.kernels import helper, to_polar
from mo3core.steering import within_limits


@helper
def impose(outside: Outside, nodes: Nodes, first: int, stop: int) -> None:
    """Make the caller's requests the current vectors, within this run of nodes."""
    for place in range(len(outside.ids)):
        node = outside.ids[place]
        if not first <= node < stop:
            continue
        x, y, z = outside.velocity[place, 0], outside.velocity[place, 1], outside.velocity[place, 2]
        speed, heading, elevation = to_polar(x, y, z)
        # An angle that the velocity does not decide stays as it is.
        if x == 0 and y == 0:
            heading = nodes.previous[HEADING, node]
        if speed == 0:
            elevation = nodes.previous[ELEVATION, node]
        if outside.step.goals.are_read:
            outside.step.goals.active[node], outside.step.goals.source[node] = False, NO_RULE
        asked = speed, heading, elevation
        if not outside.bounded[node]:
            asked = within_limits(outside.step, node, asked)
        for part in range(nodes.space.dimensions):
            nodes.request[part, node] = nodes.vector[part, node] = asked[part]


def request(outside: Outside, scenario: Scenario, static: Flags, nodes: Any, velocity: Any) -> None:
    """Replace the standing requests of these nodes, or end them."""
    if isinstance(nodes, str):
        (nodes,) = (each.ids for each in named_sets(scenario.node_sets, nodes))
    ids = np.asarray(nodes).ravel()
    is_repeat = ids.dtype == np.int64 and ids.tobytes() == outside.ids.tobytes()
    if not is_repeat and len(ids):
        _check_ids(ids, nodes, static)
    if velocity is None:
        kept = ~np.isin(outside.ids, ids)
        outside.ids, outside.velocity = outside.ids[kept], outside.velocity[kept]
        return
    rows = _rows(velocity, len(ids), outside.step.space.dimensions)
    if is_repeat:
        outside.velocity[:] = rows
    else:
        ids, firsts = np.unique(np.append(ids.astype(np.int64), outside.ids), return_index=True)
        outside.ids, outside.velocity = ids, np.vstack([rows, outside.velocity])[firsts]


def _check_ids(ids: Ints, nodes: Any, static: Flags) -> None:
    if ids.dtype.kind not in "iu" or ids.min() < 0 or ids.max() >= len(static):
        raise InputError(
            f"{brief(nodes)} names no nodes. Give a set's name, or ids from 0 to {len(static) - 1}."
        )
    if static[ids].any():
        raise InputError(f"node {ids[static[ids]][0]} is static. Remove `static` from its set.")


def _rows(velocity: Any, count: int, dimensions: int) -> Floats:
    rows = np.zeros((count, 3))
    try:
        given = np.asarray(velocity, np.float64)
        if not given.ndim or given.shape[-1] < 2:
            raise ValueError
        rows[:, : given.shape[-1]] = given
    except (TypeError, ValueError):
        message = f"expected [x, y] or [x, y, z], once or {count} times, not {brief(velocity)}."
        raise InputError(message, key="velocity") from None
    if not np.vdot(rows, rows) <= LARGEST**2:
        raise InputError("give finite numbers, in m/s.", key="velocity")
    if given.shape[-1] > dimensions and rows[:, 2].any():
        raise InputError("the area is flat. Make z 0, or give the area a z.", key="velocity")
    return rows
