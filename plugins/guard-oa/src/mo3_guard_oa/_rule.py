"""Lets a step pass only if a manoeuvre that is safe for ever remains after it."""

import math

import attrs
import numpy as np

from mo3_guard_oa._bounces import no_bounces
from mo3_guard_oa._changes import NO_PLAN, OLD_PLAN, SURE, start_afresh, take_up_limits
from mo3_guard_oa._choice import JITTER, Memory, choose, request_within_limits
from mo3_guard_oa._escape import (
    LONGEST_RUN,
    reach_of_manoeuvres,
)
from mo3_guard_oa._local_map import LocalMap
from mo3_guard_oa._sight import no_sights
from mo3_guard_oa._start import make_starts_safe
from mo3core import ArrayStep, InputError, ObstacleRule, Setup, Step, parameter, warn
from mo3core.geometry import ObstacleIndex
from mo3core.kernels import Floats
from mo3core.presence import is_new
from mo3core.steering import ask_for, defer_limits, wanted_speed, within_limits

_LONGEST_LOOKAHEAD = 4.0  # s
_FAR = 1e7  # m
_PROGRESS = ["key", "plans", "resume_speed", "stood_for", "stalled_until", "way_out", "swerve"]
_PROGRESS += ["bounces", "sights"]


@attrs.frozen
class Guard(ObstacleRule):
    """Never lets a path enter an obstacle or leave a reflecting area, and breaks no limit for it.

    Put it just before the bounds rule. A node without a goal turns away as a bounce would.
    One that is too fast is braked, and at worst made to circle. Random starts are chosen safe.
    """

    name = "guard-oa"
    dt_independent = True
    reads_goals = True
    runs_in_threads = True
    thread_scratch = ("local.place", "local.count", "local.parts", "local.gaps")

    clearance: float = parameter(
        0.01,
        "The distance to keep from obstacles and walls. A body keeps its radius, if that is more.",
        unit="m",
        at_least=1e-4,
    )
    foresight: float = parameter(
        1.5,
        "The least turning radii before an obstacle at which a node turns. With 0 it brakes.",
        at_least=0,
        at_most=10,
    )

    def prepare(self, setup: Setup) -> Memory:
        radius = setup.radius[setup.nodes[~setup.static[setup.nodes]]].max(initial=0)
        clearance = max(self.clearance, float(radius))
        if not math.isclose(setup.period, setup.dt):
            raise InputError("the guard must see every step. Remove this key.", key="period")
        if set(setup.later_stages) - {"bounds"}:
            warn(
                "a rule after guard-oa can undo its guarantee. Put it just before the bounds rule."
            )
        area, limits = setup.area, setup.limits
        rate = limits.max_turn_rate
        if area.dimensions == 3:
            rate = np.where(
                limits.max_pitch_rate > 0, np.minimum(rate, limits.max_pitch_rate), rate
            )
        lookahead_time = np.minimum(self.foresight / np.maximum(rate, 1e-12), _LONGEST_LOOKAHEAD)
        lookahead_time[rate == 0] = 0
        has_work = bool(setup.obstacles) or area.boundary == "reflect"
        reach = self._reach(setup, lookahead_time, clearance) if setup.obstacles else _FAR
        local = self._local_map(setup, setup.obstacle_index(reach), reach, clearance)
        memory = Memory(
            local=local,
            has_work=has_work,
            foresight=self.foresight,
            key=setup.key // 2,  # `setup.key` itself draws the safe starts
            planned_for=np.nan_to_num(
                np.array([attrs.astuple(x.limits) for x in setup.node_sets], np.float64), nan=-1
            ),
            is_own=np.isin(np.arange(setup.count), setup.nodes) & ~setup.static,
            doubt=np.zeros(setup.count, np.int8),
            bounded=setup.bounded_after,
            is_cut=setup.bounded,
            lookahead_time=lookahead_time,
            plans=np.zeros((setup.count, 3)),
            resume_speed=np.zeros(setup.count),
            stood_for=np.zeros(setup.count),
            stalled_until=np.zeros(setup.count),
            way_out=np.full((setup.count, 2), np.nan),
            swerve=np.zeros(setup.count, np.int64),
            bounces=no_bounces(setup.count),
            sights=no_sights(setup.count),
            keeps_line=setup.node_array("avoidance.keeps_line", bool, False),
            wished_heading=setup.node_array("avoidance.wished_heading", float, np.nan),
            clearance=setup.node_array("avoidance.clearance", float, 0.0),
            is_indoors=setup.node_array("obstacles.is_indoors", bool, False),
        )
        if setup.earlier_memory:
            self._go_on(setup, memory, setup.earlier_memory)
        elif setup.time > 0 or setup.by_event:
            memory.doubt[:] = NO_PLAN
        elif has_work:
            memory.plans = make_starts_safe(setup, local, memory.is_own & ~memory.is_indoors)
            memory.doubt[memory.is_indoors] = NO_PLAN
        return memory

    def _go_on(self, setup: Setup, memory: Memory, earlier: Memory) -> None:
        """Each node keeps its plan until it has one that suits the new keys and limits."""
        differs = (memory.planned_for != earlier.planned_for).any(axis=1)
        has_new_limits = np.repeat(differs, [len(each.ids) for each in setup.node_sets])
        memory.doubt[:] = np.where(
            has_new_limits & (earlier.doubt == SURE), OLD_PLAN, earlier.doubt
        )
        memory.doubt[~earlier.is_own] = NO_PLAN
        if (earlier.local.clearance, earlier.foresight) == (memory.local.clearance, self.foresight):
            for name in _PROGRESS:
                setattr(memory, name, getattr(earlier, name))
        elif memory.has_work:
            # A plan that keeps a wider clearance keeps this one too.
            must_find = earlier.local.clearance < memory.local.clearance and not setup.by_event
            sought = memory.is_own & setup.present & (memory.doubt == SURE)
            memory.plans = make_starts_safe(setup, memory.local, sought, earlier.plans, must_find)

    def let_go(self, step: ArrayStep) -> None:
        memory: Memory = step.memory
        memory.wished_heading[step.nodes], memory.clearance[step.nodes] = np.nan, 0.0
        for node in step.nodes[memory.doubt[step.nodes] == OLD_PLAN]:
            defer_limits(step, node, False)

    def _local_map(
        self, setup: Setup, obstacles: ObstacleIndex, reach: float, clearance: float
    ) -> LocalMap:
        return LocalMap(
            space=setup.area.space(),
            limits=setup.limits,
            dt=setup.dt,
            obstacles=obstacles,
            reach=float(reach),
            clearance=clearance,
            place=np.zeros(3),
            count=np.zeros(1, np.int64),
            parts=np.zeros(len(obstacles.owner), np.int64),
            gaps=np.zeros(len(obstacles.owner)),
        )

    def _reach(self, setup: Setup, lookahead_time: Floats, clearance: float) -> float:
        """How far to look for walls. A manoeuvre that goes further counts as blocked."""
        area, reach = setup.area, 0.0
        empty = self._local_map(setup, ObstacleIndex((), area, 0), 0, clearance)
        for each in (x for x in setup.node_sets if not x.static and x.ids[0] in setup.nodes):
            node, limits = each.ids[0], each.limits
            steepest = math.pi / 2 if area.dimensions == 3 and limits.max_pitch_rate > 0 else 0.0
            short, long = sorted(reach_of_manoeuvres(empty, node, limits.max_speed, steepest))
            run = LONGEST_RUN * limits.min_speed * (1 / max(limits.max_turn_rate, 1e-12) + setup.dt)
            lookahead = limits.max_speed * lookahead_time[node] * (1 + JITTER)
            far = max(1.5 * min(long, 2 * short) + run, lookahead)
            reach = max(reach, far + 2 * limits.max_speed * setup.dt)
        size = (area.high - area.low)[: area.dimensions]
        if area.boundary == "wrap":  # The index knows only the nearest images.
            most = size.min()
        elif area.boundary == "reflect":
            most = 2 * np.linalg.norm(size) + 2 * clearance
        else:
            most = _FAR + 2 * clearance
        return float(min(reach + 4 * clearance, most))

    @staticmethod
    def kernel(step: Step, memory: Memory) -> None:
        for node in step.nodes:
            if is_new(step, node) or memory.is_indoors[node]:
                start_afresh(memory, node)
            if not memory.has_work or memory.is_indoors[node]:
                if not memory.bounded[node]:
                    vector = request_within_limits(step, memory, node, step.speed[node])
                    step.new_speed[node], step.new_heading[node], step.new_elevation[node] = vector
                continue
            wanted = wanted_speed(step, node, memory.resume_speed)
            # An earlier rule asks anew in every step, and may now want it to stand.
            if step.goals.active[node] or memory.keeps_line[node]:
                wanted = min(wanted, step.speed[node])
            must_level = False
            if memory.doubt[node] != SURE:
                wanted, must_level = take_up_limits(step, memory, node, wanted)
            asked = request_within_limits(step, memory, node, wanted)
            if must_level:
                asked = within_limits(step, node, (asked[0], asked[1], 0.0))
            vector = choose(step, memory, node, asked)
            if vector[0] < asked[0]:
                memory.resume_speed[node] = wanted
            if memory.bounded[node]:
                ask_for(step, node, vector)
            else:
                step.new_speed[node], step.new_heading[node], step.new_elevation[node] = vector
