"""Groups that form when people meet, and part again."""

import math
from typing import ClassVar

import attrs
import numpy as np

from mo3_social_cm._company import Companies, regroup
from mo3core import CorrelatedRule, InputError, Setup, Step, parameter
from mo3core.geometry import Neighbours, first_hit, offset
from mo3core.goals import name_goal
from mo3core.kernels import Triple, cos_sin, helper, to_polar, to_velocity, wrap_angle
from mo3core.presence import is_new
from mo3core.steering import steer, wanted_speed

_CLOSING_TIME = 1.5  # s in which a companion makes up for being off its place
_PACE, _WAITING_PACE = 0.85, 0.4  # of the lowest max_speed in a group
_LAG = 3.0  # spacings: a companion who is further behind is waited for
_STANDING = 0.05  # m/s


@attrs.frozen
class Meeting(CorrelatedRule):
    """Lets nodes that meet go on together, side by side, and part later.

    One of a group goes its own way, by the earlier rules, and the others keep it company. Groups
    that meet may merge. The trace records them in `company`: 1 more than the id that leads, or 0.
    """

    name = "meeting-cm"
    dt_independent = True
    yields_name = True
    channels: ClassVar = {"company": int}
    group_channel = "company"

    distance: float = parameter(
        5.0, "Two meet when they come this near, and in sight.", unit="m", at_least=0
    )
    join_probability: float = parameter(
        0.5, "The chance that they then go on together.", at_least=0, at_most=1
    )
    together_time: float | tuple[float, float] = parameter(
        (60.0, 300.0), "For how long, or [shortest, longest].", unit="s", at_least=0
    )
    max_group_size: int = parameter(4, "No group grows beyond this.", at_least=1)
    spacing: float = parameter(
        0.8,
        "Between two who are abreast. It is at least 1.5 times a collision rule's min_distance.",
        unit="m",
        above=0,
    )

    def prepare(self, setup: Setup) -> Companies:
        shortest, longest = np.broadcast_to(self.together_time, 2).tolist()
        if shortest > longest:
            raise InputError("the first value is above the second. Swap them.", key="together_time")
        count, ids = setup.count, setup.nodes[~setup.static[setup.nodes]]
        companies = Companies(
            distance=self.distance,
            join_probability=self.join_probability,
            shortest_time=shortest,
            longest_time=longest,
            most=self.max_group_size,
            least_spacing=self.spacing,
            ids=ids,
            index=Neighbours(setup.area.space(), count, self.distance),
            found=np.zeros(count, np.int64),
            obstacles=setup.obstacle_index(0.3),
            is_own=np.isin(np.arange(count), ids),
            bounded=setup.bounded,
            company=setup.channels["company"],
            leader=np.arange(count),
            until=np.zeros(count),
            last_place=np.full((count, 3), np.nan),
            has_met=np.zeros(count, bool),
            rank=np.zeros(count, np.int64),
            size=np.ones(count, np.int64),
            **{x: np.zeros(count) for x in ("side", "spacing", "top_speed", "lag", "owed_speed")},
        )
        if earlier := setup.earlier_memory:  # Those who are together stay so.
            stay = earlier.is_own
            for name in ("leader", "until", "last_place", "size", "spacing"):
                getattr(companies, name)[stay] = getattr(earlier, name)[stay]
        return companies

    survey = staticmethod(regroup)

    @staticmethod
    def kernel(step: Step, companies: Companies) -> None:
        for node in step.nodes:
            leader = companies.leader[node]
            companies.company[node] = (leader + 1) * (companies.size[leader] > 1)
            if is_new(step, node):
                companies.owed_speed[node] = 0.0
            if leader != node:
                _keep_company(step, companies, node, leader)
            elif companies.size[node] > 1 or companies.owed_speed[node] > 0:
                _set_pace(step, companies, node)


@helper
def _set_pace(step: Step, companies: Companies, node: int) -> None:
    """Slowly enough for all to keep up."""
    wanted = speed = wanted_speed(step, node, companies.owed_speed)
    if companies.size[node] > 1:
        is_waiting = companies.lag[node] > _LAG * companies.spacing[node]
        speed = min(speed, companies.top_speed[node] * (_WAITING_PACE if is_waiting else _PACE))
    if speed < wanted:
        companies.owed_speed[node] = wanted
    step.new_speed[node] = speed


@helper
def _place(step: Step, companies: Companies, node: int, leader: int) -> Triple:
    """From the leader to the node's place: in rows of three, or in file where walls are close."""
    rank, spacing = companies.rank[node], companies.spacing[leader]
    east, north = cos_sin(step.previous_heading[leader])
    back, left = rank // 3 * spacing, (0.0, 1.0, -1.0)[rank % 3] * companies.side[leader] * spacing
    there = step.position[leader, 0], step.position[leader, 1], step.position[leader, 2]
    low, high = step.space.low, step.space.high
    for _ in range(2):
        way = -back * east - left * north, -back * north + left * east, 0.0
        x, y = there[0] + way[0], there[1] + way[1]
        is_inside = not step.space.reflects or (low[0] < x < high[0] and low[1] < y < high[1])
        if is_inside and first_hit(companies.obstacles, there, way, 0.1)[0] == 1:
            return way
        back, left = rank * spacing, 0.0
    return 0.0, 0.0, 0.0


@helper
def _keep_company(step: Step, companies: Companies, node: int, leader: int) -> None:
    limits, bounded = step.limits, companies.bounded[node]
    to_leader = offset(step.space, step.position, node, leader)
    beside, pace = _place(step, companies, node, leader), step.previous_speed[leader]
    climbs = step.space.dimensions == 3 and limits.max_pitch_rate[node] > 0
    way = to_leader[0] + beside[0], to_leader[1] + beside[1], to_leader[2] * climbs
    distance, time = to_polar(way[0], way[1], way[2])[0], max(_CLOSING_TIME, 2 * step.period)
    stops, speed = pace < _STANDING, min(pace + distance / time, limits.max_speed[node])
    if stops:
        speed *= distance > companies.spacing[leader] / 2
        steer(step, node, way if speed > 0 else (0.0, 0.0, 0.0), speed, bounded, True)
    else:
        x, y, z = to_velocity(pace, step.previous_heading[leader], step.previous_elevation[leader])
        x, y, z = x + way[0] / time, y + way[1] / time, z * climbs + way[2] / time
        wished, step.new_heading[node], step.new_elevation[node] = to_polar(x, y, z)
        # It turns first, or the turn would be wide.
        turn = wrap_angle(step.new_heading[node] - step.previous_heading[node]) * bounded
        step.new_speed[node] = min(wished, limits.max_speed[node]) * max(math.cos(turn), 0.0)
    place = step.position[node]
    point = place[0] + way[0], place[1] + way[1], place[2] + way[2]
    name_goal(step, node, point, speed, stops, leader)
