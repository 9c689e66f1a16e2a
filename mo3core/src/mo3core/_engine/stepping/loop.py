"""The step loop. It is compiled once, for every scenario and every rule."""

from mo3core._contract.presence import IS_ASKED, SETTLED_AT
from mo3core._engine.stepping.goal_tracking import overrule_goals, withdraw_goals
from mo3core._engine.stepping.motion import move, record, record_rows
from mo3core._engine.stepping.requests import accept, hold, override_held, release
from mo3core._engine.stepping.state import (
    APPLIED,
    BAD_REQUEST,
    BARRIER,
    DONE,
    LISTEN,
    MID_STEP,
    NEEDS_PYTHON,
    NOBODY,
    OUTCOME,
    PARTY,
    PURSUE,
    PURSUIT,
    ROSTER,
    ROW,
    RULE,
    SETTLE,
    STEP,
    UNSAMPLED,
    UNSETTLED,
    UNTIL,
    WAIT,
    Engine,
    Runs,
    Samples,
)
from mo3core._engine.stepping.velocity_requests import impose
from mo3core.kernels import helper, inlined
from mo3core.kernels._calls import call_kernel
from mo3core.kernels._random import mix

_SHORT_GAP = 24  # ids


def advance(engine: Engine, samples: Samples) -> None:
    """Run until `UNTIL` steps are done, or the rule at the cursor needs Python's attention."""
    cursor, rules, nodes, own = engine.cursor, engine.rules, engine.nodes, engine.own
    present = len(rules.due) + 1  # among the runs
    while True:
        if not cursor[APPLIED]:
            if not _settle(engine):
                cursor[OUTCOME] = UNSETTLED
                return
            if cursor[STEP] == cursor[UNSAMPLED]:
                cursor[OUTCOME] = DONE
                return
            while cursor[ROW] < len(samples.step) and samples.step[cursor[ROW]] == cursor[STEP]:
                _take_sample(engine, samples, cursor[ROW])
                cursor[ROW] += 1
            if cursor[STEP] >= cursor[UNTIL] or engine.stop[0]:
                cursor[OUTCOME] = DONE
                return
            cursor[MID_STEP] = 1
            _release_all(engine)
            if len(engine.velocity_requests.ids):
                for run in range(own.starts[present], own.starts[present + 1]):
                    impose(engine.velocity_requests, nodes, own.spans[run, 0], own.spans[run, 1])

        for rule in range(cursor[RULE], len(rules.due)):
            is_due = rules.due[rule] == cursor[STEP]
            cursor[RULE] = rule
            if is_due and not _apply(engine, rule):
                cursor[OUTCOME] = NEEDS_PYTHON
                return
            if (is_due or rules.holds[rule]) and not _commit_requests(engine, rule, is_due):
                cursor[OUTCOME] = BAD_REQUEST
                return
            if is_due:
                _reschedule(engine, rule)

        cursor[RULE] = 0
        run = own.starts[present]
        while run < own.starts[present + 1]:
            first, stop, run = _joined(engine, run, own.starts[present + 1])
            move(nodes, engine.dt, first, stop)
        cursor[STEP] += 1
        cursor[MID_STEP] = 0


@inlined
def _take_sample(engine: Engine, samples: Samples, row: int) -> None:
    own, everyone = engine.own, len(engine.rules.due)
    if len(samples.rows.next_step):
        record_rows(engine, samples, row)
        return
    for run in range(own.starts[everyone], own.starts[everyone + 1]):
        record(engine, samples, row, samples.rewind[row], own.spans[run, 0], own.spans[run, 1])


@inlined
def _settle(engine: Engine) -> bool:
    """Let nodes come and go, once before each step. False if Python must do that."""
    state, calls = engine.presence.state, engine.calls
    if not state[IS_ASKED] or state[SETTLED_AT] == engine.cursor[STEP]:
        return True
    if calls[SETTLE]:
        call_kernel(calls[SETTLE], engine.step.address, calls[ROSTER])
    return bool(calls[SETTLE])


@inlined
def _joined(engine: Engine, run: int, end: int) -> tuple[int, int, int]:
    """The nodes of a run and of those that closely follow it, and the run after them.

    Those between stand or ask for nothing, so passing through them beats a loop for each run.
    """
    spans, first = engine.own.spans, engine.own.spans[run, 0]
    if engine.presence.sifts and not len(engine.velocity_requests.ids):
        while run + 1 < end and 0 <= spans[run + 1, 0] - spans[run, 1] <= _SHORT_GAP:
            run += 1
    return first, spans[run, 1], run + 1


