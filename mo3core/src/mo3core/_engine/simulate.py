"""Running a scenario from start to end."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence

import attrs
import numpy as np

from mo3core._basics.arrays import Array, Floats, Ints
from mo3core._basics.errors import Mo3Warning, located
from mo3core._engine import build
from mo3core._engine.simulation import Simulation, draw_seed
from mo3core._engine.state import PARTS
from mo3core._plugins.registry import registry
from mo3core._scenario.scenario import STEP_TOLERANCE, Scenario
from mo3core._traces.source import CORE_TYPES, Source
from mo3core._traces.trace import Trace
from mo3core.kernels._compile import NUMBA_VERSION


def simulate(scenario: Scenario) -> Trace:
    """Run a scenario, and return its trace in memory.

    Args:
        scenario: What to run.
    """
    with located(file=scenario.file):
        return stream(scenario).load()


def stream(scenario: Scenario, *, progress: Callable[[int], object] | None = None) -> Trace:
    """The trace of a scenario, computed as it is read: each pass over it is one run.

    Args:
        scenario: What to run. It is checked at once.
        progress: Called now and then with the number of steps done since its last call.
    """
    if scenario.seed is None:
        scenario = attrs.evolve(scenario, seed=draw_seed())
    ready = [Simulation(scenario)]
    unfinished = [True]  # Only the first pass warns.
    types = CORE_TYPES | ready[0]._kinds

    def blocks(names: Sequence[str], rows: int) -> Iterator[Mapping[str, Array]]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Mo3Warning)  # given by the first Simulation
            simulation = ready.pop() if ready else Simulation(scenario)
        for first in range(0, scenario.sample_count, rows):
            index = np.arange(first, min(first + rows, scenario.sample_count))
            arrays = _take(simulation, index, progress)
            if index[-1] == scenario.sample_count - 1 and unfinished:
                unfinished.clear()
                simulation._after_run()
            yield {name: arrays[name] for name in names}

    source = Source(
        sample_count=scenario.sample_count,
        node_count=scenario.node_count,
        types=types,
        blocks=blocks,
        is_computed=True,
        ties=tuple(ties for prepared in ready[0]._rules for ties in prepared.ties),
    )
    return Trace(source, scenario=scenario.to_dict(), versions=_versions(scenario))


def _versions(scenario: Scenario) -> dict[str, str]:
    used = {"mo3core", *(use.package for use in scenario._rules)}
    ours = {name: version for name, version in registry().versions.items() if name in used}
    return ours | {"numpy": np.__version__, "numba": NUMBA_VERSION}


def _schedule(scenario: Scenario, index: Ints) -> tuple[Floats, Ints, Floats]:
    """For each of these samples: its time, the step that it falls in, and how far from its end."""
    time = index.astype(np.float64) * scenario.sample_period
    ratio = build.steps_per(scenario.sample_period, scenario.dt)
    whole, part = divmod(ratio.numerator, ratio.denominator)
    if abs(ratio * scenario.dt / scenario.sample_period - 1) < 1e-14:
        carried, left = np.divmod(index * -part, ratio.denominator)
        steps, early = index * whole - carried, left / ratio.denominator
    else:
        steps = np.ceil(time / scenario.dt - STEP_TOLERANCE).astype(np.int64)
        early = steps - time / scenario.dt
    last = index == scenario.sample_count - 1
    time[last], steps[last] = scenario.duration, scenario.step_count
    early[last] = scenario.step_count - scenario.duration / scenario.dt
    return time, steps, np.where(early > STEP_TOLERANCE, early * scenario.dt, 0.0)


def _take(
    simulation: Simulation, index: Ints, progress: Callable[[int], object] | None
) -> dict[str, Array]:
    time, steps, rewinds = _schedule(simulation.scenario, index)
    samples = build.samples_for(simulation._engine, steps, rewinds)
    simulation._advance(samples, int(steps[-1]), progress)
    count = simulation.scenario.node_count
    return {
        "time": time,
        "position": samples.position,
        **dict(zip(PARTS, samples.vector, strict=True)),
        "rebounded": samples.rebounded,
        **build.split_channels(samples.channels, simulation._kinds, count),
    }
