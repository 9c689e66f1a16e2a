"""One rule within a run: preparing it, calling its body, and naming it when it fails."""

import contextlib
import copy
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from mo3core._basics.arrays import Ints, read_only
from mo3core._basics.errors import InputError, RuleError, located, warn
from mo3core._contract.layouts import Layouts
from mo3core._contract.registry import registry
from mo3core._contract.rule import Rule, carries, is_parallel, surveys_of
from mo3core._contract.setup import Setup
from mo3core._contract.step import ArrayStep, Step
from mo3core._engine.setup.build import moving_spans
from mo3core._engine.setup.rule_faults import Place, failing_node, own_place, raised_at
from mo3core._engine.stepping.goal_tracking import withdraw_goals
from mo3core._engine.stepping.pursuit import listen, pursue
from mo3core._engine.stepping.requests import LARGEST_REQUEST
from mo3core._engine.stepping.state import PARTS, Engine
from mo3core._scenario.pipeline import RuleConfig
from mo3core.kernels import Struct, compiled
from mo3core.kernels._ahead import Job
from mo3core.kernels._compile import UNCOMPILED, Wanted, as_python, entry_address
from mo3core.kernels._diagnosis import cause_of, places_of
from mo3core.kernels._struct import address_of, evolved

BAD_VALUE = "a request that no node can have"


