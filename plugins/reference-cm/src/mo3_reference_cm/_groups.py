"""What RPGM and RVGM share: fixed groups, whose group behaviour can be switched in time."""

import attrs
import numpy as np

from mo3core import CorrelatedRule, InputError, Setup, Step, Ties, parameter
from mo3core.kernels import Floats, Ints, Struct, helper


class Groups(Struct):
    group: Ints  # of each node
    leader: Ints  # of each group
    switch_times: Floats
    passed: Ints  # how many switches had been passed at this application, and at the last


@attrs.frozen
class GroupRule(CorrelatedRule):
    group_size: int | tuple[int, ...] | None = parameter(
        None,
        "Splits the rule's nodes, in order, into groups of this size, or of these sizes. "
        "Default: one group. A group's first node is its leader.",
        at_least=1,
    )
    switch_times: tuple[float, ...] = parameter(
        (), "When group behaviour goes off, on, off and so on.", unit="s", at_least=0
    )

    def _groups(self, setup: Setup) -> Groups:
        times = np.array(self.switch_times, np.float64)
        if (np.diff(times) <= 0).any():
            raise InputError("the times must rise. Sort them.", key="switch_times")
        starts = setup.groups(self.group_size)
        group = np.zeros(setup.count, np.int64)
        group[setup.nodes] = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        passed = np.full(2, np.searchsorted(times + setup.warmup, setup.time, side="right"))
        # While group behaviour is on, each member is tied to its leader.
        first = np.array([group, group])
        stop = first.copy()
        stop[0, setup.nodes] += 1
        phases = {"times": np.append(0, times), "tables": np.arange(len(times) + 1) % 2}
        setup.ties.append(Ties(first=first, stop=stop, mates=setup.nodes[starts[:-1]], **phases))
        leader = setup.nodes[starts[:-1]]
        return Groups(group=group, leader=leader, switch_times=times + setup.warmup, passed=passed)


@helper
def follow_switches(step: Step, groups: Groups) -> None:
    passed, times = groups.passed, groups.switch_times
    passed[1] = passed[0]
    while passed[0] < len(times) and times[passed[0]] <= step.time + 1e-6 * step.dt:
        passed[0] += 1


@helper
def is_on(groups: Groups) -> bool:
    return bool(groups.passed[0] % 2 == 0)


@helper
def begins_leg(step: Step, leg_time: float) -> bool:
    """Whether a multiple of `leg_time` has come since the rule last ran."""
    now = step.application * step.period + 1e-6 * step.dt
    return step.application == 0 or now // leg_time > (now - step.period) // leg_time
