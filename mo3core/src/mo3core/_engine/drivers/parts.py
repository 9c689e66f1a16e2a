"""Compiled code that takes one part of the nodes through many steps before the next part."""

from mo3core._engine.stepping.state import DONE, OUTCOME, Engine, Runs
from mo3core.kernels import Ints, Struct, helper
from mo3core.kernels._calls import call_kernel


class Parts(Struct):
    """Every `stride`th run of `size` nodes, from the node `first` on."""

    first: int
    size: int
    stride: int
    start: Engine  # whose cursor and schedule say where each part begins
    call: Ints  # the addresses of the step loop, its Engine and its Samples


def advance_in_parts(engine: Engine, parts: Parts) -> None:
    """Take each part through all the steps before the next, while it is in the cache."""
    start, rules = parts.start, engine.rules
    for first in range(parts.first, engine.nodes.count, parts.size * parts.stride):
        narrow(engine.own, start.whole, first, first + parts.size)
        for entry in range(len(engine.cursor)):
            engine.cursor[entry] = start.cursor[entry]
        for rule in range(len(rules.due)):
            rules.due[rule], rules.ahead[rule] = start.rules.due[rule], start.rules.ahead[rule]
            rules.application[rule] = start.rules.application[rule]
        call_kernel(parts.call[0], parts.call[1], parts.call[2])
        if engine.cursor[OUTCOME] != DONE:
            return


@helper
def narrow(runs: Runs, whole: Runs, first: int, stop: int) -> None:
    """Make `runs` what `whole` has of these nodes."""
    for run in range(len(whole.spans)):
        runs.spans[run, 0] = max(whole.spans[run, 0], first)
        runs.spans[run, 1] = max(min(whole.spans[run, 1], stop), runs.spans[run, 0])
