"""Hypothesis strategies. All but `scenarios` give plain tables, as a scenario file has them."""

import math
import typing
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, Literal

import attrs
import numpy as np
from hypothesis import reject
from hypothesis import strategies as st

from mo3core._basics.errors import InputError, no_warnings
from mo3core._basics.parameters import Description, from_table, keys_of, options_of
from mo3core._contract.registry import registry
from mo3core._contract.rule import BoundsRule, Rule
from mo3core._engine.simulation import Simulation
from mo3core._scenario.scenario import Scenario
from mo3core.geometry import Area, Obstacle, ObstacleIndex

__all__ = [
    "accepted",
    "areas",
    "bindings",
    "limits",
    "obstacles",
    "parameters",
    "scenario_tables",
    "scenarios",
    "states",
]

Table = dict[str, Any]
RuleLike = str | type[Rule]
Keys = Callable[[Table], st.SearchStrategy[Table]]
"""Given a scenario's table, a strategy for the own keys of a rule."""

_TYPICAL = 20.0  # the upper end for a parameter that states none


@lru_cache(maxsize=256)
def _numbers(low: float, high: float) -> st.SearchStrategy[float]:
    """Floats with three decimals, so that failures are easy to read, and the ends themselves."""
    rounded = st.floats(low, high).map(lambda x: min(max(round(x, 3), low), high) + 0.0)
    return rounded if low < high else st.just(low)


@lru_cache(maxsize=256)
def _usually(usual: float, low: float, high: float) -> st.SearchStrategy[float]:
    """Cached, since Hypothesis takes longer to validate a new strategy than to draw from it."""
    return st.just(usual) | _numbers(low, high)


@st.composite
def limits(draw: st.DrawFn) -> Table:
    """A `[limits]` table. Any limit may be 0."""
    slowest = draw(_usually(0.0, 0, 3))
    return {
        "min_speed": slowest,
        "max_speed": slowest + draw(_usually(5.0, 0, 20)),
        "max_acceleration": draw(_usually(2.0, 0, 10)),
        "max_turn_rate": draw(_usually(1.5, 0, 10)),
        "max_pitch_rate": draw(_usually(1.0, 0, 10)),
    }


@st.composite
def areas(draw: st.DrawFn, dimensions: int = 2) -> Table:
    """An `[area]` table, with any boundary.

    Args:
        dimensions: 2 or 3.
    """
    table: Table = {}
    for axis in "xyz"[:dimensions]:
        low = draw(_usually(0.0, -100, 100))
        table[axis] = [low, low + draw(_usually(50.0, 0.5, 200))]
    return table | {"boundary": draw(st.sampled_from(["reflect", "wrap", "open"]))}


def _points(area: Mapping[str, Any], axes: str = "xyz") -> st.SearchStrategy[list[float]]:
    return st.tuples(*(_numbers(*area[axis]) for axis in axes if axis in area)).map(list)


@st.composite
def states(
    draw: st.DrawFn, count: int, area: Mapping[str, Any], limits: Mapping[str, Any]
) -> Table:
    """The start keys of a `[[nodes]]` table.

    Args:
        count: The number of nodes.
        area: The `[area]` table that they lie in.
        limits: The `[limits]` table that they keep.
    """
    each = {
        "positions": _points(area),
        "speeds": _numbers(limits["min_speed"], limits["max_speed"]),
        "headings": _numbers(-math.pi, math.pi),
    }
    if "z" in area:
        each["elevations"] = _numbers(-math.pi / 2, math.pi / 2)
    return {key: draw(st.lists(one, min_size=count, max_size=count)) for key, one in each.items()}


@st.composite
def obstacles(draw: st.DrawFn, area: Mapping[str, Any], most: int = 4) -> list[Table]:
    """`[[obstacles]]` tables. They have any shape, may overlap, and four cannot fill the area.

    Args:
        area: The `[area]` table that they lie in.
        most: The largest number of obstacles.
    """
    return [draw(_obstacle(area)) for _ in range(draw(st.integers(0, most)))]


