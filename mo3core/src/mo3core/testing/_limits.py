"""Measuring from positions whether a trace keeps its limits."""

import numpy as np

from mo3core._traces.trace import Trace

_SHORTEST = 1e-5  # m; a shorter move has no direction that rounding would spare


def limit_breaches(trace: Trace) -> list[str]:
    """The first breach of each limit by each node set, measured from positions, bounces apart.

    Absent and riding nodes do not count, and limits that change count as in `Trace.limits_at`.

    Args:
        trace: One with a sample at every step.
    """
    dt, moves = trace.scenario["dt"], np.diff(trace.position, axis=0)
    if not np.allclose(np.diff(trace.time), dt, rtol=1e-6):
        raise ValueError("the trace must have one sample a step")
    noise = 8 * np.spacing(np.abs(trace.position).max() + 1)
    straight = ~trace.rebounded[1:]
    if "present" in trace.channels:
        straight &= trace.present[1:] & trace.present[:-1]
    if "on-board" in trace.channels:
        straight &= (trace["on-board"][1:] == 0) & (trace["on-board"][:-1] == 0)
    both = straight[1:] & straight[:-1]
    length, level = np.linalg.norm(moves, axis=2), np.hypot(moves[..., 0], moves[..., 1])
    turn = np.diff(np.arctan2(moves[..., 1], moves[..., 0]), axis=0)
    turn = np.abs(np.angle(np.exp(1j * turn)))
    pitch = np.abs(np.diff(np.arctan2(moves[..., 2], level), axis=0))
    measured = {  # value, where it counts, and how far rounding can move it
        "min_speed": (length / dt, straight, noise / dt),
        "max_speed": (length / dt, straight, noise / dt),
        "max_climb_speed": (moves[..., 2] / dt, straight, noise / dt + 1e-9),
        "max_sink_speed": (-moves[..., 2] / dt, straight, noise / dt + 1e-9),
        "max_acceleration": (np.abs(np.diff(length, axis=0)) / dt**2, both, noise / dt**2),
        "max_turn_rate": (
            turn / dt,
            both & (np.minimum(level[1:], level[:-1]) > _SHORTEST),
            noise / _SHORTEST / dt,
        ),
        "max_pitch_rate": (
            pitch / dt,
            both & (np.minimum(length[1:], length[:-1]) > _SHORTEST),
            noise / _SHORTEST / dt,
        ),
    }
    breaches, limits = [], trace.limits_at(trace.time[1:])
    for each in (each for each in trace.node_sets if not each.static):
        for key, (value, counts, slack) in measured.items():
            limit = np.broadcast_to(limits[key], straight.shape)[len(straight) - len(value) :]
            excess = limit - value if key == "min_speed" else value - limit
            if len(found := np.argwhere((counts & (excess > slack))[:, each.ids])):
                sample, place = found[0]
                node = each.ids[place]
                breaches.append(
                    f"node {node} breaks {key} = {limit[sample, node]:g} with "
                    f"{value[sample, node]:.9g} after t = {trace.time[sample]:g} s"
                )
    return breaches
