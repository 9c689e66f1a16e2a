"""Correlated mobility: members keep places about their leader."""

import attrs
import numpy as np

from mo3_formation_cm._pacing import keep_up
from mo3_formation_cm._places import Places, moved, target
from mo3_formation_cm._starts import start_in_formation
from mo3_formation_cm._trails import follow_leader, new_trails
from mo3core import ArrayStep, CorrelatedRule, InputError, Setup, Step, Ties, parameter
from mo3core.geometry import ObstacleIndex
from mo3core.goals import name_goal
from mo3core.kernels import Flags, Floats, Ints, Struct, Triple, uniform

_V_STEP = 2.0  # m, back and aside
_LEAST_GAP = 0.5  # m
_SLACK = 0.1  # of the gap: this near to its place, a member stops when the leader does
_MOST_ABREAST = 12
_POINTS = 16  # of the trail, for each node


class _Memory(Struct):
    places: Places
    bounded: Flags
    told: Ints  # Shared: each node's leader.


@attrs.frozen
class Formation(CorrelatedRule):
    """Keeps each member at a place that turns with its leader, at the leader's pace.

    A group's first node is its leader, and moves by the earlier rules. Where there is no room,
    members fall into file on its trail. To catch up, they need a max_speed above its speed.
    While it is absent, they move by the earlier rules too.
    """

    name = "formation-cm"
    dt_independent = True
    yields_name = True

    offsets: tuple[tuple[float, float] | Triple, ...] | None = parameter(
        None,
        "[ahead, left] or [ahead, left, up] of the leader, for each of the others. Default: a V, "
        "in steps of 2 m.",
        unit="m",
    )
    group_size: int | tuple[int, ...] | None = parameter(
        None,
        "Splits the rule's nodes, in order, into groups of this size, or of these sizes. Default: "
        "a leader and as many as there are offsets; without offsets, one group.",
        at_least=1,
    )
    spread: float | tuple[float, ...] = parameter(
        0.0,
        "How far a member strays from its place: one value, or one for each offset.",
        unit="m",
        at_least=0,
    )
    follow_trail: bool = parameter(
        False, "Whether places behind the leader bend with the way that it came, as in a convoy."
    )
    clearance: float = parameter(
        0.3,
        "A place that is nearer to an obstacle has no room. A body needs at least its radius.",
        unit="m",
        at_least=0,
    )
    company: bool = parameter(
        False,
        "Whether members walk as companions do: they change sides at a wall, and fall into file "
        "only at the last moment.",
    )

    def prepare(self, setup: Setup) -> _Memory:
        starts = setup.groups(self.group_size or (self.offsets and len(self.offsets) + 1) or None)
        sizes, leaders = np.diff(starts), setup.nodes[starts[:-1]]
        offsets, spreads = self._offsets(setup, sizes.max()), self._spreads(sizes.max())
        group, number = np.zeros((2, setup.count), np.int64)
        group[setup.nodes] = np.repeat(np.arange(len(sizes)), sizes)
        number[setup.nodes] = np.arange(len(setup.nodes)) - np.repeat(starts[:-1], sizes)
        gap, in_file = _file(offsets)
        # A collision rule warns if it is to keep nodes further apart.
        setup.node_array("formation.gap", float, np.inf)[setup.nodes] = _least_distance(offsets)
        radius = np.maximum.accumulate(np.hypot(*offsets.T[:2]) + spreads)[sizes - 1]
        length = 2 * (np.maximum.accumulate(in_file)[sizes - 1] + spreads.max() + gap)
        clearance = max(self.clearance, float(setup.radius[setup.nodes].max()))
        heeds_walls = "obstacle" in setup.later_stages
        places = Places(
            trails=new_trails(leaders, np.maximum(radius, gap), length, _POINTS * sizes),
            obstacles=setup.obstacle_index(clearance)
            if heeds_walls
            else ObstacleIndex((), setup.area, 0),
            clearance=clearance,
            follows_trail=self.follow_trail,
            is_company=self.company,
            gap=gap,
            group=group,
            offset=offsets[number],
            other_side=_other_sides(offsets, sizes[group], number),
            has_changed=np.zeros(setup.count, bool),
            spread=spreads[number],
            rhythm=np.column_stack(
                [uniform(setup.key, np.arange(setup.count), x) for x in range(3)]
            ),
            in_file=in_file[number],
            blocked_at=np.full(setup.count, -np.inf),
        )
        start_in_formation(setup, places, np.flatnonzero(number))
        stop = group.copy()
        stop[setup.nodes] += 1
        setup.ties.append(Ties(first=group[None], stop=stop[None], mates=leaders))
        told = setup.node_array("groups.leader", int, -1)
        told[setup.nodes] = leaders[group[setup.nodes]]
        return _Memory(places=places, bounded=setup.bounded, told=told)

    def let_go(self, step: ArrayStep) -> None:
        step.memory.told[step.nodes] = -1

    def _offsets(self, setup: Setup, size: int) -> Floats:
        """(size, 3): each member's place relative to the leader, whose own is the first."""
        if self.offsets is None:
            row = _V_STEP * ((np.arange(size) + 1) // 2)
            return np.column_stack([-row, -row * (-1) ** np.arange(size), np.zeros(size)])
        if len(self.offsets) < size - 1:
            message = f"a group of {size} needs {size - 1}. Add some, or lower group_size."
            raise InputError(message, key="offsets")
        offsets = np.array([(0, 0, 0), *((*x, 0)[:3] for x in self.offsets)], np.float64)
        if setup.area.dimensions == 2 and offsets[:, 2].any():
            raise InputError("the area is flat. Give [ahead, left], or area.z.", key="offsets")
        return offsets[:size]

    def _spreads(self, size: int) -> Floats:
        if isinstance(self.spread, tuple) and len(self.spread) < size - 1:
            message = f"a group of {size} needs {size - 1} values. Add some, or give one number."
            raise InputError(message, key="spread")
        return np.append(0.0, np.resize(self.spread, size - 1))

    @staticmethod
    def survey(step: Step, memory: _Memory) -> None:
        for group in range(len(memory.places.trails.leader)):
            if step.present[memory.places.trails.leader[group]]:
                follow_leader(step, memory.places.trails, group)

    @staticmethod
    def kernel(step: Step, memory: _Memory) -> None:
        places = memory.places
        for node in step.nodes:
            leader = places.trails.leader[places.group[node]]
            if node == leader or not step.present[leader]:
                continue
            to = target(step, places, node)
            keep_up(step, node, to, memory.bounded[node], _SLACK * places.gap)
            here, pace = step.position[node], step.previous_speed[leader]
            speed = max(step.new_speed[node], pace) if to[3] else step.limits.max_speed[node]
            point = moved((here[0], here[1], here[2]), to[0], 1.0)
            name_goal(step, node, point, speed, pace == 0, leader)


def _least_distance(offsets: Floats) -> float:
    some = offsets[:50]
    distances = np.linalg.norm(some - some[:, None], axis=2)[np.triu_indices(len(some), 1)]
    return float(distances.min(initial=np.inf))


def _other_sides(offsets: Floats, size: Ints, number: Ints) -> Floats:
    """For each node, its place mirrored, and moved out beyond those of its row that are there."""
    some, left = offsets[:_MOST_ABREAST], offsets[number, 1]
    is_in_row = abs(some[:, 0] - offsets[number, :1]) < _LEAST_GAP
    is_there = is_in_row & (np.arange(len(some)) < size[:, None]) & (some[:, 1] * left[:, None] < 0)
    return np.asarray(-left - np.sign(left) * (abs(some[:, 1]) * is_there).max(axis=1))


def _file(offsets: Floats) -> tuple[float, Floats]:
    """The gap between two in file, and how far behind the leader each then is."""
    gap = max(_least_distance(offsets), _LEAST_GAP) if len(offsets) > 1 else _LEAST_GAP
    order = 1 + np.argsort(-offsets[1:, 0], kind="stable")
    gaps, behind = gap * np.arange(1, len(offsets)), np.zeros(len(offsets))
    behind[order] = gaps + np.maximum.accumulate(np.maximum(-offsets[order, 0] - gaps, 0))
    return gap, behind
