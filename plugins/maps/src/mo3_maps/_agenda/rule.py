"""The rule agenda-im."""

import math
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from mo3_maps._agenda.keys import Clock, Entry, Point, Range, Source, seconds
from mo3_maps._agenda.timetable import Timetable, progress_at
from mo3_maps._agenda.visits import Agenda, Doings, keep_agenda
from mo3_maps._streets.base import edge_margin, moving_nodes
from mo3_maps._streets.mapped import source_of
from mo3_maps._streets.router import let_enter
from mo3core import (
    ArrayStep,
    IndividualRule,
    InputError,
    Setup,
    located,
    parameter,
    suggestion,
    warn,
)
from mo3core.kernels import Floats, Ints, uniform

_MOST_ENTRIES = 1000
_HABIT, _PARTY = range(2)  # an entry's draws


@attrs.frozen
class Day(IndividualRule):
    """Each node has its own home, workplace and so on, and goes through the same agenda every day.

    It says where to go, and when. Add street-oa for the way along streets, and riding-cm for buses.
    """

    name = "agenda-im"
    dt_independent = True
    yields_name = True
    states_goals = True
    lets_rest = True
    lasting = ("progress", "doings")

    places: dict[str, Path | Source | Point | tuple[Point, ...]] = parameter(
        doc="By name: points [x, y], a file, or a table with a file and, if wanted, tags and a "
        "count. Each node is dealt one of each, and keeps it.",
        unit="m",
        drawn=False,
    )
    agenda: tuple[Entry, ...] = parameter(
        doc="Tables with a place and, if wanted, until or stay, probability, days, speed, wander, "
        "pause, friends and absent.",
        drawn=False,
    )
    day: float = parameter(86400.0, "Its length.", unit="s", at_least=1)
    start: Clock = parameter(
        0.0, 'The time of day at which the trace begins, as in "06:00".', unit="s", at_least=0
    )
    speed: Range = parameter(
        (1.0, 1.5), "Of a trip, or [lowest, highest] to draw it from.", unit="m/s", above=0
    )
    pause_exponent: float = parameter(
        0.5, "Of the power law of pauses while wandering.", symbol="k", at_least=0.01, at_most=10
    )
    geographic: bool | None = parameter(
        None, "Whether WKT or GeoJSON holds degrees. Default: as for obstacles.", drawn=False
    )
    shift: Point = parameter((0.0, 0.0), "Added to all points of the files.", unit="m", drawn=False)

    kernel = staticmethod(keep_agenda)

    def prepare(self, setup: Setup) -> Agenda:
        if not 0 < len(self.agenda) <= _MOST_ENTRIES:
            raise InputError(f"give from 1 to {_MOST_ENTRIES} entries.", key="agenda")
        for row, entry in enumerate(self.agenda):
            if entry.place not in self.places:
                message = f"places has no '{entry.place}'. {suggestion(entry.place, self.places)}"
                raise InputError(message, key=f"agenda[{row}].place")
        count, members = setup.count, np.flatnonzero(moving_nodes(setup))
        friends = np.array([self._friends(setup, members, row) for row in range(len(self.agenda))])
        host = np.append(members, 0)[friends[..., 0]]
        table = self._timetable(setup, host)
        progress = progress_at(table, setup.time)
        spot, desk, radius = self._spots(setup, host)
        walls = setup.obstacle_index(0)
        if (walls.containing(desk[:, members].reshape(-1, 2)) >= 0).any():
            let_enter(setup)
        setup.position[members, :2] = desk[progress.entry[members], members]
        setup.speed[members] = np.where(setup.bounded, setup.limits.min_speed, 0.0)[members]
        setup.elevation[members] = 0.0
        if any(entry.absent for entry in self.agenda):
            setup.control_presence()
        kinds: dict[str, Any] = dict.fromkeys(("phase", "strolls", "tries", "missed"), np.int64)
        kinds |= {
            "is_at_desk": bool,
            "is_away": bool,
            "pause_ends": float,
            "set_out_from": (float, 2),
        }
        return Agenda(
            table=table,
            progress=progress,
            doings=Doings(**{name: np.zeros(count, kind) for name, kind in kinds.items()}),
            key=setup.key // 2,
            pause_exponent=self.pause_exponent,
            obstacles=walls,
            members=members,
            pause=np.array([np.full(2, x.pause, np.float64) for x in self.agenda]),
            is_absent=np.array([x.absent for x in self.agenda]),
            friends=friends,
            spot=spot,
            desk=desk,
            radius=radius,
            speed=np.array([setup.speed_range(x.speed or self.speed) for x in self.agenda]),
            is_vehicle=setup.node_array("following.is_vehicle", bool, False),
            goes_straight=setup.node_array("streets.goes_straight", bool, False),
        )

    def _friends(self, setup: Setup, members: Ints, row: int) -> Ints:
        """(N, 2): each node's party, as a slice of `members`."""
        fewest, most = np.minimum(np.full(2, self.agenda[row].friends), len(members) + 1)
        sizes = fewest + (most + 1 - fewest) * uniform(setup.key // 3, members, 2 * row + _PARTY)
        edges = np.minimum(np.cumsum([0, *sizes.astype(np.int64)]), len(members))
        party = np.searchsorted(edges, np.arange(len(members)), side="right")
        slices = np.zeros((setup.count, 2), np.int64)
        slices[members] = np.column_stack([edges[party - 1], edges[party]])
        return slices

    def _timetable(self, setup: Setup, host: Ints) -> Timetable:
        until, earliest = np.full(host.shape, np.nan), 0.0
        for row, entry in enumerate(self.agenda):
            if entry.until is not None:
                ends = entry.until if isinstance(entry.until, tuple) else (entry.until,) * 2
                low, high = (seconds(x, self.day, f"agenda[{row}].until") for x in ends)
                spread = high - low + self.day * (high < low)
                # One that ends before the last began is on the next day, as in a night shift.
                earliest = low + self.day * max(math.ceil((earliest - low - spread) / self.day), 0)
                habit = uniform(setup.key // 3, host[row], 2 * row + _HABIT)
                until[row] = earliest + spread * habit
        if self.agenda[-1].until is None and self.agenda[-1].stay is None:
            until[-1] = self.day
        days = [np.isin(range(1, 8), x.days or range(1, 8)) for x in self.agenda]
        return Timetable(
            key=setup.key // 5,
            day=self.day,
            midnight=setup.warmup - seconds(self.start, self.day, "start"),
            keeps_days=bool(np.isfinite(until).any()),
            stay=np.array([np.full(2, x.stay or 0, np.float64) for x in self.agenda]),
            probability=np.array([x.probability for x in self.agenda]),
            on_weekday=np.array(days),
            until=until,
            host=host,
        )

    def _spots(self, setup: Setup, host: Ints) -> tuple[Floats, Floats, Floats]:
        """For each entry and node: the place, the node's own point there, and how far it roams."""
        from mo3_maps._agenda.places import DRAWS, clear_about, deal

        dealt, nodes, rows = {}, np.arange(setup.count), []
        for number, (name, given) in enumerate(self.places.items()):
            with located(f"places.{name}"):
                shapes = self._shapes(setup, given)
            most, first = given.count if isinstance(given, Source) else None, number * (DRAWS + 2)
            spot, room = deal(shapes, most, setup.key, first, setup.count)
            shares = [uniform(setup.key, nodes, first + DRAWS + draw) for draw in range(2)]
            way = np.sqrt(shares[0]) * np.exp(1j * math.tau * shares[1])
            dealt[name] = (
                spot,
                room,
                clear_about(spot, setup),
                np.column_stack([way.real, way.imag]),
            )
        margin = edge_margin(setup) - 1e12 * (setup.area.boundary == "open")
        low, high = setup.area.low[:2] + margin, setup.area.high[:2] - margin
        for entry, hosts in zip(self.agenda, host, strict=True):
            spot, room, clear = (values[hosts] for values in dealt[entry.place][:3])
            radius = np.minimum(room, entry.wander)
            desk = spot + np.minimum(radius, clear)[:, None] * dealt[entry.place][3]
            is_inside = setup.obstacle_index(0).containing(spot) >= 0
            radius = np.where(is_inside, np.minimum(radius, clear), radius)
            rows.append((spot, np.clip(desk, low, high), radius))
        spots, desks, radii = (np.array(column) for column in zip(*rows, strict=True))
        return spots, desks, radii

    def _shapes(self, setup: Setup, given: Any) -> Any:
        from mo3_maps._agenda.places import shapes_from, shapes_of

        if isinstance(given, tuple):
            return shapes_of(given, setup)
        table = given if isinstance(given, Source) else Source(file=given)

        def read() -> tuple[Any, Point | None]:
            source = source_of(table.file, self.geographic, setup)
            return shapes_from(table, source, self.shift, setup), source.origin

        key = (Day, table.file, table.tags, self.geographic, self.shift, setup.extras.origin)
        shapes, setup.extras.origin = setup.shared(key, read)
        return shapes

    def let_go(self, step: ArrayStep) -> None:
        step.memory.goes_straight[step.nodes] = False

    def after_run(self, step: ArrayStep) -> None:
        if (missed := step.memory.doings.missed).any():
            warn(
                f"agenda-im: {missed.sum():,} trips did not get to their place, first one of node "
                f"{missed.nonzero()[0][0]}. Those nodes spent the time where they were. Use places "
                "that can be reached, and street-oa or navigate-oa to get round walls."
            )
