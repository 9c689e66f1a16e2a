"""Visitors who arrive, stay and leave."""

import math
from typing import Literal

import attrs
import numpy as np

from mo3_arrivals_im._doors import ARRIVED, COUNTS, NOBODY, TURNED_AWAY, Doors, let_in
from mo3_arrivals_im._visits import Visits, see_out
from mo3core import (
    ArrayStep,
    Destinations,
    IndividualRule,
    InputError,
    Setup,
    Step,
    parameter,
    warn,
)
from mo3core.kernels import Floats, Ints, Triple, uniform

Point = tuple[float, float] | Triple
_BINS = 1024  # into which a run is cut, to tell how many ids were lacking at once
_NEVER = 1e13  # s
_LONG_QUEUE = 10


@attrs.frozen
class Arrivals(IndividualRule):
    """Lets visitors arrive at random, and sends each to an exit when its stay is over.

    Its nodes are the ids that visitors get, and are absent at first. Put it after the model that
    moves them while they stay. An event that changes `stay` changes it for those who are there.
    """

    name = "arrivals-im"
    dt_independent = True
    yields_name = True
    lasting = ("exit", "least_distance", "gained_at")

    rate: float | tuple[tuple[float, float], ...] = parameter(
        0.1,
        "Arrivals a second, as a Poisson process. Or [[time, rate], ...], each from its time on.",
        symbol="λ",
        at_least=0,
        drawn=False,
    )
    stay: float | tuple[float, float] = parameter(
        (60.0, 300.0),
        "The time until a visitor makes for an exit, or [shortest, longest].",
        unit="s",
        at_least=0,
    )
    entries: tuple[Point, ...] | None = parameter(
        None, "Points [x, y], which are picked alike. Default: anywhere.", unit="m", drawn=False
    )
    exits: tuple[Point, ...] | None = parameter(
        None,
        "Default: the entries. With neither, a visitor vanishes where it is.",
        unit="m",
        drawn=False,
    )
    exit_choice: Literal["nearest", "random"] = parameter(
        "nearest", 'The "nearest" exit in a straight line, or a "random" one.'
    )
    spread: float = parameter(
        0.0,
        "Visitors appear within this distance of an entry, and vanish within it of an exit, or "
        "within 0.5 m.",
        unit="m",
        at_least=0,
    )
    speed: float | tuple[float, float] | None = parameter(
        None,
        "On the way out, or [lowest, highest]. Default: halfway between the limits.",
        unit="m/s",
        above=0,
        drawn=False,
    )
    reaction_time: float | tuple[float, float] = parameter(
        0.0,
        "If an event ends a stay, how long the visitor takes to set out, or [shortest, longest].",
        unit="s",
        at_least=0,
    )
    reuse: bool = parameter(True, "Whether an id may come again. If not, each id is one visitor.")

    def prepare(self, setup: Setup) -> Visits:
        shortest_stay, longest_stay = _ends(self.stay, "stay")
        quickest, slowest = _ends(self.reaction_time, "reaction_time")
        ids = setup.nodes[~setup.static[setup.nodes]]
        entries = _points(setup, ids, self.entries, "entries")
        exits = entries if self.exits is None else _points(setup, ids, self.exits, "exits")
        setup.control_presence(ids)
        _tell_routers(setup, ids, entries, exits[: len(self.exits or ())])
        low, high = setup.speed_range(self.speed)
        low, high = ((low + high) / 2,) * 2 if self.speed is None else (low, high)
        way_out = np.hypot(*(setup.area.high - setup.area.low)[:2]) / 2 * (len(exits) > 0)
        way_out /= max(high[ids].max(initial=0), 0.1)
        everyone, earlier = np.arange(setup.count), setup.earlier_memory
        came_at = np.full(setup.count, setup.time)
        shares = uniform(setup.key, everyone[:, None], np.arange(1, 3))
        not_before = setup.time + quickest + (slowest - quickest) * uniform(setup.key, everyone, 3)
        if earlier:
            known = earlier.doors.ids
            came_at[known], shares[known] = earlier.came_at[known], earlier.shares[known]
            not_before[known] = np.minimum(not_before, earlier.leaves_at)[known]
            is_same = (shortest_stay, longest_stay) == (earlier.shortest_stay, earlier.longest_stay)
            not_before[known] = earlier.leaves_at[known] if is_same else not_before[known]
        stay = shortest_stay + (longest_stay - shortest_stay) * shares[:, 0]
        return Visits(
            doors=self._doors(setup, ids, entries, (shortest_stay + longest_stay) / 2 + way_out),
            exits=exits,
            to_nearest=self.exit_choice == "nearest",
            shortest_stay=shortest_stay,
            longest_stay=longest_stay,
            came_at=came_at,
            shares=shares,
            leaves_at=np.maximum(came_at + stay, not_before),
            exit=np.full(setup.count, NOBODY),
            least_distance=np.zeros(setup.count),
            gained_at=np.full(setup.count, setup.time),
            is_there=setup.node_array("goals.is_there", bool, False),
            kept_off=earlier.kept_off if earlier else np.zeros(setup.count, np.int64),
            lowest_speed=low,
            highest_speed=high,
            bounded=setup.bounded,
            level=setup.level,
        )

    def _doors(self, setup: Setup, ids: Ints, entries: Floats, visit_time: float) -> Doors:
        times, rates = self._rates(setup)
        # If the rule runs once for each zone, each gets its share of the arrivals.
        moving = sum(
            len(x.ids) for x in setup.node_sets if x.ids[0] in setup.nodes and not x.static
        )
        rates = rates * len(ids) / max(moving, 1)
        doors = Doors(
            times=times,
            totals=np.append(0, np.cumsum(rates * np.diff(times))),
            entries=entries,
            spread=self.spread,
            reuses=self.reuse,
            ids=ids,
            level=setup.level,
            free=setup.free_space(),
            visit_time=float(visit_time),
            bin_time=max(setup.duration, setup.dt) / _BINS,
            credit=-np.log1p(-uniform(setup.key, np.append(ids, 0)[:1], 0)),
            counts=np.zeros(len(COUNTS), np.int64),
            lacking=np.zeros(_BINS, np.int64),
            queued=np.zeros(max(len(entries), 1), np.int64),
            first_in_line=np.full(max(len(entries), 1), NOBODY),
        )
        if setup.earlier_memory:
            earlier: Doors = setup.earlier_memory.doors
            doors.credit[:], doors.counts[:] = earlier.credit, earlier.counts
            doors.lacking[:] = earlier.lacking
            if rates.any():  # Otherwise the doors are shut, for those who wait too.
                entry = np.arange(len(earlier.queued)) % len(doors.queued)
                np.add.at(doors.queued, entry, earlier.queued)
        return doors

    def _rates(self, setup: Setup) -> tuple[Floats, Floats]:
        """The rule's times from 0 to the end of time, and the rate between each and the next."""
        table = np.array(
            self.rate if isinstance(self.rate, tuple) else [(0, self.rate)], np.float64
        )
        if not len(table) or (np.diff(table[:, 0]) <= 0).any():
            raise InputError("give [[time, rate], ...], with times that rise.", key="rate")
        if table[:, 1].max() * setup.period > 1e6:
            raise InputError("that is over a million visitors a step. Lower it.", key="rate")
        if table[0, 0] > 0:
            table = np.vstack([(0, 0), table])
        return np.r_[0, table[1:, 0] + setup.warmup, _NEVER], table[:, 1]

    def after_run(self, step: ArrayStep) -> None:
        doors: Doors = step.memory.doors
        arrived, lost = doors.counts[ARRIVED], doors.counts[TURNED_AWAY]
        if lost:
            needed = len(doors.ids) + (doors.lacking.max() if doors.reuses else lost)
            needed += math.ceil(2 * math.sqrt(needed)) * doors.reuses  # Stays differ by chance.
            warn(
                f"arrivals-im: {lost} of {arrived} visitors found no free id, and never came. Its "
                f"{len(doors.ids)} nodes are too few: it needs {'about ' * doors.reuses}{needed}. "
                "Raise count."
            )
        if kept_off := step.memory.kept_off.sum():
            warn(
                f"arrivals-im: other rules kept {kept_off} visitors off their exit, so they "
                "vanished near it. Move the exits away from obstacles, or give them a spread."
            )
        if (queued := doors.queued.sum()) >= _LONG_QUEUE:
            warn(
                f"arrivals-im: at the end, {queued} of {arrived} visitors are still waiting for "
                "room at an entry. Add entries, give them a spread, or lower the rate."
            )

    @staticmethod
    def survey(step: Step, visits: Visits) -> None:
        let_in(step, visits.doors)

    kernel = staticmethod(see_out)


