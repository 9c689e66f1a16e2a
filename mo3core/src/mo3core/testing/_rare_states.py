"""The checks that reach the code which short runs of a few nodes seldom do."""

import contextlib
from collections.abc import Callable

from hypothesis import strategies as st

from mo3core._basics.arrays import Array
from mo3core._basics.errors import InputError, RuleError
from mo3core._basics.parameters import to_table
from mo3core._contract.goals import IDLE, OUTSIDE
from mo3core._contract.node_sets import Limits
from mo3core._engine.simulation import Simulation
from mo3core._scenario.scenario import Scenario
from mo3core.testing._findings import Broken, blaming, simulate, written
from mo3core.testing._general import own_nodes_only, require_finite, require_repeat
from mo3core.testing._order import require_any_order
from mo3core.testing._subject import REPEATABLE, Check, Subject, always_and_for_all
from mo3core.testing.strategies import Table

_ENDS = 12  # of goals, legs and waits, for each node: three days of a commuter
_MOST_STEPS = 100_000
_MOST_ENDS = 400  # for any one node
_MOST_CALLS = 2000  # steps in which some node has nothing to do
_STEPS_WITHOUT_GOALS = 400
_SAMPLES = 400
_FAR = 2000  # m; beyond the points that a rule may have as defaults
_OFTEN = 0.1


def lengthened(scenario: Scenario) -> tuple[Scenario, Array]:
    """Of one rule: as long as it takes, or until that raises. With the failed goals, by cause."""
    simulation = Simulation(scenario)
    (prepared,), plans = simulation._run.wiring.rules, simulation._step.plans
    steps = calls = 0
    try:
        while prepared.states_goals and steps < _MOST_STEPS and calls < _MOST_CALLS:
            steps += (more := max(steps // 4, 1))
            simulation.step(more)
            if ((plans.ends + plans.failures.sum(axis=1))[prepared.moving] >= _ENDS).all():
                break
            calls += more * bool((plans.state[prepared.moving] == IDLE).any())
            if plans.ends.max() > _MOST_ENDS:  # Others would never catch up.
                break
    except RuleError:
        pass  # The run of the result raises it again.
    period = max((steps := steps or _STEPS_WITHOUT_GOALS) // _SAMPLES, 1)
    times = {"duration": steps + -steps % period} | (
        {"sample_period": period} if period > 1 else {}
    )
    long = scenario.replace({key: round(x * scenario.dt, 9) for key, x in times.items()})
    return long, plans.failures.sum(axis=0) / max(plans.failures.sum() + plans.ends.sum(), 1)


def later_states(subject: Subject, scenario: Scenario) -> None:
    """It shows only in a long run."""
    _basics(subject, lengthened(scenario)[0])


def in_a_crowd(subject: Subject, scenario: Scenario) -> None:
    """It shows only where nodes are close together."""
    _basics(subject, scenario)
    with contextlib.suppress(InputError):  # Its keys may be for all nodes.
        some = scenario.replace({"rules.0.nodes": ["a"]})
        with blaming(some):
            _as_part("own_nodes_only", some, lambda: own_nodes_only(subject, some))


def _basics(subject: Subject, scenario: Scenario) -> None:
    trace = simulate(scenario)
    _as_part("finite_output", scenario, lambda: require_finite(trace))
    _as_part("same_seed_same_result", scenario, lambda: require_repeat(scenario, trace))
    _as_part("order_of_nodes", scenario, lambda: require_any_order(subject, scenario, trace))


def _as_part(check: str, scenario: Scenario, run: Callable[[], None]) -> None:
    try:
        run()
    except Broken as error:
        error.scenario, error.check = scenario, check
        if not error.may_be_meant:  # That check has warned of it.
            raise


def goals_within_the_area(subject: Subject, scenario: Scenario) -> None:
    """An area need not begin at 0: it reaches from `step.space.low` to `step.space.high`."""
    long, shares = lengthened(scenario)
    if shares[OUTSIDE] < _OFTEN:
        return
    try:
        from_zero = {f"area.{axis}": [0, _FAR] for axis in "xyz"[: scenario.area.dimensions]}
        is_by_corner = lengthened(scenario.replace(from_zero))[1][OUTSIDE] == 0
    except InputError:
        is_by_corner = False
    raise Broken(
        "many of its goals lie outside the area.",
        written("It warns of them."),
        scenario=long,
        advice="" if is_by_corner else "If its keys put them there, raise InputError.",
        may_be_meant=not is_by_corner,
    )


def ordinary(table: Table, dimensions: int, side: tuple[int, int] = (0, 100)) -> None:
    """Several nodes that move and are apart, with nothing in their way."""
    table["area"] = {axis: list(side) for axis in "xyz"[:dimensions]} | {"boundary": "reflect"}
    table |= {"dt": 2.0, "limits": to_table(Limits(min_speed=0.5)), "obstacles": []}
    table["nodes"] = [{"name": "a", "count": 7}]


def _unhindered(subject: Subject) -> st.SearchStrategy[Table]:
    def change(table: Table) -> None:
        # A rule that looks at the clock in each step needs long ones to get through its day.
        is_coarse = subject.cls.states_goals is True and table["seed"] % 2
        table |= {"dt": 60.0 if is_coarse else 2.0, "limits": to_table(Limits())}
        sets = [
            {k: x for k, x in y.items() if k not in ("limits", "speeds")} for y in table["nodes"]
        ]
        table["nodes"] = [*sets, {"name": "d", "count": 3}]

    tables = subject.scenarios(change)
    return tables.map(lambda table: table | {"rules": [always_and_for_all(table["rules"][0])]})


def _dense(subject: Subject) -> st.SearchStrategy[Table]:
    def change(table: Table) -> None:
        side = (6, 15, 40)[table["seed"] % 3]
        ordinary(table, len(table["area"]) - 1, (0, side))
        table |= {"dt": 0.1, "duration": 3, "nodes": [{"name": x, "count": 8} for x in "ab"]}
        table["nodes"].append({"name": "mast", "count": 1, "static": True})
        block = {"shape": "rectangle", "center": [side / 2] * 2, "size": [side / 4] * 2}
        table["obstacles"] = [block]

    return subject.scenarios(change)


def _wide(subject: Subject) -> st.SearchStrategy[Table]:
    dimensions = min(subject.cls.dimensions)
    return subject.scenarios(
        lambda x: ordinary(x, dimensions, (-_FAR, _FAR)), dimensions=dimensions
    )


_FIRST = (*REPEATABLE, "own_nodes_only", "order_of_nodes")
CHECKS = [
    Check(
        in_a_crowd,
        _dense,
        lambda rule: rule.stage in ("correlated", "collision", "obstacle"),
        after=_FIRST,
        examples=lambda n: max(n // 6, 4),
        is_costly=True,
    ),
    Check(
        later_states, _unhindered, after=_FIRST, examples=lambda n: max(n // 12, 2), is_costly=True
    ),
    Check(
        goals_within_the_area,
        _wide,
        lambda rule: rule.states_goals is True,
        after=(*_FIRST, "later_states"),
        examples=lambda n: max(n // 50, 1),
        is_costly=True,
    ),
]
