"""Collision avoidance: one method for nodes that walk, and one for the others."""

import attrs
import numpy as np

from mo3_lookahead_ca._bodies import Bodies, radii_of
from mo3_lookahead_ca._crowd import AT_HAND, Crowd, new_crowd, show_to_others
from mo3_lookahead_ca._fan import COLUMNS, Fan, choose_from_fan
from mo3_lookahead_ca._standstill import Standstills, is_jammed, way_away
from mo3_lookahead_ca._walking import walk
from mo3core import ArrayStep, CollisionRule, Setup, Step, parameter, warn
from mo3core.geometry import Neighbours, update_neighbours
from mo3core.kernels import Flags, Floats, Struct, to_velocity
from mo3core.presence import is_new
from mo3core.steering import wanted_speed

_STANDING = 0.01  # m/s; a node that may go this slowly counts as able to stop
_USUAL_DISTANCE, _PERSON = 2.0, 0.4  # m
_ELBOW_ROOM = 0.088  # m beyond its radius that a person likes; fitted, as are the keys


class _Memory(Struct):
    index: Neighbours
    crowd: Crowd | None
    fan: Fan | None
    stills: Standstills
    # For each node.
    is_followed: Flags  # Shared: following-ca has it.
    steers: Flags
    walks: Flags
    velocity: Floats
    resume_speed: Floats


_SCRATCH = ("fan.near", "fan.others", "stills.near", *(f"crowd.{x}" for x in AT_HAND))


class Avoiding(CollisionRule):
    """What the two rules of this package share: one kernel, so that it is compiled once."""

    dt_independent = True
    reads_goals = True

    def _memory(
        self,
        setup: Setup,
        bodies: Bodies,
        steers: Flags,
        looks: float | None,
        time_gap: float | None,
    ) -> _Memory:
        limits = setup.limits
        stopping = (limits.max_speed - limits.min_speed) / np.maximum(
            limits.max_acceleration, 1e-12
        )
        needed = np.clip(np.maximum(stopping, 2 / np.maximum(limits.max_turn_rate, 1e-12)), 2, 10)
        setup.room[setup.nodes] = 2 * bodies.core[setup.nodes]
        horizon = (needed if looks is None else np.full(setup.count, looks)) + setup.period
        walks = steers & setup.bounded & (limits.min_speed <= _STANDING) & (stopping <= 10)
        walks &= (limits.max_turn_rate > 0) & (limits.max_acceleration > 0)
        if setup.area.dimensions == 3:
            walks &= limits.max_pitch_rate == 0
        # However short the horizon, two who walk must see each other in time to stop.
        seen = np.where(walks, np.maximum(horizon, stopping / 2 + 2 * setup.period), horizon)
        fastest = (limits.max_speed * ~setup.static).max()
        radius = bodies.zone[setup.nodes].max() + (bodies.zone + bodies.spine).max()
        radius += ((limits.max_speed + fastest) * seen * steers).max()
        index = Neighbours(setup.area.space(), setup.count, radius)
        fan = Fan(
            bodies=bodies,
            index=index,
            horizon=horizon,
            velocity=np.zeros((setup.count, 3)),
            near=np.zeros(setup.count, np.int64),
            others=np.zeros((4 * setup.count, COLUMNS)),
        )
        return _Memory(
            index=index,
            crowd=new_crowd(setup, fan, walks, time_gap) if walks.any() else None,
            fan=fan if (steers & ~walks).any() else None,
            stills=Standstills(
                bodies=bodies,
                index=index,
                near=fan.near,
                stood_for=np.zeros(setup.count),
                until=np.zeros(setup.count),
                excused_at=np.full(setup.count, -np.inf),
                away=np.zeros((setup.count, 2)),
            ),
            is_followed=_followed(setup),
            steers=steers,
            walks=walks,
            velocity=fan.velocity,
            resume_speed=np.zeros(setup.count),
        )

    def let_go(self, step: ArrayStep) -> None:
        if crowd := step.memory.crowd:
            crowd.keeps_line[step.nodes] = False

    @staticmethod
    def survey(step: Step, memory: _Memory) -> None:
        update_neighbours(memory.index, step.position)

    @staticmethod
    def split_survey(step: Step, memory: _Memory) -> None:
        velocity = memory.velocity
        for node in step.nodes:
            if not step.present[node]:
                continue
            velocity[node, 0], velocity[node, 1], velocity[node, 2] = to_velocity(
                step.previous_speed[node],
                step.previous_heading[node],
                step.previous_elevation[node],
            )
        show_to_others(step, memory.crowd)

    @staticmethod
    def kernel(step: Step, memory: _Memory) -> None:
        for node in step.nodes:
            if memory.is_followed[node] or not memory.steers[node]:
                continue
            if is_new(step, node):
                memory.resume_speed[node] = 0.0
                memory.stills.stood_for[node] = memory.stills.until[node] = 0.0
            speed = wanted_speed(step, node, memory.resume_speed)
            wanted = speed, step.heading[node], step.elevation[node]
            jammed = is_jammed(step, memory.stills, node, speed, memory.walks[node])
            if jammed:
                wanted = way_away(memory.stills, node, speed)
            if memory.walks[node]:
                vector = walk(step, memory.crowd, node, wanted)
            else:
                vector = choose_from_fan(step, memory.fan, node, wanted, jammed)
            if vector[0] < wanted[0]:
                memory.resume_speed[node] = wanted[0]
            step.new_speed[node], step.new_heading[node], step.new_elevation[node] = vector


