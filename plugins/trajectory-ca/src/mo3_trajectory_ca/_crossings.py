"""Where two paths cross, and what that asks of each node's speed."""

import math

import numpy as np
from numpy.typing import NDArray

from mo3_trajectory_ca._speed import choose_speed
from mo3core import Step
from mo3core.geometry import Neighbours, find_pairs, shortest, update_neighbours
from mo3core.kernels import Flags, Floats, Ints, Struct, as_int, cos_sin, inlined, select, span

OPPOSITE = 2e-3  # rad; wide enough for a heading typed as 3.14
KEPT_BOUNDS = 8
LOOK_ALONE = -1.0
_AT_NODE = 1e-9  # m
_TIE = 1e-9
_EAST, _NORTH, _SPEED = range(3)

Pair = tuple[float, float]


class Memory(Struct):
    min_distance: float
    deflection: float
    index: Neighbours
    pairs: NDArray[np.uint32]
    # For each slot of the index.
    vector: Floats  # (3, N): the direction's x and y, and the speed
    counts: NDArray[np.uint32]
    bounds: Floats  # (N, KEPT_BOUNDS)
    is_pressed: NDArray[np.uint8]  # 1: some bound is not met; 2 or more: it may be head-on
    # For each node: its new speed, NaN for none, or LOOK_ALONE.
    speed: Floats
    is_on_seam: Flags  # It is near a node of another thread, and so looks alone too.
    # About the node at hand.
    near: Ints
    own_bounds: Floats


@inlined
def bound_from(
    step: Step,
    memory: Memory,
    place: Pair,
    way: Pair,
    mine: Pair,
    its: Pair,
    speeds: Pair,
    is_lower_id: bool,
) -> float:
    """A lower bound on a node's speed, or minus an upper one, or 0 if the paths do not cross.

    `way` leads to the other node, and `mine` and `its` are their directions.
    """
    sine = its[0] * mine[1] - its[1] * mine[0]
    my_way = (way[1] * its[0] - way[0] * its[1]) / sine
    its_way = (way[1] * mine[0] - way[0] * mine[1]) / sine
    x, y, space = place[0] + mine[0] * my_way, place[1] + mine[1] * my_way, step.space
    inside = (space.low[0] <= x) & (x <= space.high[0]) & (space.low[1] <= y) & (y <= space.high[1])
    crosses = (abs(sine) >= 1e-12) & (my_way > _AT_NODE) & (its_way > _AT_NODE)
    # The times to the crossing, each multiplied by both speeds so that 0 cannot divide.
    my_time, its_time = my_way * speeds[1], its_way * speeds[0]
    tied = abs(my_time - its_time) <= _TIE * (my_time + its_time)
    is_first = (tied & is_lower_id) | ((not tied) & (my_time < its_time))
    above = select(is_first, memory.min_distance + my_way, -my_way)
    below = select(is_first, its_way, memory.min_distance + its_way)
    return float(select(crosses & (inside | (not space.reflects)), speeds[1] * above / below, 0.0))


def survey(step: Step, memory: Memory) -> None:
    index, vector = memory.index, memory.vector
    update_neighbours(index, step.position)
    count = index.used[0]
    for slot in span(0, count):
        vector[_EAST, slot], vector[_SPEED, slot] = (
            step.heading[index.ids[slot]],
            step.speed[index.ids[slot]],
        )
    for slot in span(0, count):
        vector[_EAST, slot], vector[_NORTH, slot] = cos_sin(vector[_EAST, slot])
        memory.counts[slot], memory.is_pressed[slot] = 0, 0
    for node in span(0, len(step.speed)):
        memory.speed[node], memory.is_on_seam[node] = math.nan, False


def settle_pairs(step: Step, memory: Memory) -> None:
    """Settle all usual cases pair by pair, in order of place and with few branches.

    Here `step.nodes` counts slots.
    """
    done, stop = as_int(len(step.speed)), as_int(0)
    for slot in step.nodes:
        done, stop = min(done, slot), slot + 1
    stop = min(stop, memory.index.used[0])
    while done < stop:
        first = done
        found, done = find_pairs(memory.index, first, memory.pairs)
        if stop < memory.index.used[0]:
            found = _keep_before(memory, found, stop)
        for pair in span(0, _keep_converging(memory, found)):
            _note_bounds(step, memory, memory.pairs[0, pair], memory.pairs[1, pair])
        # A pair is found from its lower slot, so these slots have all their bounds now.
        _decide(step, memory, first, min(done, stop))


