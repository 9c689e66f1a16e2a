"""Compiling all that a scenario needs, without running it."""

from mo3core._basics.errors import located, no_warnings
from mo3core._engine.changes.rehearsal import stages
from mo3core._engine.drivers.node_by_node import node_by_node
from mo3core._engine.drivers.runner import Runner
from mo3core._engine.drivers.threads import InLockstep, InParts
from mo3core._engine.run import Run
from mo3core._engine.setup.sampling import samples_for
from mo3core._scenario.scenario import Scenario


def compile_scenario(scenario: Scenario, processes: int) -> None:
    """With the rules that its events bring, and for any number of threads."""
    with located(file=scenario.file), no_warnings():
        run = Run(scenario, scenario.seed, processes)
        runner = run.runner
        runner.link(run.wiring.rules, run.no_samples)
        InParts(run.engine, run.step, run.wiring.rules, 1, runner.loop, 1)
        InLockstep(run.engine, run.step, run.wiring.rules, 1, runner.loop)
        for _, wiring in stages(run.wiring) if scenario._events else ():
            samples = samples_for(wiring.engine, [], [])
            Runner(wiring.engine, wiring.step, processes).link(wiring.rules, samples)
        run.agenda.try_conditions(run.wiring)
        if run.may_go_node_by_node:
            next(node_by_node(scenario, runner, run.wiring.rules, None), None)