@inlined
def _release_all(engine: Engine) -> None:
    rules, own = engine.rules, engine.own
    for rule in range(len(rules.due)):
        if rules.holds[rule]:
            is_due = rules.due[rule] == engine.cursor[STEP]
            for run in range(own.starts[rule], own.starts[rule + 1]):
                for part in range(engine.nodes.space.dimensions):
                    release(engine.nodes, rule, is_due, part, own.spans[run, 0], own.spans[run, 1])


@inlined
def _apply(engine: Engine, rule: int) -> bool:
    """False if Python must call the rule first. One thread alone runs a rule that is serial."""
    calls = engine.calls
    runs = engine.own if engine.rules.is_parallel[rule] else engine.whole
    if not engine.cursor[APPLIED]:
        _wait_for_all(engine, rule)
        if not _call_body(engine, runs, rule):
            return False
    engine.cursor[APPLIED] = 0
    if engine.rules.first_plan[rule] != NOBODY and calls[PURSUE]:
        _call(engine, runs, rule, calls[PURSUE], calls[PURSUIT])
    _wait_for_all(engine, rule)
    return True


@helper
def _wait_for_all(engine: Engine, rule: int) -> None:
    if engine.calls[WAIT] and not engine.rules.is_local[rule]:
        call_kernel(engine.calls[WAIT], engine.calls[BARRIER], engine.calls[PARTY])


@inlined
def _call_body(engine: Engine, runs: Runs, rule: int) -> bool:
    """Point the Step at this application, and call the rule's kernels if it has any."""
    rules, step, memory = engine.rules, engine.step, engine.rules.memory[rule]
    step.time[0] = engine.cursor[STEP] * engine.dt
    step.period[0] = rules.period[rule]
    step.application[0] = rules.application[rule]
    step.key[0] = mix(rules.key[rule], rules.application[rule])
    step.rule[0], step.first_plan[0] = rule, rules.first_plan[rule]
    step.ran_at[0] = rules.ran_at[rule]
    states_goals, pursuit = rules.first_plan[rule] != NOBODY, engine.pursuit
    if states_goals:
        pursuit.idle_count[0] = 0
        if not engine.calls[LISTEN]:
            return False
        _call(engine, runs, rule, engine.calls[LISTEN], engine.calls[PURSUIT])
    if engine.goals.are_read and rules.leads[rule]:
        for run in range(runs.starts[rule], runs.starts[rule + 1]):
            withdraw_goals(engine.goals, rule, runs.spans[run, 0], runs.spans[run, 1])
    if states_goals and not pursuit.idle_count[0]:
        return True
    if not rules.kernel[rule]:
        return False
    if rules.survey[rule]:
        _call(engine, engine.whole, len(rules.due), rules.survey[rule], memory)
        if rules.is_parallel[rule]:
            _wait_for_all(engine, rule)
    if rules.split_survey[rule]:
        _call(engine, runs, len(rules.due), rules.split_survey[rule], memory)
        if rules.is_parallel[rule]:
            _wait_for_all(engine, rule)
    if not states_goals:
        _call(engine, runs, rule, rules.kernel[rule], memory)
        return True
    for place in range(pursuit.idle_count[0]):
        step.nodes[0], step.nodes[1] = pursuit.idle[place], pursuit.idle[place] + 1
        call_kernel(rules.kernel[rule], step.address, memory)
    return True


@helper
def _call(engine: Engine, runs: Runs, rule: int, kernel: int, memory: int) -> None:
    """Call a kernel for the moving nodes of a rule. One past the last rule means all nodes."""
    step = engine.step
    for run in range(runs.starts[rule], runs.starts[rule + 1]):
        if runs.spans[run, 0] < runs.spans[run, 1]:
            step.nodes[0], step.nodes[1] = runs.spans[run, 0], runs.spans[run, 1]
            call_kernel(kernel, step.address, memory)


@inlined
def _commit_requests(engine: Engine, rule: int, is_due: bool) -> bool:
    rules, nodes, own = engine.rules, engine.nodes, engine.own
    run = own.starts[rule]
    while run < own.starts[rule + 1]:
        first, stop, run = _joined(engine, run, own.starts[rule + 1])
        if engine.goals.are_read and rules.leads[rule]:
            overrule_goals(engine.goals, nodes, rule, is_due, first, stop)
        for part in range(nodes.space.dimensions):
            if is_due and rules.overrides[rule]:
                override_held(nodes, rule, rules.holds[rule], part, first, stop)
            if is_due and not accept(nodes, part, first, stop):
                return False
            if rules.holds[rule]:
                hold(nodes, rule, is_due, part, first, stop)
        if len(engine.velocity_requests.ids) and rules.leads[rule]:
            impose(engine.velocity_requests, nodes, first, stop)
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
    rules.ran_at[rule] = engine.cursor[STEP] * engine.dt
