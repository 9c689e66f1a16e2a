"""When samples are taken, and the room for them."""

from typing import Any

import numpy as np

from mo3core._basics.arrays import Flags, Floats, Ints
from mo3core._engine.setup.build import steps_per
from mo3core._engine.stepping.state import Engine, Rows, Samples
from mo3core._scenario.scenario import STEP_TOLERANCE, Scenario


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


def room_for_rows(next_steps: Any, is_stirring: Flags, was_present: Flags) -> Rows:
    """Pages that are never written take no memory."""
    most = len(next_steps) * len(is_stirring) + 1
    flags: dict[str, Any] = {x: np.empty(most, bool) for x in ("rebounded", "present", "switched")}
    return Rows(
        next_step=np.array(next_steps, np.int64),
        is_stirring=is_stirring,
        was_present=was_present,
        count=np.zeros(1, np.int64),
        node=np.empty(most, np.int64),
        sample=np.empty(most, np.int64),
        position=np.empty((most, 3)),
        vector=np.empty((3, most)),
        **flags,
    )


_WHOLE = room_for_rows([], np.zeros(0, bool), np.zeros(0, bool))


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
