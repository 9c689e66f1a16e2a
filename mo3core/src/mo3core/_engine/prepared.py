"""One rule within a run: preparing it, calling its body, and naming it when it fails."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mo3core._basics.arrays import Ints, read_only
from mo3core._basics.errors import InputError, RuleError, located
from mo3core._engine.build import moving_spans
from mo3core._engine.requests import LARGEST_REQUEST
from mo3core._engine.state import PARTS, Engine
from mo3core._plugins.rule import Rule
from mo3core._plugins.step import ArrayStep, Setup, Step
from mo3core._scenario.pipeline import RuleConfig
from mo3core.kernels import Struct, compiled
from mo3core.kernels._compile import entry_address
from mo3core.kernels._struct import address_of

_MOST_PROBES = 1000


class PreparedRule:
    def __init__(self, use: RuleConfig, rule: Rule, setup: Setup) -> None:
        self.use = use
        self.rule = copy.deepcopy(rule)
        self.moving: Ints = read_only(setup.nodes[~setup.static[setup.nodes]])
        with self._reporting_errors("while it was prepared"), located(use.key):
            self.memory = self.rule.prepare(setup)
        self.ties = setup.ties

    def _error(self, what: str) -> RuleError:
        return RuleError(
            f"{self.use.key}: the rule {self.use.name} from {self.use.package} {what}. "
            "Fix the rule or report this to its author; MO3_TRACEBACK=1 shows more."
        )

    @contextmanager
    def _reporting_errors(self, when: str) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError, Warning):
            raise
        except Exception as error:
            raise self._error(f"failed {when}: {_describe(error)}") from error

    def link(self, engine: Engine, index: int, step: Step) -> None:
        """Compile the rule's kernels, if it has any, and hand them to the loop."""
        cls, rules = type(self.rule), engine.rules
        if cls.kernel is None:
            return
        with self._reporting_errors("to compile"):
            if not isinstance(self.memory, Struct):
                raise TypeError("prepare must return a Struct for a kernel")
            rules.kernel[index] = entry_address(compiled(cls.kernel, step, self.memory))
            if cls.survey is not None:
                rules.survey[index] = entry_address(compiled(cls.survey, step, self.memory))
        rules.memory[index] = address_of(self.memory)

    def apply(self, engine: Engine, step: Step) -> None:
        """Call a NumPy rule."""
        for name in ("time", "period", "application", "key"):
            setattr(step, name, getattr(engine.step, name)[0].item())
        if not len(self.moving):
            return
        try:
            self._apply_to(step, self.moving)
        except Exception as error:
            raise self.raised(engine, step, error) from error
        if len(self.moving) < engine.nodes.count:
            changed = (engine.nodes.request != engine.nodes.vector)[: step.space.dimensions]
            others = np.setdiff1d(np.flatnonzero(changed.any(axis=0)), self.moving)
            if len(others):
                raise self._error(f"changed node {others[0]}, which is not its own, {_at(engine)}")

    def _apply_to(self, step: Step, nodes: Ints) -> None:
        self.rule.apply(ArrayStep(step, nodes, self.memory))

    def raised(self, engine: Engine, step: Step, error: Exception) -> RuleError:
        """The report of an exception in the body. The node is found by trying each alone."""
        kernel, attempt = type(self.rule).kernel, self._apply_to

        def attempt_kernel(step: Step, nodes: Ints) -> None:
            step.nodes = range(nodes[0], nodes[-1] + 1)
            assert kernel is not None
            compiled(kernel, step, self.memory)(step, self.memory)

        suspects = [np.arange(*run) for run in moving_spans(self.use)]
        node = _failing_node(attempt_kernel if kernel else attempt, step, suspects, type(error))
        whom = "for its nodes together" if node is None else f"for node {node}"
        return self._error(f"raised {_describe(error)} {_at(engine)} {whom}")

    def bad_request(self, engine: Engine) -> RuleError:
        request = engine.nodes.request[: engine.nodes.space.dimensions, self.moving]
        bad = ~(np.abs(request) <= LARGEST_REQUEST)
        bad[0] |= request[0] < 0
        place, part = np.argwhere(bad.T)[0]
        value = f"{request[part, place]:g}".replace("nan", "NaN")
        return self._error(
            f"asked for the {PARTS[part]} {value} {_at(engine)} for node {self.moving[place]}"
        )


def _failing_node(
    attempt: Callable[[Step, Ints], None], step: Step, suspects: list[Ints], kind: type
) -> int | None:
    """The first node that raises `kind` on its own, found by halving."""
    for _ in range(_MOST_PROBES):
        if not suspects:
            break
        nodes = suspects.pop(0)
        try:
            attempt(step, nodes)
        except Exception as error:
            if type(error) is kind and len(nodes) == 1:
                return int(nodes[0])
            if type(error) is kind:
                suspects[:0] = np.array_split(nodes, 2)
    return None


def _at(engine: Engine) -> str:
    return f"at t = {engine.step.time[0]:.9g} s"


def _describe(error: Any) -> str:
    # Numba wraps the cause once for each helper on the way to it.
    text = str(error).rpartition("(step: nopython frontend)")[2]
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    return f"{type(error).__name__} ({' '.join(lines[:6])[:500]})"
