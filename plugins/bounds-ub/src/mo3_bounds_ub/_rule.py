"""Upper bounds enforcement."""

import attrs
import numpy as np

from mo3core import BoundsRule, Setup, Step, warn
from mo3core.kernels import Struct
from mo3core.steering import within_limits


@attrs.frozen
class Bounds(BoundsRule):
    """Keeps speed, acceleration, turn and pitch rates, and climb and sink within the limits.

    It has no keys of its own. Put it last, and let it run at every step.
    """

    name = "bounds-ub"
    dt_independent = True
    runs_in_threads = True

    def prepare(self, setup: Setup) -> Struct:
        allowed = np.clip(setup.speed, setup.limits.min_speed, setup.limits.max_speed)
        given = ~setup.drawn["speed"] & ~setup.static & (setup.time == 0)
        outside = setup.nodes[(given & (allowed != setup.speed))[setup.nodes]]
        if len(outside):
            node = outside[0]
            warn(
                f"node {node} starts at {setup.speed[node]:g} m/s, outside its limits. "
                "The first step brings it within them at once."
            )
        setup.speed[:] = allowed
        return Struct()

    @staticmethod
    def kernel(step: Step, memory: Struct) -> None:
        # The guard's proof needs this rule to cut exactly as `within_limits` does. With one loop
        # for each component they vectorise, and the compiler drops the other two from each.
        speed, heading, elevation = step.speed, step.heading, step.elevation
        for node in step.nodes:
            asked = speed[node], heading[node], elevation[node]
            step.new_speed[node] = within_limits(step, node, asked)[0]
        for node in step.nodes:
            asked = speed[node], heading[node], elevation[node]
            step.new_heading[node] = within_limits(step, node, asked)[1]
        if step.space.dimensions == 3:
            for node in step.nodes:
                asked = speed[node], heading[node], elevation[node]
                step.new_elevation[node] = within_limits(step, node, asked)[2]
