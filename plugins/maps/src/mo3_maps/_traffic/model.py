"""The Intelligent Driver Model (Treiber, Hennecke and Helbing, 2000), and braking distances."""

import math

from mo3core import Step
from mo3core.kernels import Struct, inlined

HARD_BRAKING = 0.9  # of max_acceleration


class Driver(Struct):
    time_gap: float
    min_gap: float
    acceleration: float
    braking: float


@inlined
def crowding(driver: Driver, speed: float, gap: float, leader_speed: float) -> float:
    """The square of the gap that the driver wants, over the gap that there is."""
    closing = (speed - leader_speed) / (2 * math.sqrt(driver.acceleration * driver.braking))
    ratio = (driver.min_gap + max(speed * (driver.time_gap + closing), 0.0)) / max(gap, 1e-3)
    return ratio * ratio


@inlined
def next_speed(driver: Driver, speed: float, desired: float, crowded: float, dt: float) -> float:
    """Above its desired speed, a driver on a free road brakes no more than is comfortable."""
    share = speed / max(desired, 1e-9)
    free = (
        max(1 - (share * share) ** 2, -driver.braking / driver.acceleration) * driver.acceleration
    )
    free = min(free, (desired - speed) / dt) if free > 0 else max(free, (desired - speed) / dt)
    return max(speed + (free - driver.acceleration * crowded) * dt, 0.0)


@inlined
def speed_before(distance: float, speed_there: float, braking: float, dt: float) -> float:
    """The highest for this step from which braking reaches that speed within the distance."""
    lag = braking * dt
    return math.sqrt(lag * lag + speed_there * speed_there + 2 * braking * max(distance, 0.0)) - lag


@inlined
def safe_speed(step: Step, node: int, leader: int, room: float, leader_speed: float) -> float:
    """From which the node can stop within the room, however hard its leader brakes."""
    limit = step.limits.max_acceleration
    hardest = max(max(limit[leader], limit[node]), 1e-9)
    gain = max(leader_speed * (leader_speed / hardest - step.dt) / 2, 0.0)
    return speed_before(room + gain, 0.0, HARD_BRAKING * limit[node], step.dt)
