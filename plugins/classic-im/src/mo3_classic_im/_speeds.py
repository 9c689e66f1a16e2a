"""The key `speed`, which all these models share."""

import attrs
import numpy as np

from mo3core import IndividualRule, Setup, parameter
from mo3core.kernels import Floats, uniform

_START_DRAW = 2**30  # beyond the draws that the models make in `prepare`


@attrs.frozen
class DrawsSpeeds(IndividualRule):
    dt_independent = True
    states_goals = True

    speed: float | tuple[float, float] | None = parameter(
        None,
        "The speed of a leg, or [lowest, highest] to draw it from. Default: the limits.",
        unit="m/s",
        at_least=0,
        drawn=False,
    )

    def _speeds(self, setup: Setup) -> tuple[Floats, Floats]:
        """The range for each node. Start speeds that are left open are drawn from it."""
        low, high = setup.speed_range(self.speed)
        if self.speed is not None:
            share = uniform(setup.key, np.arange(setup.count), _START_DRAW)
            setup.speed[:] = low + (high - low) * share
        return low, high
