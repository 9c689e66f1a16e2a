"""Correct rules in the forms that `mo3 new-plugin` does not write. `nox -s types` runs pyright."""

from typing import ClassVar

import attrs
import numpy as np

import mo3core
from mo3core.kernels import Floats, Struct, helper, uniform
from mo3core.steering import steer


class Memory(Struct):
    gain: float
    last: Floats


@helper
def twice(x: float) -> float:
    return 2 * x


@attrs.frozen
class Declared(mo3core.IndividualRule):
    name = "declared"
    dimensions = (2,)
    channels: ClassVar = {"last": float}

    gain: float = mo3core.parameter(1.0, "Any number.")

    def prepare(self, setup: mo3core.Setup) -> Memory:
        return Memory(gain=self.gain, last=setup.channels["last"])

    @staticmethod
    def kernel(step: mo3core.Step, memory: Memory) -> None:
        for node in step.nodes:
            memory.last[node] = twice(memory.gain) * uniform(step.key, node, 0)
            way = 1.0, step.position[node, 0], 0.0
            steer(step, node, way, step.limits.max_speed[node], True, False)


def count(step: mo3core.Step, memory: Struct) -> None:
    for node in step.nodes:
        memory.counts[node] += memory.amount


class Plain(mo3core.IndividualRule):
    name = "plain"
    kernel = staticmethod(count)

    def prepare(self, setup: mo3core.Setup) -> Struct:
        return Struct(amount=1.0, counts=np.zeros(setup.count))