@inlined
def _keep_before(memory: Memory, count: int, stop: int) -> int:
    """Slots from `stop` on are another thread's. A pair that has one is left to the kernel."""
    pairs, ids, kept = memory.pairs, memory.index.ids, 0
    for pair in span(0, count):
        slot, other = pairs[0, pair], pairs[1, pair]
        if other < stop:
            pairs[0, np.uint64(kept)], pairs[1, np.uint64(kept)] = slot, other
            kept += 1
        elif slot < stop:
            memory.is_on_seam[ids[slot]] = memory.is_on_seam[ids[other]] = True
    return kept


@inlined
def _way(index: Neighbours, slot: int, other: int) -> Pair:
    x, y = (
        index.places[0, other] - index.places[0, slot],
        index.places[1, other] - index.places[1, slot],
    )
    return shortest(index.space, x, 0), shortest(index.space, y, 1)


@inlined
def _keep_converging(memory: Memory, count: int) -> int:
    pairs, vector, kept = memory.pairs, memory.vector, 0
    for pair in span(0, count):
        slot, other = pairs[0, pair], pairs[1, pair]
        east, north = vector[_EAST, slot], vector[_NORTH, slot]
        its_east, its_north = vector[_EAST, other], vector[_NORTH, other]
        x, y = _way(memory.index, slot, other)
        sine = its_east * north - its_north * east
        if (east + its_east) ** 2 + (north + its_north) ** 2 < 2 * OPPOSITE**2:
            aside = abs(y * east - x * north) - 2 * OPPOSITE * memory.index.radius
            if aside < memory.min_distance:
                memory.is_pressed[slot] = memory.is_pressed[other] = 2
        pairs[0, np.uint64(kept)], pairs[1, np.uint64(kept)] = slot, other
        kept += ((y * its_east - x * its_north) * sine > 0) & ((y * east - x * north) * sine > 0)
    return kept


@inlined
def _note_bounds(step: Step, memory: Memory, slot: int, other: int) -> None:
    index, vector = memory.index, memory.vector
    here = index.places[0, slot], index.places[1, slot]
    there = index.places[0, other], index.places[1, other]
    mine, speed = (vector[_EAST, slot], vector[_NORTH, slot]), vector[_SPEED, slot]
    its, its_speed = (vector[_EAST, other], vector[_NORTH, other]), vector[_SPEED, other]
    (x, y), is_lower = _way(index, slot, other), index.ids[slot] < index.ids[other]
    first = bound_from(step, memory, here, (x, y), mine, its, (speed, its_speed), is_lower)
    second = bound_from(step, memory, there, (-x, -y), its, mine, (its_speed, speed), not is_lower)
    _keep(memory, slot, first, speed)
    _keep(memory, other, second, its_speed)


@inlined
def _keep(memory: Memory, slot: int, bound: float, speed: float) -> None:
    count = as_int(memory.counts[slot])
    memory.bounds[slot, np.uint64(min(count, KEPT_BOUNDS - 1))] = bound
    memory.counts[slot] = count + (bound != 0)
    memory.is_pressed[slot] |= (bound > speed) | ((bound < 0) & (-bound < speed))


@inlined
def _decide(step: Step, memory: Memory, first: int, stop: int) -> None:
    pressed, count = memory.pairs[0], 0
    for slot in span(first, stop):
        pressed[np.uint64(count)] = slot
        count += memory.is_pressed[slot] != 0
    for place in span(0, count):
        slot = pressed[place]
        node, speed = memory.index.ids[slot], LOOK_ALONE
        if memory.is_pressed[slot] == 1 and memory.counts[slot] < KEPT_BOUNDS:
            slowest, fastest = step.limits.min_speed[node], step.limits.max_speed[node]
            bounds = memory.bounds[slot, : memory.counts[slot]]
            speed = choose_speed(memory.vector[_SPEED, slot], slowest, fastest, bounds)
        memory.speed[node] = speed