def _ends(value: float | tuple[float, float], key: str) -> tuple[float, float]:
    low, high = np.broadcast_to(value, 2).tolist()
    if low > high:
        raise InputError("the first value is above the second. Swap them.", key=key)
    return low, high


def _points(setup: Setup, ids: Ints, given: tuple[Point, ...] | None, key: str) -> Floats:
    if given == ():
        raise InputError("the list is empty. Give a point, or remove the key.", key=key)
    area, is_level = setup.area, setup.level[ids].all()
    points = np.array([(*point, math.nan)[:3] for point in given or ()]).reshape(-1, 3)
    for row, point in enumerate(points):
        if area.dimensions == 2 and abs(point[2]) > 0:
            raise InputError("the area is flat. Give [x, y].", key=f"{key}[{row}]")
        if area.dimensions == 3 and math.isnan(point[2]) and not is_level:
            raise InputError("give [x, y, z], or give the set an altitude.", key=f"{key}[{row}]")
        point[2] = 0.0 if area.dimensions == 2 else math.nan if is_level else point[2]
        if (point < area.low).any() or (point > area.high).any():
            raise InputError(
                "it is outside the area. Move it, or widen [area].", key=f"{key}[{row}]"
            )
    if (
        len(ids)
        and (blocked := setup.obstacle_index(0).containing(_for(setup, ids[0], points)) >= 0).any()
    ):
        message = "it is in an obstacle, or outside the nodes' region. Move it."
        raise InputError(message, key=f"{key}[{blocked.argmax()}]")
    return points


def _for(setup: Setup, node: int, points: Floats) -> Floats:
    return np.where(np.isnan(points), setup.position[node, 2], points)


def _tell_routers(setup: Setup, ids: Ints, entries: Floats, exits: Floats) -> None:
    """One node stands for all: if it can get to every door, there are ways between them all."""
    if not (len(ids) and len(points := np.vstack([entries, exits]))):
        return

    def error(row: int, message: str) -> InputError:
        key = f"entries[{row}]" if row < len(entries) else f"exits[{row - len(entries)}]"
        return InputError(f"arrivals-im's {key}: {message}")

    first, stop = np.zeros((2, setup.count), np.int64)
    stop[ids[0]] = len(points)
    given = Destinations(first=first, stop=stop, points=_for(setup, ids[0], points), error=error)
    setup.destinations.append(given)
