"""A run as each node's own track, for `Trace.tracks`."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from mo3core._basics.arrays import Array
from mo3core._basics.threads import one_ahead
from mo3core._engine.drivers.runner import Runner, raise_fault
from mo3core._engine.drivers.threads import Worker
from mo3core._engine.drivers.tracks import FILLED, NODE, PLACE, SAMPLE, Tracks, follow
from mo3core._engine.setup.build import per_node, steps_per
from mo3core._engine.setup.rule_instance import PreparedRule
from mo3core._engine.setup.sampling import sample_schedule, samples_for
from mo3core._engine.stepping.state import PARTS, STEP
from mo3core._scenario.scenario import Scenario
from mo3core.kernels import compiled
from mo3core.kernels._compile import entry_address
from mo3core.kernels._struct import address_of, evolved

_ROWS = 30_000


def node_by_node(
    scenario: Scenario,
    runner: Runner,
    rules: Sequence[PreparedRule],
    progress: Callable[[int], object] | None,
) -> Iterator[Mapping[str, Array]]:
    engine = runner.engine
    samples, last = samples_for(engine, [0], [0]), scenario.sample_count - 1
    place, reported = np.zeros(len(PLACE), np.int64), 0
    last_step = scenario._warmup_steps + scenario.step_count
    tracks = Tracks(
        whole=engine.whole,
        static=per_node(scenario.node_sets, [each.static for each in scenario.node_sets]),
        call=np.zeros(3, np.int64),
        samples=samples,
        steps_per_sample=int(steps_per(scenario.sample_period, scenario.dt)),
        first_step=scenario._warmup_steps,
        last_sample=last,
        last_step=last_step,
        last_rewind=float(sample_schedule(scenario, np.array([last]))[2][0]),
        place=place,
        **_room(),
    )
    runner.link(rules, samples, (follow, engine, tracks))
    worker = Worker.for_parts(engine, runner.step, rules, 0)
    driver = compiled(follow, engine, tracks)
    tracks.call[:] = (
        entry_address(runner.loop),
        *map(address_of, (worker.engine, samples)),
    )

    def next_block() -> tuple[dict[str, Array], float] | None:
        if place[NODE] == scenario.node_count:
            return None
        job, place[FILLED] = evolved(tracks, **_room()), 0
        try:
            driver(worker.engine, job)
        except Exception as error:
            worker.error = error
        if worker.has_failed:
            raise_fault(rules, worker.engine, worker.step, worker.error)
        rows = slice(place[FILLED])
        block = {x: getattr(job, x)[rows] for x in ("node", "sample", "position", "rebounded")}
        sample = block["sample"]
        block["time"] = np.where(sample == last, scenario.duration, sample * scenario.sample_period)
        share = (place[NODE] + place[SAMPLE] / (last + 1)) / scenario.node_count
        return block | dict(zip(PARTS, job.vector[:, rows], strict=True)), share

    for block, share in one_ahead(next_block, overlap=runner.threads > 1):
        steps = int(share * last_step) - reported
        reported += steps
        if progress:
            progress(steps)
        if len(block["node"]):
            yield block
    engine.cursor[STEP] = last_step


def _room() -> dict[str, Array]:
    return {
        "node": np.empty(_ROWS, np.int64),
        "sample": np.empty(_ROWS, np.int64),
        "position": np.empty((_ROWS, 3)),
        "vector": np.empty((3, _ROWS)),
        "rebounded": np.empty(_ROWS, bool),
    }
