"""When samples are taken, and the room for them."""

from typing import Any

import numpy as np

from mo3core._basics.arrays import Floats, Ints
from mo3core._engine.setup.build import steps_per
from mo3core._engine.stepping.state import Engine, Rows, Samples
from mo3core._scenario.scenario import STEP_TOLERANCE, Scenario
from mo3core.kernels._struct import evolved


def sample_schedule(scenario: Scenario, index: Ints) -> tuple[Floats, Ints, Floats]:
    """For each of these samples: its time, the step that it falls in, and how far from its end.

    After the sample at `duration`, they go on at the multiples of `sample_period`.
    """
    final = scenario.sample_count - 1
    last = index == final
    is_early = final * scenario.sample_period > scenario.duration + STEP_TOLERANCE * scenario.dt
    index = index - (is_early & (index > final))
    time = index.astype(np.float64) * scenario.sample_period
    ratio = steps_per(scenario.sample_period, scenario.dt)
    whole, part = divmod(ratio.numerator, ratio.denominator)
    if abs(ratio * scenario.dt / scenario.sample_period - 1) < 1e-14:
        carried, left = np.divmod(index * -part, ratio.denominator)
        steps, early = index * whole - carried, left / ratio.denominator
    else:
        steps = np.ceil(time / scenario.dt - STEP_TOLERANCE).astype(np.int64)
        early = steps - time / scenario.dt
    time[last], steps[last] = scenario.duration, scenario.step_count
    early[last] = scenario.step_count - scenario.duration / scenario.dt
    steps += scenario._warmup_steps
    return time, steps, np.where(early > STEP_TOLERANCE, early * scenario.dt, 0.0)


def no_rows(count: int) -> Rows:
    """Before the first sample of so many nodes, at which each has a row."""
    return Rows(
        is_stirring=np.ones(count, bool),
        was_present=np.zeros(count, bool),
        last_taken=np.full(count, -1),
        **_room([], 0, 0),
    )


def rows_after(rows: Rows, next_steps: Ints) -> Rows:
    first = rows.first + len(rows.next_step)
    return evolved(rows, **_room(next_steps, first, len(rows.is_stirring)))


def _room(next_steps: Any, first: int, count: int) -> dict[str, Any]:
    """Pages that are never written take no memory."""
    most = len(next_steps) * count + 1
    return {
        "next_step": np.array(next_steps, np.int64),
        "first": first,
        "count": np.zeros(1, np.int64),
        "position": np.empty((most, 3)),
        "vector": np.empty((3, most)),
        **{name: np.empty(most, np.int64) for name in ("node", "sample", "stands_for")},
        **{name: np.empty(most, bool) for name in ("rebounded", "present", "switched")},
    }


_WHOLE = no_rows(0)


def samples_for(engine: Engine, steps: Any, rewinds: Any, sparse: Rows | None = None) -> Samples:
    rows, count = 1 if sparse else len(steps), engine.nodes.count
    return Samples(
        step=np.array(steps, np.int64),
        rewind=np.array(rewinds, np.float64),
        position=np.empty((rows, count, 3)),
        vector=np.empty((3, rows, count)),
        rebounded=np.empty((rows, count), bool),
        present=np.empty((rows * engine.presence.varies, count), bool),
        channels=np.empty((rows, len(engine.channels)), np.uint8),
        rows=sparse or _WHOLE,
    )
