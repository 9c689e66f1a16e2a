"""Following smoothly: mates pull more and more as they get far, instead of all at once."""

import math

from mo3core import Step
from mo3core.geometry import offset
from mo3core.kernels import Triple, clamp, helper, inlined, to_polar, to_velocity, wrap_angle

_BEGINS = 0.4  # of the distance, from which a mate pulls
_STANDING = 0.05  # m/s


@inlined
def pull_of(step: Step, node: int, mate: int, reach: float) -> tuple[float, Triple]:
    """From 0 to 1; and the velocity that goes along with the mate, and closes in on it."""
    x, y, z = offset(step.space, step.position, node, mate)
    distance = max(math.sqrt(x * x + y * y + z * z), 1e-12)
    beyond = (distance / max(reach, 1e-12) - _BEGINS) / (1 - _BEGINS)
    closing = step.limits.max_speed[node] * clamp(beyond / 2, 0.0, 2.0) / distance
    east, north, up = to_velocity(
        step.previous_speed[mate], step.previous_heading[mate], step.previous_elevation[mate]
    )
    return clamp(beyond, 0.0, 1.0), (east + closing * x, north + closing * y, up + closing * z)


@helper
def blend(step: Step, node: int, share: float, pull: Triple) -> None:
    """Ask for this share of the pull, and for the rest of what the node wanted itself."""
    own = to_velocity((1 - share) * step.speed[node], step.heading[node], step.elevation[node])
    speed, heading, elevation = to_polar(
        own[0] + share * pull[0], own[1] + share * pull[1], own[2] + share * pull[2]
    )
    if speed < _STANDING:
        heading, elevation = step.previous_heading[node], step.previous_elevation[node]
    # It turns first, or it would swing wide.
    speed *= max(math.cos(wrap_angle(heading - step.previous_heading[node])), 0.2)
    step.new_speed[node] = min(speed, step.limits.max_speed[node])
    step.new_heading[node], step.new_elevation[node] = heading, elevation