class PreparedRule:
    def __init__(self, use: RuleConfig, rule: Rule, setup: Setup) -> None:
        self.use = use
        self.rule = copy.deepcopy(rule)
        self.moving: Ints = read_only(setup.nodes[~setup.static[setup.nodes]])
        could_rest = setup.may_rest.copy()
        try:
            with located(use.key):
                self.memory = self.rule.prepare(setup)
        except (InputError, MemoryError, Warning):
            raise
        except Exception as error:
            place, what = raised_at(error)
            raise self._error("failed while it was prepared", place=place, cause=what) from error
        self.ties = setup.ties
        self.room = setup.room if setup.room.any() else None
        self.key = setup.key
        self.called = [x[np.isin(x, setup.nodes)] for x in setup._called]  # by `control_presence`
        self.needs_all = False  # its nodes in every call, the absent ones too
        self.forbids_rest = bool((could_rest & ~setup.may_rest)[self.moving].any())
        self.states_goals = rule.states_goals is True
        self.layouts = Layouts()

    def _error(
        self, what: str, when: str = "", place: Place | None = None, cause: str = ""
    ) -> RuleError:
        where = f"in {place[0]}, line {place[1]}" if place else ""
        finding = " ".join(filter(None, [what, when, where])) + (f": {cause}." if cause else ".")
        error = RuleError(
            f"{self.use.key}: the rule {self.use.name} from {self.use.package} {finding} "
            "Fix the rule or report this to its author; MO3_TRACEBACK=1 shows more."
        )
        error._finding, error._fault = finding, place or what
        return error

    def to_compile(self, step: Step) -> Iterator[Job]:
        cls = type(self.rule)
        is_installed = registry().provider_of(cls) is not None
        for function in (cls.kernel, *surveys_of(cls)) if cls.kernel else ():
            with contextlib.suppress(Exception):  # `link` reports it.
                wanted = Wanted.for_call(function, step, self.memory)
                yield Job(self.use.name, wanted, is_installed)

    def link(self, engine: Engine, index: int, step: Step) -> None:
        """Compile the rule's kernels, if it has any, and hand them to the loop."""
        cls, rules = type(self.rule), engine.rules
        rules.kernel[index] = 0
        if cls.kernel is not None and not isinstance(self.memory, Struct):
            raise self._error("failed to compile: prepare must return a Struct for a kernel")
        if cls.kernel is not None and not UNCOMPILED:
            rules.kernel[index] = self._address(cls.kernel, step)
            for table, survey in (rules.survey, cls.survey), (rules.split_survey, cls.split_survey):
                table[index] = 0 if survey is None else self._address(survey, step)
            rules.memory[index] = address_of(self.memory)
            # This reports a wrong name in `thread_scratch` even in a run with one thread.
            self.memory_for_another_thread()

    def memory_for_another_thread(self) -> Any:
        if not is_parallel(self.rule):
            return self.memory
        try:
            return with_own_scratch(self.memory, self.rule.thread_scratch)
        except KeyError as error:
            raise self._error(f"has no field {error}, which thread_scratch names") from None

    def _address(self, function: Any, step: Step) -> int:
        try:
            return entry_address(compiled(function, step, self.memory))
        except (MemoryError, Warning):
            raise
        except Exception as error:
            code = getattr(function, "__code__", None)
            start = [(code.co_filename, code.co_firstlineno)] if code else []
            place = own_place([*places_of(error), *start])
            raise self._error("failed to compile", place=place, cause=cause_of(error)) from error

    def apply(self, engine: Engine, step: Step) -> None:
        """Call a rule that the loop cannot: one in NumPy, or an uncompiled kernel."""
        _catch_up(step, engine)
        try:
            if self.states_goals:
                self._state_goals(engine, step)
            elif type(self.rule).kernel is not None:
                self._run_as_python(step)
            elif len(here := self._acting(step)) or self.called or carries(self.rule):
                self._call_with_present(engine, step, here)
        except Exception as error:
            raise self.raised(engine, step, error) from error
        nodes = engine.nodes
        if step.presence.sifts:  # A rule that knows nothing of absence may steer an absent node.
            np.copyto(nodes.request, nodes.vector, where=~step.presence.is_seen)
        if len(self.moving) < nodes.count:
            changed = (nodes.request != nodes.vector)[: step.space.dimensions]
            others = np.setdiff1d(np.flatnonzero(changed.any(axis=0)), self.moving)
            if len(others):
                raise self._error("changed a node that is not its own", _at(engine, others[0]))

    def _present(self, step: Step) -> Ints:
        if self.needs_all or not step.presence.varies:
            return self.moving
        return read_only(self.moving[step.present[self.moving]])

    def _acting(self, step: Step) -> Ints:
        if self.needs_all or not step.presence.sifts:
            return self.moving
        return read_only(self.moving[step.presence.acts[self.moving]])

    def _spans(self, step: Step) -> list[list[int]]:
        if not step.presence.sifts:
            return moving_spans(self.use)
        ids = self._acting(step)
        runs = np.split(ids, np.flatnonzero(np.diff(ids) > 1) + 1) if len(ids) else []
        return [[int(run[0]), int(run[-1]) + 1] for run in runs]

    def _call_with_present(self, engine: Engine, step: Step, nodes: Ints) -> None:
        """A rule may have arrays with a row for each of `step.nodes`, which once never changed."""
        try:
            self._call(step, nodes)
        except (ValueError, IndexError):
            if len(nodes) == len(self.moving) or self.called:
                raise
            engine.nodes.request[:] = engine.nodes.vector
            self._call(step, self.moving)
            self.needs_all = True
            warn(
                f"{self.use.label} fails unless it gets all its nodes, so it is given the absent "
                "ones too. What it asks for those is dropped. Ask its author to heed `step.nodes`."
            )

    def _state_goals(self, engine: Engine, step: Step) -> None:
        """Call the rule for its idle nodes. Uncompiled, `listen` and `pursue` run here too."""
        spans = self._spans(step) if UNCOMPILED else []
        for first, stop in spans:
            step.nodes = range(first, stop)
            as_python(listen)(step, engine.pursuit)
            if engine.goals.are_read:
                withdraw_goals(engine.goals, step.rule, first, stop)
        if len(idle := _idle(engine)):
            self._survey_as_python(step)
            for nodes in [idle] if type(self.rule).kernel is None else idle[:, None]:
                self._call(step, nodes)
        for first, stop in spans:
            step.nodes = range(first, stop)
            as_python(pursue)(step, engine.pursuit)

    def after_run(self, step: Step, time: float) -> None:
        self._tell(self.rule.after_run, step, self._present(step), time, "after the run")

    def let_go(self, step: Step, nodes: Ints, time: float) -> None:
        self._tell(self.rule.let_go, step, nodes, time, "when it lost nodes")

    def _tell(
        self, method: Callable[[ArrayStep], None], step: Step, nodes: Ints, time: float, when: str
    ) -> None:
        view = ArrayStep(step, nodes, self.memory)
        vars(view)["time"] = time
        try:
            method(view)
        except Warning:
            raise
        except Exception as error:
            place, what = raised_at(error)
            raise self._error(f"failed {when}", place=place, cause=what) from error

    def _run_as_python(self, step: Step) -> None:
        self._survey_as_python(step)
        for first, stop in self._spans(step):
            self._call(step, np.array([first, stop - 1]))

    def _survey_as_python(self, step: Step) -> None:
        for survey in surveys_of(self.rule):
            step.nodes = range(len(step.speed))
            as_python(survey)(step, self.memory)

    def _call(self, step: Step, nodes: Ints, form: Callable[[Any], Any] = as_python) -> None:
        """A kernel gets all nodes from the first of these to the last."""
        if (kernel := type(self.rule).kernel) is None:
            self.rule.apply(ArrayStep(step, nodes, self.memory, self.layouts))
        else:
            step.nodes = range(nodes[0], nodes[-1] + 1)
            form(kernel)(step, self.memory)

    def raised(self, engine: Engine, step: Step, error: Exception) -> RuleError:
        """The report of an exception in the body. The node is found by trying each alone."""

        def machine_code(function: Any) -> Any:
            return compiled(function, step, self.memory)

        _catch_up(step, engine)
        suspects = [np.arange(*run) for run in self._spans(step)]
        if self.states_goals:
            suspects = list(_idle(engine)[:, None])
        node = failing_node(partial(self._call, step, form=machine_code), suspects, type(error))
        if type(self.rule).kernel is not None and not UNCOMPILED:
            try:  # Compiled code leaves no traceback.
                if node is None:
                    self._survey_as_python(step)
                else:
                    self._call(step, np.array([node]))
            except Exception as again:
                error = again if type(again) is type(error) else error
        place, what = raised_at(error)
        return self._error(f"raised {what}", _at(engine, node), place)

    def bad_request(self, engine: Engine) -> RuleError:
        request = engine.nodes.request[: engine.nodes.space.dimensions, self.moving]
        bad = ~(np.abs(request) <= LARGEST_REQUEST)
        bad[0] |= request[0] < 0
        place, part = np.argwhere(bad.T)[0]
        value = f"{request[part, place]:g}".replace("nan", "NaN")
        error = self._error(f"asked for the {PARTS[part]} {value}", _at(engine, self.moving[place]))
        error._fault = BAD_VALUE
        return error


