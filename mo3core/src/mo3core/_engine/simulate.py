"""Running a scenario from start to end."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from mo3core._basics.arrays import Array
from mo3core._basics.errors import located
from mo3core._basics.threads import most_threads
from mo3core._contract.presence import NEVER
from mo3core._engine.drivers import choice
from mo3core._engine.drivers.node_by_node import node_by_node
from mo3core._engine.run import Run
from mo3core._engine.setup.sampling import no_rows, rows_after, sample_schedule, samples_for
from mo3core._engine.stepping.state import PARTS
from mo3core._scenario.scenario import Scenario
from mo3core._traces.source import CORE_TYPES, Source
from mo3core._traces.story import Story
from mo3core._traces.trace import Trace

_MOST_ROWS = 1_000_000  # in a block of sparse samples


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
    first = Run(scenario, scenario.seed, most_threads(threads))
    ready, seed, most, outlook = [first], first.seed, first.threads, first.outlook
    unfinished = [True]  # Only the first pass warns.
    stories = [] if scenario._events else [first.story()]

    def begin() -> Run:
        return ready.pop() if ready else Run(scenario, seed, most, outlook=outlook)

    def finish(run: Run) -> None:
        if not stories:
            stories.append(run.story())
        if unfinished:
            unfinished.clear()
            run.finish()

    def blocks(names: Sequence[str], rows: int) -> Iterator[Mapping[str, Array]]:
        run = begin()
        run.warm_up(progress)
        for row in range(0, scenario.sample_count, rows):
            index = np.arange(row, min(row + rows, scenario.sample_count))
            arrays = run.take(sample_schedule(scenario, index), progress)
            if index[-1] == scenario.sample_count - 1:
                finish(run)
            yield {name: arrays[name] for name in names}

    def tracks() -> Iterator[Mapping[str, Array]]:
        run = begin()
        yield from node_by_node(scenario, run.runner, run.wiring.rules, progress)
        finish(run)

    def sparse() -> Iterator[Mapping[str, Array]]:
        run = begin()
        run.warm_up(progress)
        yield from _sparse_samples(run, progress)
        finish(run)

    def story() -> Story:
        if not stories:
            run = begin()
            run.advance(run.no_samples, scenario._warmup_steps + scenario.step_count)
            finish(run)
        return stories[0]

    rules, has_channels = first.wiring.rules, first.types != CORE_TYPES
    is_sparse = first.engine.pursuit.skips and not first.wiring.preparer.extras.absences
    source = Source(
        sample_count=scenario.sample_count,
        node_count=scenario.node_count,
        types=first.types,
        blocks=blocks,
        tracks=tracks if first.may_go_node_by_node else None,
        sparse=sparse if is_sparse else None,
        is_computed=True,
        span=(0.0, scenario.duration),
        story=story,
        group_channels=tuple(first.chronicle.group_channels),
        streets=first.wiring.preparer.extras._all_streets(),
        files=scenario._files,
    )
    trace = Trace(source, **first.about())
    vars(trace)["obstacles"] = scenario.obstacles  # saves reading a town's buildings again
    return trace, choice.describe(scenario, rules, first.engine, has_channels, most)


def _sparse_samples(
    run: Run, progress: Callable[[int], object] | None
) -> Iterator[Mapping[str, Array]]:
    scenario = run.scenario
    count, last = scenario.node_count, scenario.sample_count - 1
    rows, size = no_rows(count), max(_MOST_ROWS // count, 1)
    for first in range(0, last + 1, size):
        index = np.arange(first, min(first + size, last + 1))
        time, steps, rewinds = sample_schedule(scenario, index)
        next_steps = np.where(index == last, NEVER, sample_schedule(scenario, index + 1)[1])
        rows = rows_after(rows, next_steps)
        run.advance(samples_for(run.engine, steps, rewinds, rows), int(steps[-1]), progress)
        if kept := rows.count[0]:
            names = "node", "sample", "position", "rebounded", "present", "switched", "stands_for"
            block = {name: getattr(rows, name)[:kept] for name in names}
            block["time"] = time[block["sample"] - first]
            yield block | dict(zip(PARTS, rows.vector[:, :kept], strict=True))
