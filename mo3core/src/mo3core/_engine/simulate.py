"""Running a scenario from start to end."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from mo3core._basics.arrays import Array, Ints
from mo3core._basics.errors import Mo3Warning, located
from mo3core._contract.registry import registry
from mo3core._engine.drivers import choice
from mo3core._engine.drivers.node_by_node import node_by_node
from mo3core._engine.setup import build
from mo3core._engine.setup.sampling import sample_schedule, samples_for
from mo3core._engine.simulation import Simulation, draw_seed
from mo3core._engine.stepping.state import PARTS
from mo3core._scenario.scenario import Scenario
from mo3core._traces.source import CORE_TYPES, Source
from mo3core._traces.trace import Trace
from mo3core.kernels._compile import NUMBA_VERSION


def simulate(scenario: Scenario, *, threads: int | None = None) -> Trace:
    """Run a scenario, and return its trace in memory.

    Args:
        scenario: What to run.
        threads: The most threads to use. Default: MO3_THREADS, or one for each core.
    """
    with located(file=scenario.file):
        return stream(scenario, threads=threads).load()


def stream(
    scenario: Scenario,
    *,
    progress: Callable[[int], object] | None = None,
    threads: int | None = None,
) -> Trace:
    """The trace of a scenario, computed as it is read: each pass over it is one run.

    Args:
        scenario: What to run. It is checked at once.
        progress: Called now and then with the number of steps done since its last call.
        threads: The most threads to use. Default: MO3_THREADS, or one for each core.
    """
    return stream_and_driver(scenario, progress, threads)[0]


def stream_and_driver(
    scenario: Scenario, progress: Callable[[int], object] | None = None, threads: int | None = None
) -> tuple[Trace, str]:
    """What `stream` returns, and a line that says how the run will be driven."""
    if scenario.seed is None:
        scenario = scenario._with_seed(draw_seed())
    ready = [Simulation._before_warmup(scenario, threads)]
    unfinished = [True]  # Only the first pass warns.
    extras = ready[0]._extras
    types = CORE_TYPES | ready[0]._kinds | ({"present": np.dtype(bool)} if extras.absences else {})

    def begin() -> Simulation:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Mo3Warning)  # The first Simulation has given them.
            return ready.pop() if ready else Simulation._before_warmup(scenario, threads)

    def finish(simulation: Simulation) -> None:
        if unfinished:
            unfinished.clear()
            simulation._after_run()

    def blocks(names: Sequence[str], rows: int) -> Iterator[Mapping[str, Array]]:
        simulation = begin()
        simulation._warm_up(progress)
        for first in range(0, scenario.sample_count, rows):
            index = np.arange(first, min(first + rows, scenario.sample_count))
            arrays = _take(simulation, index, progress)
            if index[-1] == scenario.sample_count - 1:
                finish(simulation)
            yield {name: arrays[name] for name in names}

    def tracks() -> Iterator[Mapping[str, Array]]:
        simulation = begin()
        yield from node_by_node(scenario, simulation._runner, simulation._rules, progress)
        finish(simulation)

    rules, has_channels = ready[0]._rules, ready[0]._has_channels
    needs_steps = any(choice.reasons_against_node_by_node(scenario, rules, has_channels))
    source = Source(
        sample_count=scenario.sample_count,
        node_count=scenario.node_count,
        types=types,
        blocks=blocks,
        tracks=None if needs_steps else tracks,
        is_computed=True,
        span=(0.0, scenario.duration),
        ties=tuple(ties for prepared in rules for ties in prepared.ties),
        streets=extras._all_streets(),
        files=scenario._files,
    )
    origin = {"origin": list(extras.origin)} if extras.origin else {}
    trace = Trace(source, scenario=scenario.to_dict() | origin, versions=_versions(scenario))
    vars(trace)["obstacles"] = scenario.obstacles  # saves reading a town's buildings again
    return trace, choice.describe(scenario, rules, has_channels, ready[0]._threads)


def _versions(scenario: Scenario) -> dict[str, str]:
    used = {"mo3core", *(use.package for use in scenario._rules)}
    ours = {name: version for name, version in registry().versions.items() if name in used}
    return ours | {"numpy": np.__version__, "numba": NUMBA_VERSION}


def _take(
    simulation: Simulation, index: Ints, progress: Callable[[int], object] | None
) -> dict[str, Array]:
    time, steps, rewinds = sample_schedule(simulation.scenario, index)
    samples = samples_for(simulation._engine, steps, rewinds)
    simulation._advance(samples, int(steps[-1]), progress)
    count = simulation.scenario.node_count
    return {
        "time": time,
        "position": samples.position,
        **dict(zip(PARTS, samples.vector, strict=True)),
        "rebounded": samples.rebounded,
        **build.split_channels(samples.channels, simulation._kinds, count),
        **simulation._presence(time),
    }
