"""When samples are taken, and the room for them."""

from typing import Any

import numpy as np

from mo3core._basics.arrays import Floats, Ints
from mo3core._engine.setup.build import steps_per
from mo3core._engine.stepping.state import Engine, Samples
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


def samples_for(engine: Engine, steps: Any, rewinds: Any) -> Samples:
    rows, count = len(steps), engine.nodes.count
    return Samples(
        step=np.array(steps, np.int64),
        rewind=np.array(rewinds, np.float64),
        position=np.empty((rows, count, 3)),
        vector=np.empty((3, rows, count)),
        rebounded=np.empty((rows, count), bool),
        present=np.empty((rows * engine.presence.varies, count), bool),
        channels=np.empty((rows, len(engine.channels)), np.uint8),
    )
