"""Circling a point or a node, or hovering over it."""

import cmath
import math

import attrs
import numpy as np

from mo3_flight_im._aircraft import (
    HEIGHT,
    SPEED,
    cruise_speeds,
    flying,
    heights,
    middle_and_size,
    start_at,
)
from mo3_flight_im._circling import MOST_TURN, Circle, fly, space_out
from mo3core import IndividualRule, InputError, Setup, parameter, suggestion, warn
from mo3core.kernels import Triple


@attrs.frozen
class Orbit(IndividualRule):
    """Circles a point or a moving node, with its nodes evenly spread. With radius 0 it hovers."""

    name = "orbit-im"
    yields_name = True
    dt_independent = True
    decides_alone = True

    center: tuple[float, float] | Triple | str | None = parameter(
        None,
        "A point, or the name of a set of one node. Default: the middle of the area.",
        unit="m",
        drawn=False,
    )
    radius: float | None = parameter(
        None, "Default: a quarter of the area's shorter side.", unit="m", at_least=0
    )
    speed: float | None = parameter(None, f"Relative to the center. {SPEED}", unit="m/s", above=0)
    height: float | None = parameter(None, HEIGHT, unit="m", drawn=False)
    clockwise: bool = parameter(False, "Turn right, not left.")

    survey = staticmethod(space_out)
    kernel = staticmethod(fly)

    def prepare(self, setup: Setup) -> Circle:
        (middle, size), nodes = middle_and_size(setup), flying(setup)
        leader, height, side = self._leader(setup), self.height, -1 if self.clockwise else 1
        if isinstance(self.center, tuple):
            middle = complex(*self.center[:2])
            if len(self.center) == 3 and height is None and not setup.level[nodes].any():
                height = self.center[2]
        radius = min(size.real, size.imag) / 4 if self.radius is None else self.radius
        self._check(setup, middle if leader < 0 else None, radius)
        speed, z = cruise_speeds(setup, self.speed), heights(setup, height)
        here = middle if leader < 0 else complex(*setup.position[leader, :2])
        for rank, node in enumerate(nodes.tolist()):
            angle = math.tau * rank / len(nodes)
            place, heading = here + cmath.rect(radius, angle), angle + side * math.pi / 2
            fastest = MOST_TURN * setup.limits.max_turn_rate[node] * radius
            start_at(setup, node, place, heading, min(speed[node], fastest))
        return Circle(
            center=np.array([middle.real, middle.imag]),
            leader=leader,
            leader_moves=bool(leader >= 0 and not setup.static[leader]),
            radius=float(radius),
            side=float(side),
            order=nodes.copy(),
            speed=speed,
            height=z,
            level=setup.level,
            bounded=setup.bounded,
            bearing=np.zeros(setup.count),
            behind=np.zeros(setup.count),
        )

    def _leader(self, setup: Setup) -> int:
        if not isinstance(self.center, str):
            return -1
        sets = {each.name: each.ids for each in setup.node_sets if each.name}
        if self.center not in sets:
            message = f"no node set is named '{self.center}'. {suggestion(self.center, sets)}"
        elif len(ids := sets[self.center]) > 1:
            message = f"'{self.center}' has {len(ids)} nodes. Put the one to circle in its own set."
        elif ids[0] in flying(setup):
            message = f"'{self.center}' cannot circle itself. Name the others in `nodes`."
        else:
            return ids[0]
        raise InputError(message, key="center")

    def _check(self, setup: Setup, point: complex | None, radius: float) -> None:
        area, limits, nodes = setup.area, setup.limits, flying(setup)
        if point is not None and area.boundary == "reflect" and setup.time == 0:
            place = np.array([point.real, point.imag])
            if (place - radius < area.low[:2]).any() or (place + radius > area.high[:2]).any():
                warn("orbit-im: the circle leaves the area. Lower radius, or widen [area].")
        tightest = limits.min_speed / np.maximum(MOST_TURN * limits.max_turn_rate, 1e-9)
        least = tightest[nodes[setup.bounded[nodes]]].max(initial=0)
        if 0 < 1.02 * radius < least and setup.time == 0:
            warn(f"orbit-im: some nodes cannot turn so tightly, and circle at {least:.3g} m.")
