"""Collision avoidance: one method for nodes that walk, and one for the others."""

import attrs
import numpy as np

from mo3_lookahead_ca._crowd import AT_HAND, Crowd, new_crowd, show_to_others
from mo3_lookahead_ca._fan import Fan, choose_from_fan
from mo3_lookahead_ca._standstill import Standstills, is_jammed, way_away
from mo3_lookahead_ca._walking import walk
from mo3core import ArrayStep, CollisionRule, Setup, Step, parameter, warn
from mo3core.geometry import Neighbours, update_neighbours
from mo3core.kernels import Flags, Floats, Struct, to_velocity
from mo3core.presence import is_new
from mo3core.steering import wanted_speed

_STANDING = 0.01  # m/s; a node that may go this slowly counts as able to stop


class _Memory(Struct):
    index: Neighbours
    crowd: Crowd | None
    fan: Fan | None
    stills: Standstills
    # For each node.
    walks: Flags
    velocity: Floats
    resume_speed: Floats


@attrs.frozen
class Lookahead(CollisionRule):
    """Steers a node so that others pass at a distance, and brakes it if that is not enough.

    Nodes that keep level and can stop get through crowds, and keep their distance from each other.
    For those that fly or have a min_speed, it makes near misses rare, but not impossible.
    """

    name = "lookahead-ca"
    dt_independent = True
    reads_goals = True
    runs_in_threads = True
    thread_scratch = ("fan.near", "fan.others", "stills.near", *(f"crowd.{x}" for x in AT_HAND))

    min_distance: float = parameter(
        2.0, "The distance to keep.", unit="m", symbol="d_min", at_least=0
    )
    margin: float = parameter(0.4, "The share by which it aims wider.", at_least=0, at_most=10)
    horizon: float | None = parameter(
        None,
        "How far ahead it looks. Default: the time to stop or to turn by 2 rad, from 2 to 10 s.",
        unit="s",
        above=0,
    )

    def prepare(self, setup: Setup) -> _Memory:
        limits, zone_radius = setup.limits, self.min_distance * (1 + self.margin)
        stopping = (limits.max_speed - limits.min_speed) / np.maximum(
            limits.max_acceleration, 1e-12
        )
        needed = np.clip(np.maximum(stopping, 2 / np.maximum(limits.max_turn_rate, 1e-12)), 2, 10)
        self._warn_of_tight_groups(setup)
        setup.room[setup.nodes] = self.min_distance
        horizon = (
            needed if self.horizon is None else np.full(setup.count, self.horizon)
        ) + setup.period
        own = np.isin(np.arange(setup.count), setup.nodes) & ~setup.static
        walks = own & setup.bounded & (limits.min_speed <= _STANDING) & (stopping <= 10)
        walks &= (limits.max_turn_rate > 0) & (limits.max_acceleration > 0)
        if setup.area.dimensions == 3:
            walks &= limits.max_pitch_rate == 0
        # However short the horizon, two who walk must see each other in time to stop.
        seen = np.where(walks, np.maximum(horizon, stopping / 2 + 2 * setup.period), horizon)
        fastest = (limits.max_speed * ~setup.static).max()
        radius = zone_radius + ((limits.max_speed + fastest) * seen * own).max()
        index = Neighbours(setup.area.space(), setup.count, radius)
        fan = Fan(
            min_distance=self.min_distance,
            zone_radius=zone_radius,
            index=index,
            horizon=horizon,
            velocity=np.zeros((setup.count, 3)),
            near=np.zeros(setup.count, np.int64),
            others=np.zeros((4 * setup.count, 6)),
        )
        return _Memory(
            index=index,
            crowd=new_crowd(setup, fan, walks) if walks.any() else None,
            fan=fan if (own & ~walks).any() else None,
            stills=Standstills(
                zone_radius=zone_radius,
                index=index,
                near=fan.near,
                stood_for=np.zeros(setup.count),
                until=np.zeros(setup.count),
                excused_at=np.full(setup.count, -np.inf),
                away=np.zeros((setup.count, 2)),
            ),
            walks=walks,
            velocity=fan.velocity,
            resume_speed=np.zeros(setup.count),
        )

    def _warn_of_tight_groups(self, setup: Setup) -> None:
        for key, name in ("offsets", "formation.gap"), ("distance", "binding.distance"):
            gap = setup.node_array(name, float, np.inf)[setup.nodes].min()
            if gap < self.min_distance * (1 - 1e-9):
                warn(
                    f"by `{key}`, a group's nodes stay within {gap:.3g} m of each other, and "
                    f"`min_distance` is {self.min_distance:g} m. They cannot keep to both. "
                    "Raise the first, or lower the second."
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