def _followed(setup: Setup) -> Flags:
    return setup.node_array("following.is_vehicle", bool, False)


def _steered(setup: Setup) -> Flags:
    """Vehicles that following-ca has before this rule are left to it."""
    is_own = np.isin(np.arange(setup.count), setup.nodes) & ~setup.static
    return np.asarray(is_own & ~_followed(setup))


def _warn_of_tight_groups(setup: Setup, bodies: Bodies, cause: str) -> None:
    least = 2 * bodies.core[setup.nodes]
    for key, name in ("offsets", "formation.gap"), ("distance", "binding.distance"):
        gap = setup.node_array(name, float, np.inf)[setup.nodes]
        if gap[row := (gap - least).argmin()] < least[row] * (1 - 1e-9):
            source = "their `size` needs" if setup.radius[setup.nodes[row]] else cause
            warn(
                f"by `{key}`, a group's nodes stay within {gap[row]:.3g} m of each other, and "
                f"{source} {least[row]:g} m. They cannot keep to both. "
                "Raise the first, or lower the second."
            )


@attrs.frozen
class Lookahead(Avoiding):
    """Steers a node so that others pass at a distance, and brakes it if that is not enough.

    Nodes that keep level and can stop get through crowds, and keep their distance from each other.
    For those that fly or have a min_speed, it makes near misses rare, but not impossible.
    """

    name = "lookahead-ca"
    runs_in_threads = True
    thread_scratch = _SCRATCH

    min_distance: float = parameter(
        _USUAL_DISTANCE,
        "The distance to keep between points. A body brings its radius instead of half of this.",
        unit="m",
        symbol="d_min",
        at_least=0,
    )
    margin: float = parameter(0.4, "The share by which it aims wider.", at_least=0, at_most=10)
    horizon: float | None = parameter(
        None,
        "How far ahead it looks. Default: the time to stop or to turn by 2 rad, from 2 to 10 s.",
        unit="s",
        above=0,
    )
    gap: float = parameter(0.0, "The distance to keep between two bodies.", unit="m", at_least=0)

    def prepare(self, setup: Setup) -> _Memory:
        steers = _steered(setup)
        radius, spine, _ = radii_of(setup, steers)
        if radius.all() and self.min_distance != _USUAL_DISTANCE:
            warn("lookahead-ca: all nodes have a size, so min_distance does nothing. Use `gap`.")
        core = np.where(radius > 0, radius + self.gap / 2, self.min_distance / 2)
        bodies = Bodies(core=core, zone=core * (1 + self.margin), off_walls=core, spine=spine)
        _warn_of_tight_groups(setup, bodies, "`min_distance` is")
        return self._memory(setup, bodies, steers, self.horizon, None)


@attrs.frozen
class People(Avoiding):
    """People in a crowd, at the flows and distances that were measured for real ones.

    They keep a time gap to those who go their way, and their shoulders give. A node without a
    size counts as 0.4 m wide. A box, such as a cart, is rigid.
    """

    name = "crowd-ca"
    yields_name = True
    runs_in_threads = True
    thread_scratch = _SCRATCH

    time_gap: float = parameter(
        1.0, "To the person ahead.", unit="s", symbol="T", at_least=0.01, at_most=10
    )
    give: float = parameter(
        0.4, "The share of its radius by which a disc may be pressed in.", at_least=0, at_most=0.9
    )

    def prepare(self, setup: Setup) -> _Memory:
        steers = _steered(setup)
        radius, spine, is_disc = radii_of(setup, steers)
        is_soft, radius = is_disc | (radius == 0), np.where(radius > 0, radius, _PERSON / 2)
        core = radius * (1 - self.give * is_soft)
        off_walls = radius * (1 - self.give * is_soft / 2)
        bodies = Bodies(core=core, zone=radius + _ELBOW_ROOM, off_walls=off_walls, spine=spine)
        _warn_of_tight_groups(setup, bodies, "a person needs")
        return self._memory(setup, bodies, steers, None, self.time_gap)
