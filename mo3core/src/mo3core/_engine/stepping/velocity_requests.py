"""Velocities that the caller of a Simulation asks for."""

from typing import Any

import numpy as np

from mo3core._basics.arrays import Flags, Floats, Ints
from mo3core._basics.errors import InputError, brief
from mo3core._basics.parameters import LARGEST
from mo3core._contract.goals import NO_RULE
from mo3core._engine.stepping.state import ELEVATION, HEADING, Nodes, VelocityRequests
from mo3core._scenario.pipeline import named_sets
from mo3core._scenario.scenario import Scenario
from mo3core.kernels import helper, to_polar
from mo3core.steering import within_limits


@helper
def impose(requests: VelocityRequests, nodes: Nodes, first: int, stop: int) -> None:
    """Make the caller's requests the current vectors, within this run of nodes."""
    for place in range(len(requests.ids)):
        node = requests.ids[place]
        if not first <= node < stop:
            continue
        velocity = requests.velocity
        x, y, z = velocity[place, 0], velocity[place, 1], velocity[place, 2]
        speed, heading, elevation = to_polar(x, y, z)
        # An angle that the velocity does not decide stays as it is.
        if x == 0 and y == 0:
            heading = nodes.previous[HEADING, node]
        if speed == 0:
            elevation = nodes.previous[ELEVATION, node]
        if requests.step.goals.are_read:
            requests.step.goals.active[node], requests.step.goals.source[node] = False, NO_RULE
        asked = speed, heading, elevation
        if not requests.bounded[node]:
            asked = within_limits(requests.step, node, asked)
        for part in range(nodes.space.dimensions):
            nodes.request[part, node] = nodes.vector[part, node] = asked[part]


def request(
    requests: VelocityRequests, scenario: Scenario, static: Flags, nodes: Any, velocity: Any
) -> None:
    """Replace the standing requests of these nodes, or end them."""
    if isinstance(nodes, str):
        (nodes,) = (each.ids for each in named_sets(scenario.node_sets, nodes))
    ids = np.asarray(nodes).ravel()
    is_repeat = ids.dtype == np.int64 and ids.tobytes() == requests.ids.tobytes()
    if not is_repeat and len(ids):
        _check_ids(ids, nodes, static)
    if velocity is None:
        kept = ~np.isin(requests.ids, ids)
        requests.ids, requests.velocity = requests.ids[kept], requests.velocity[kept]
        return
    rows = _rows(velocity, len(ids), requests.step.space.dimensions)
    if is_repeat:
        requests.velocity[:] = rows
    else:
        ids, firsts = np.unique(np.append(ids.astype(np.int64), requests.ids), return_index=True)
        requests.ids, requests.velocity = ids, np.vstack([rows, requests.velocity])[firsts]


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
