"""Measuring a model as the reference figures of BonnMotion were, and comparing with them."""

import json
import math

import numpy as np

import mo3core
from mo3_analysis import measure
from support import shared


def legs_of(scenario):
    """The node, time and place of each waypoint."""
    blocks = list(mo3core.stream(scenario).tracks())
    node, time, place = (
        np.concatenate([block[name] for block in blocks]) for name in ("node", "time", "position")
    )
    return node, time, place


def flights_and_pauses(node, time, place):
    """The lengths of straight runs and of stops, without each node's first and last."""
    is_own = node[1:] == node[:-1]
    way, span, node = np.diff(place, axis=0)[is_own], np.diff(time)[is_own], node[1:][is_own]
    length = np.linalg.norm(way, axis=1)
    moves = length > 1e-6
    direction = way / np.maximum(length, 1e-6)[:, None] * moves[:, None]
    turns = np.linalg.norm(np.diff(direction, axis=0), axis=1) > 1e-6
    firsts = np.flatnonzero(np.r_[True, turns | (np.diff(node) != 0)])
    owner, moves = node[firsts], moves[firsts]
    is_inner = np.r_[False, np.diff(owner) == 0] & np.r_[np.diff(owner) == 0, False]
    length, span = np.add.reduceat(length, firsts), np.add.reduceat(span, firsts)
    totals = length.sum(), span[~moves].sum()
    return length[moves & is_inner], span[~moves & is_inner], totals


def figures(scenario, radio_range):
    node, time, place = legs_of(scenario)
    flights, pauses, (length, still) = flights_and_pauses(node, time, place)
    total = scenario.node_count * scenario.duration
    found = {"mean_speed": length / total, "pause_share": still / total}
    found["flights_per_node_hour"] = len(flights) / total * 3600
    for name, values in {"flight": flights, "pause": pauses}.items():
        found |= {f"{name}_q{x}": np.percentile(values, x) for x in (10, 50, 90)}
    trace = mo3core.trace_from_waypoints(node, time, place[:, :2])
    found |= measure(trace, ["mean_degree", "mean_link_duration"], range=radio_range)
    linked = found["mean_degree"] * total / 2
    return found | {"links": linked / found["mean_link_duration"]}


def disagreements(model, scenario):
    """The figures whose means over ten seeds differ by more than the reference allows."""
    about = json.loads(shared("reference/bonnmotion.json").read_text())["models"][model]
    ours = [figures(scenario.replace({"seed": x}), about["range_m"]) for x in about["seeds"]]
    result = {}
    for name, theirs in about.get("true_legs", about["as_written"]).items():
        values = [each[name] for each in ours]
        spread = math.sqrt((theirs["sd"] ** 2 + np.var(values, ddof=1)) / len(values))
        if not abs(np.mean(values) - theirs["mean"]) <= 4 * spread + 0.01 * theirs["mean"]:
            result[name] = np.mean(values), theirs["mean"]
    return result