@st.composite
def _obstacle(draw: st.DrawFn, area: Mapping[str, Any]) -> Table:
    shapes = ["rectangle", "ellipse", "polygon"]
    if "z" in area:
        shapes += ["box", "ellipsoid"]
    shape = draw(st.sampled_from(shapes))
    axes = "xyz" if shape in ("box", "ellipsoid") else "xy"
    center = draw(_points(area, axes))
    sides = [draw(_numbers(0.01, 0.4 * (area[axis][1] - area[axis][0]))) for axis in axes]
    table: Table = {"shape": shape}
    if shape == "polygon":  # a star, perhaps with a smaller copy as its hole
        reaches = np.array(draw(st.lists(_numbers(0.2, 1), min_size=3, max_size=7)))
        angles = draw(_numbers(0, 1)) + np.arange(len(reaches)) * math.tau / len(reaches)
        star = np.column_stack([np.cos(angles), np.sin(angles)]) * reaches[:, None] * sides / 2
        table["points"] = (center + star).tolist()
        if draw(st.booleans()):
            table["holes"] = [(center + 0.7 * star).tolist()]
    else:
        size = (
            {"size": sides}
            if shape in ("rectangle", "box")
            else {"semi_axes": [x / 2 for x in sides]}
        )
        table |= {"center": center, **size, "angle": draw(_usually(0.0, -3, 3))}
    if "z" in area and axes == "xy" and draw(st.booleans()):
        table |= {"base": draw(_numbers(*area["z"])), "height": draw(_numbers(0.01, 50))}
    return table


def bindings(count: int) -> st.SearchStrategy[list[list[int]]]:
    """A binding matrix, not in general symmetric.

    Args:
        count: The number of nodes.
    """
    row = st.lists(st.integers(0, 1), min_size=count, max_size=count)
    return st.lists(row, min_size=count, max_size=count)


def rule_class(rule: RuleLike) -> Any:
    return registry().find("rule", rule).item if isinstance(rule, str) else rule


def parameters(rule: RuleLike) -> st.SearchStrategy[Table]:
    """A rule's own keys, from the types and ranges of its attrs fields.

    Numbers, flags, choices and tuples of fixed length are drawn. Other keys keep their defaults.

    Args:
        rule: Its name or class.
    """
    required, optional = {}, {}
    for name, key in keys_of(rule_class(rule)).items():
        options = [_values(kind, key.description, key.default) for kind in options_of(key.kind)]
        values = st.one_of([option for option in options if option is not None])
        if key.default is not attrs.NOTHING:
            optional[name] = values if key.description.drawn else st.nothing()
        elif values.is_empty:
            raise TypeError(f"no values are known for '{name}'. Pass a strategy as `keys`.")
        else:
            required[name] = values
    optional = {name: values for name, values in optional.items() if not values.is_empty}
    return st.fixed_dictionaries(required, optional=optional)


def _values(kind: Any, about: Description, default: Any) -> st.SearchStrategy[Any] | None:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if kind is bool:
        return st.booleans()
    if origin is Literal:
        return st.sampled_from(arguments)
    if origin is tuple and arguments[-1] is not Ellipsis:
        parts = [_values(part, about, None) for part in arguments]
        known = [part for part in parts if part is not None]
        return st.tuples(*known).map(list) if len(known) == len(parts) else None
    if kind not in (int, float):
        return None
    reach = max(_TYPICAL, 2 * abs(default)) if isinstance(default, int | float) else _TYPICAL
    least = about.at_least if about.above is None else about.above + (1 if kind is int else 1e-3)
    low = min(about.at_most or 0, 0) - reach if least is None else least
    high = max(low, 0) + reach if about.at_most is None else about.at_most
    low = min(low, high)
    return st.integers(math.ceil(low), math.floor(high)) if kind is int else _numbers(low, high)


@st.composite
def _node_sets(draw: st.DrawFn, area: Table, shared: Table) -> list[Table]:
    sets: list[Table] = []
    for name in "abc"[: draw(st.integers(1, 3))]:
        table: Table = {"name": name, "count": draw(st.integers(1, 4))}
        if draw(st.booleans()):
            table["limits"] = draw(limits())
        if draw(st.booleans()):
            table |= draw(states(table["count"], area, table.get("limits", shared)))
        if sets and draw(st.integers(0, 3)) == 3:
            table = {key: x for key, x in table.items() if key != "speeds"} | {"static": True}
        sets.append(table)
    return sets


