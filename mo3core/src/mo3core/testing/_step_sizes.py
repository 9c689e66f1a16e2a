"""The check that a rule moves nodes alike at two step sizes."""

import math
from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st

from mo3core._basics.arrays import Floats
from mo3core._contract.rule import BoundsRule, IndividualRule
from mo3core._engine.simulation import Simulation
from mo3core._scenario.scenario import Scenario
from mo3core._scenario.stand_ins import Erratic, PlainBounds
from mo3core.kernels import wrap_angle
from mo3core.testing._findings import (
    Broken,
    blaming,
    compared,
)
from mo3core.testing._subject import REPEATABLE, Check, Subject, always_and_for_all
from mo3core.testing.strategies import Table

_LONG, _SHORT = 0.25, 0.025  # s
_DURATION, _WINDOW = 60, 5  # s
_SEEDS = 3  # A difference must show with each, since the nodes of a group are not independent.
# A difference counts from this share of the larger value, and this many standard errors.
_SHARE, _ERRORS = 0.3, 4
_SMALLEST = {"m/s": 0.1, "rad": 0.1}  # Long steps alone, as at a wall, make up to this much.


def same_at_any_dt(subject: Subject, scenario: Scenario) -> None:
    """Multiply a rate by `step.period`, and noise by its square root. A bounds rule lets only a
    step's worth of a change through, so ask for a vector again until the node has it. If the model
    is meant to depend on its period, set `dt_independent = False`.
    """
    findings: dict[str, str] = {}
    for seed in range(1, _SEEDS + 1):
        long, short = (_figures(scenario.replace({"dt": x, "seed": seed})) for x in (_LONG, _SHORT))
        found = {
            name: f"{name} is {values[0].mean():.3g} {unit} at dt = {_LONG} s, "
            f"but {short[name, unit][0].mean():.3g} {unit} at dt = {_SHORT} s."
            for (name, unit), values in long.items()
            if all(map(partial(_differ, _SMALLEST[unit]), values, short[name, unit]))
        }
        findings = found if seed == 1 else {k: x for k, x in findings.items() if k in found}
        if not findings:
            return
    commands = compared({"dt": _LONG}, "The nodes move unlike in the two files.")
    shown = scenario.replace({"dt": _SHORT, "seed": 1})
    is_open = subject.cls.dt_independent is not True
    raise Broken(next(iter(findings.values())), commands, scenario=shown, may_be_meant=is_open)


def _differ(smallest: float, first: Floats, second: Floats) -> bool:
    error = np.std(first - second) / math.sqrt(len(first))
    least = max(smallest, _SHARE * max(first.mean(), second.mean()), _ERRORS * error)
    return bool(abs(first.mean() - second.mean()) > least)


def _figures(scenario: Scenario) -> dict[tuple[str, str], list[Floats]]:
    """By name and unit, one or more measurements of each node. All of them must differ."""
    simulation, samples = Simulation(scenario), []
    for second in range(_DURATION + 1):
        with blaming(scenario):
            simulation.step(round(1 / scenario.dt) if second else 0)
        step = simulation._step
        unbounced = np.where(step.mirror[:, 0] > 0, step.heading, math.pi - step.heading)
        samples.append([step.speed.copy(), step.heading.copy(), unbounced * step.mirror[:, 1]])
    speed, *headings = np.swapaxes(samples, 0, 1)

    def turns(seconds: int) -> Any:
        """A bounce is no turn, whether the node goes on from it or turns back."""
        return np.min([np.abs(wrap_angle(x[seconds:] - x[:-seconds])) for x in headings], axis=0)

    def changes(seconds: int) -> Any:
        return np.abs(speed[seconds:] - speed[:-seconds])

    # Something that is due at the end of one of these may fall just inside it, or just outside.
    early = (_WINDOW, _WINDOW + 2)
    return {
        ("the mean speed", "m/s"): [speed.mean(axis=0)],
        ("the mean turn in the first 2 s", "rad"): [turns(x)[0] for x in (2, 3)],
        (f"the mean turn in the first {_WINDOW} s", "rad"): [turns(x)[0] for x in early],
        (f"the mean change of speed in the first {_WINDOW} s", "m/s"): [
            changes(x)[0] for x in early
        ],
        (f"the mean turn in {_WINDOW} s", "rad"): [turns(_WINDOW).mean(axis=0)],
        (f"the mean change of speed in {_WINDOW} s", "m/s"): [changes(_WINDOW).mean(axis=0)],
        ("the mean turn in 1 s", "rad"): [turns(1).mean(axis=0)],
    }


def _field(subject: Subject, count: int, side: float = 200) -> Table:
    axes = "xyz"[: min(subject.cls.dimensions)]
    table: Table = {
        "duration": _DURATION,
        "dt": _SHORT,
        "seed": 1,
        "area": {axis: [0, side] for axis in axes} | {"boundary": "reflect"},
        "limits": {"min_speed": 0, "max_speed": 5},
        "nodes": [{"name": "a", "count": count}],
        "obstacles": [],
    }
    if issubclass(subject.cls, IndividualRule):
        # Wide enough to let moderate noise through, even in short steps.
        table["limits"] |= {"max_acceleration": 10, "max_turn_rate": 6, "max_pitch_rate": 6}
    if subject.cls.stage == "obstacle":
        places = [[x, y] for x in (50, 150) for y in (50, 150)]
        table["obstacles"] = [{"shape": "rectangle", "center": x, "size": [30, 30]} for x in places]
    return table


def _in_pipeline(table: Table, subject: Subject, keys: Table) -> Table:
    own = {"use": subject.rule} | always_and_for_all(keys)
    if issubclass(subject.cls, BoundsRule):
        return table | {"rules": [{"use": Erratic, "period": _WINDOW}, own]}
    return table | {"rules": [own, {"use": PlainBounds}]}


def with_default_keys(subject: Subject) -> Table:
    """Drawn keys, such as a leg shorter than a step, could make any rule depend on `dt`."""
    # In NumPy, looking at all pairs is slow. Half of the nodes are as dense in a smaller area.
    is_slow = subject.cls.kernel is None and subject.cls.stage in ("correlated", "collision")
    field = _field(subject, 100, 140) if is_slow else _field(subject, 200)
    return _in_pipeline(field, subject, {})


def _with_drawn_keys(subject: Subject) -> st.SearchStrategy[Table]:
    def change(table: Table) -> None:
        table |= _field(subject, 20) | {"hold_requests": True}

    def in_pipeline(table: Table) -> Any:
        return _in_pipeline(table, subject, table["rules"][0])

    return subject.scenarios(change, dimensions=min(subject.cls.dimensions)).map(in_pipeline)


CHECK = Check(
    same_at_any_dt,
    _with_drawn_keys,
    lambda rule: rule.dt_independent is not False,
    after=(*REPEATABLE, "own_nodes_only", "limits_kept"),
)
