"""The step loop. It is compiled once, for every scenario and every rule."""

from mo3core._engine.goal_tracking import overrule_goals, withdraw_goals
from mo3core._engine.motion import move, record
from mo3core._engine.outside import impose
from mo3core._engine.requests import accept, hold, override_held, release
from mo3core._engine.state import (
    APPLIED,
    LISTEN,
    MID_STEP,
    NOBODY,
    PURSUE,
    PURSUIT,
    ROW,
    RULE,
    STEP,
    Engine,
    Samples,
)
from mo3core.kernels import helper, inlined
from mo3core.kernels._compile import call_kernel
from mo3core.kernels._random import mix

DONE, NEEDS_PYTHON, BAD_REQUEST = 0, 1, 2


def advance(engine: Engine, samples: Samples, until: int) -> int:
    """Run until `until` steps are done, or the rule at the cursor needs Python's attention."""
    cursor, rules, nodes = engine.cursor, engine.rules, engine.nodes
    while True:
        if not cursor[APPLIED]:
            while cursor[ROW] < len(samples.step) and samples.step[cursor[ROW]] == cursor[STEP]:
                record(engine, samples, cursor[ROW], cursor[RULE], nodes.count)
                cursor[ROW] += 1
            if cursor[STEP] >= until or engine.stop[0]:
                return DONE
            cursor[MID_STEP] = 1
            _release_all(engine)
            if len(engine.outside.ids):
                impose(engine.outside, nodes, cursor[RULE], nodes.count)

        for rule in range(cursor[RULE], len(rules.due)):
            is_due = rules.due[rule] == cursor[STEP]
            cursor[RULE] = rule
            if is_due and not cursor[APPLIED] and not _apply(engine, rule):
                return NEEDS_PYTHON
            cursor[APPLIED] = 0
            if is_due and rules.first_plan[rule] != NOBODY and engine.pursuit_calls[PURSUE]:
                _call(engine, rule, engine.pursuit_calls[PURSUE], engine.pursuit_calls[PURSUIT])
            if (is_due or rules.holds[rule]) and not _commit_requests(engine, rule, is_due):
                return BAD_REQUEST
            if is_due:
                _reschedule(engine, rule)

        cursor[RULE] = 0
        move(nodes, engine.dt, cursor[RULE], nodes.count)
        cursor[STEP] += 1
        cursor[MID_STEP] = 0


@inlined
def _release_all(engine: Engine) -> None:
    rules = engine.rules
    for rule in range(len(rules.due)):
        if rules.holds[rule]:
            is_due = rules.due[rule] == engine.cursor[STEP]
            for run in range(rules.span_starts[rule], rules.span_starts[rule + 1]):
                for part in range(engine.nodes.space.dimensions):
                    first, stop = rules.spans[run, 0], rules.spans[run, 1]
                    release(engine.nodes, rule, is_due, part, first, stop)


@inlined
def _apply(engine: Engine, rule: int) -> bool:
    """Point the Step at this application, and call the rule's kernel if it has one."""
    rules, step = engine.rules, engine.step
    step.time[0] = engine.cursor[STEP] * engine.dt
    step.period[0] = rules.period[rule]
    step.application[0] = rules.application[rule]
    step.key[0] = mix(rules.key[rule], rules.application[rule])
    step.rule[0], step.first_plan[0] = rule, rules.first_plan[rule]
    states_goals, pursuit = rules.first_plan[rule] != NOBODY, engine.pursuit
    if states_goals:
        pursuit.idle_count[0] = 0
        if not engine.pursuit_calls[LISTEN]:
            return False
        _call(engine, rule, engine.pursuit_calls[LISTEN], engine.pursuit_calls[PURSUIT])
    if engine.goals.are_read and rules.leads[rule]:
        for run in range(rules.span_starts[rule], rules.span_starts[rule + 1]):
            withdraw_goals(engine.goals, rule, rules.spans[run, 0], rules.spans[run, 1])
    if states_goals and not pursuit.idle_count[0]:
        return True
    if not rules.kernel[rule]:
        return False
    if rules.survey[rule]:
        step.nodes[0], step.nodes[1] = 0, engine.nodes.count
        call_kernel(rules.survey[rule], step.address, rules.memory[rule])
    if not states_goals:
        _call(engine, rule, rules.kernel[rule], rules.memory[rule])
        return True
    for place in range(pursuit.idle_count[0]):
        step.nodes[0], step.nodes[1] = pursuit.idle[place], pursuit.idle[place] + 1
        call_kernel(rules.kernel[rule], step.address, rules.memory[rule])
    return True


@helper
def _call(engine: Engine, rule: int, kernel: int, memory: int) -> None:
    """Call a kernel for all moving nodes of the rule."""
    rules, step = engine.rules, engine.step
    for run in range(rules.span_starts[rule], rules.span_starts[rule + 1]):
        step.nodes[0], step.nodes[1] = rules.spans[run, 0], rules.spans[run, 1]
        call_kernel(kernel, step.address, memory)


@inlined
def _commit_requests(engine: Engine, rule: int, is_due: bool) -> bool:
    rules, nodes = engine.rules, engine.nodes
    for run in range(rules.span_starts[rule], rules.span_starts[rule + 1]):
        first, stop = rules.spans[run, 0], rules.spans[run, 1]
        if engine.goals.are_read and rules.leads[rule]:
            overrule_goals(engine.goals, nodes, rule, is_due, first, stop)
        for part in range(nodes.space.dimensions):
            if is_due and rules.overrides[rule]:
                override_held(nodes, rule, rules.holds[rule], part, first, stop)
            if is_due and not accept(nodes, part, first, stop):
                return False
            if rules.holds[rule]:
                hold(nodes, rule, is_due, part, first, stop)
        if len(engine.outside.ids) and rules.leads[rule]:
            impose(engine.outside, nodes, first, stop)
    return True


@inlined
def _reschedule(engine: Engine, rule: int) -> None:
    """The rule is next due at the first step that begins at or after its next period."""
    rules = engine.rules
    missing = rules.steps[rule] - rules.ahead[rule]
    gap = missing if rules.per[rule] == 1 else (missing - 1) // rules.per[rule] + 1
    rules.due[rule] += gap
    rules.ahead[rule] = gap * rules.per[rule] - missing
    rules.application[rule] += 1