def with_own_scratch(memory: Struct, paths: Sequence[str]) -> Struct:
    for path in [paths] if isinstance(paths, str) else paths:
        try:
            memory = _with_copy(memory, *path.split("."))
        except AttributeError:
            raise KeyError(path) from None
    return memory


def _with_copy(thing: Any, *path: str) -> Any:
    """`thing`, but with a copy of the array or Struct that the path of field names leads to."""
    if isinstance(thing, Struct):
        names = path[:1] or thing.__getstate__()
        return evolved(thing, **{x: _with_copy(getattr(thing, x), *path[1:]) for x in names})
    if path and thing is not None:
        raise AttributeError(path[0])
    if not isinstance(thing, np.ndarray):
        return thing
    order: Any = "C" if thing.flags.c_contiguous else "F"
    # Fresh zeros take no memory until they are used.
    return thing.copy(order) if thing.any() else np.zeros(thing.shape, thing.dtype, order)


def _idle(engine: Engine) -> Ints:
    return read_only(engine.pursuit.idle[: engine.pursuit.idle_count[0]].copy())


def _catch_up(step: Step, engine: Engine) -> None:
    """Let Python see what the loop has written into the Step."""
    for name in ("time", "period", "application", "key", "rule", "first_plan", "ran_at"):
        vars(step)[name] = getattr(engine.step, name).item(0)


def _at(engine: Engine, node: int | None) -> str:
    whom = "its nodes together" if node is None else f"node {node}"
    return f"at t = {engine.step.time[0]:.9g} s for {whom}"
