"""What it costs to steer a run from outside."""

from measure import best_times, report, scenario

import mo3core


def driving():
    simulation = mo3core.Simulation(scenario(16, 1000, "boundless-im", "bounds-ub"))

    def repeating(change):
        return lambda: [(change(), simulation.step()) for _ in range(1000)]

    step, request, update = best_times(
        repeating(lambda: None),
        repeating(lambda: simulation.request_velocity(0, [1.0, 2.0])),
        repeating(lambda: simulation.update(0)),
    )
    report("request_velocity, in single steps of 16 nodes", request / step - 1)
    report("update, in the same", update / step - 1)


BENCHMARKS = [driving]