def _clear_of(tables: list[Table], node_sets: list[Table], area: Table) -> list[Table]:
    """The obstacles in which no node starts."""
    points = np.array([point for each in node_sets for point in each.get("positions", ())])

    def is_clear(table: Table) -> bool:
        index = ObstacleIndex([from_table(Obstacle, table)], from_table(Area, area), 0)
        return not len(points) or bool((index.containing(points) < 0).all())

    return list(filter(is_clear, tables))


@st.composite
def settings_alone(draw: st.DrawFn, dimensions: int) -> Table:
    """A scenario's table without rules."""
    area = draw(areas(dimensions))
    dt, shared = draw(st.sampled_from([0.1, 0.01, 0.5, 2.0])), draw(limits())
    node_sets = draw(_node_sets(area, shared))
    return {
        "duration": round(draw(st.integers(1, 40)) * dt, 9),
        "dt": dt,
        "seed": draw(st.integers(0, 2**32)),
        "hold_requests": not draw(st.booleans()),
        "area": area,
        "limits": shared,
        "nodes": node_sets,
        "obstacles": _clear_of(draw(obstacles(area)), node_sets, area),
    }


def draw_rules(
    draw: st.DrawFn, table: Table, rules: Sequence[RuleLike], keys: Mapping[RuleLike, Keys] | None
) -> Table:
    """The table with these rules."""
    common = _common_keys(tuple(each["name"] for each in table["nodes"]), table["dt"])
    uses = []
    for rule in rules:
        use: Table = {"use": rule}
        if not issubclass(rule_class(rule), BoundsRule):
            use |= draw(common)
        uses.append(use | draw(keys[rule](table) if keys and rule in keys else _own_keys(rule)))
    return table | {"rules": uses}


@lru_cache(maxsize=256)
def _common_keys(names: tuple[str, ...], dt: float) -> st.SearchStrategy[Table]:
    common: dict[str, st.SearchStrategy[Any]] = {
        "period": st.sampled_from([1, 2, 2.5, 10]).map(lambda steps: steps * dt),
        "nodes": st.lists(st.sampled_from(names), min_size=1, unique=True),
    }
    return st.fixed_dictionaries({}, optional=common)


_own_keys: Callable[[Any], st.SearchStrategy[Table]] = lru_cache(maxsize=64)(parameters)


def shared_dimensions(rules: Sequence[RuleLike]) -> list[int]:
    return sorted({2, 3}.intersection(*(rule_class(rule).dimensions for rule in rules)))


@st.composite
def scenario_tables(
    draw: st.DrawFn,
    *rules: RuleLike,
    dimensions: int | None = None,
    keys: Mapping[RuleLike, Keys] | None = None,
    change: Callable[[Table], None] | None = None,
) -> Table:
    """Whole scenarios of up to 12 nodes and 40 steps.

    Rules get random keys, periods and node sets. A bounds rule runs always and on all nodes.

    Args:
        *rules: Their names or classes, in the order in which they act.
        dimensions: 2 or 3. Default: any in which all the rules work.
        keys: By rule, a function from a scenario's table to a strategy for that rule's own keys.
            Default: `parameters`.
        change: Edits each table in place, before the rules are added. It must leave every node set
            a name.
    """
    table = draw(settings_alone(dimensions or draw(st.sampled_from(shared_dimensions(rules)))))
    if change:
        change(table)
    return draw_rules(draw, table, rules, keys)


def accepted(table: Table) -> Scenario:
    """The scenario of a table. Hypothesis drops the example if mo3 refuses it as bad input.

    Args:
        table: From `scenario_tables`.
    """
    try:
        scenario = Scenario.from_dict(table)
        with no_warnings():
            Simulation(scenario)
    except InputError:
        reject()
    return scenario


def scenarios(
    *rules: RuleLike, dimensions: int | None = None, keys: Mapping[RuleLike, Keys] | None = None
) -> st.SearchStrategy[Scenario]:
    """The `scenario_tables` that mo3 accepts, as Scenarios. `to_toml` prints one.

    Args:
        *rules: Their names or classes, in the order in which they act.
        dimensions: 2 or 3. Default: any in which all the rules work.
        keys: By rule, a function from a scenario's table to a strategy for that rule's own keys.
            Default: `parameters`.
    """
    return scenario_tables(*rules, dimensions=dimensions, keys=keys).map(accepted)
