"""A scenario: everything that decides a run, checked and with its defaults filled in."""

import copy
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import tomli_w

from mo3core._basics.errors import InputError, located
from mo3core._basics.parameters import from_table, parameter, to_table
from mo3core._contract.ground import Ground
from mo3core._contract.node_sets import Limits, NodeSet
from mo3core._contract.registry import registry
from mo3core._contract.rule import Rule
from mo3core._scenario.changes import Cast, changeable_part
from mo3core._scenario.events import EventConfig, EventTable, read_events, rehearse, with_events
from mo3core._scenario.node_sets import GivenStart, NodeTable, read_node_set
from mo3core._scenario.obstacles import Origin, read_obstacles, read_walkable, walls_about
from mo3core._scenario.overrides import with_overrides
from mo3core._scenario.pipeline import CommonKeys, RuleConfig, check_period, read_rules
from mo3core.files import files_read, map_paths
from mo3core.files._inputs import note_input
from mo3core.geometry import Area, Obstacle, ObstacleFile

MOST_STEPS = 10**12
STEP_TOLERANCE = 1e-6  # in steps: 0.3 / 0.1 must count as 3


@attrs.frozen(kw_only=True)
class TopTable:
    duration: float = parameter(doc="The seconds to simulate.", unit="s", at_least=0)
    warmup: float = parameter(0.0, "This much is run first, and dropped.", unit="s", at_least=0)
    dt: float = parameter(0.1, "The time step.", unit="s", at_least=1e-9)
    seed: int | None = parameter(None, "Default: each run draws its own.", at_least=0)
    sample_period: float | None = parameter(
        None, "The time between samples. Default: dt.", unit="s", above=0
    )
    hold_requests: bool = parameter(True, "Ask again for what a bounds rule has cut.")
    origin: Origin | None = parameter(None, "The longitude and latitude of (0, 0), in degrees.")
    area: Area = parameter(doc="An [area] table with x = [0, 200] and y = [0, 200].")
    limits: Limits = parameter(Limits(), "What nodes can physically do, unless their set says.")
    nodes: Any = parameter(doc="A [[nodes]] table with a count.", form=list[NodeTable])
    obstacles: Any = parameter((), "Shapes, or files of them.", form=list[Obstacle | ObstacleFile])
    rules: Any = parameter((), "They act in this order.", form=list[CommonKeys])
    events: Any = parameter((), "Changes in mid-run.", form=list[EventTable])


@attrs.frozen(kw_only=True, eq=False)
class Scenario:
    """Made by `load_scenario` or `Scenario.from_dict`, and never changed afterwards.

    Attributes:
        duration: In s.
        warmup: The time that is run first and dropped, in s.
        dt: The time step, in s.
        seed: None if each run draws its own.
        sample_period: The time between samples, in s.
        hold_requests: Whether the engine asks again for what a bounds rule cut.
        area: The Area.
        limits: The Limits of node sets that state none.
        node_sets: Every NodeSet.
        obstacles: Every Obstacle, those from files too.
        origin: The longitude and latitude of (0, 0) in degrees, if the scenario is on a map.
        file: Where it was loaded from.
    """

    duration: float
    warmup: float = 0.0
    dt: float
    seed: int | None
    sample_period: float
    hold_requests: bool
    area: Area
    limits: Limits
    node_sets: tuple[NodeSet, ...]
    obstacles: tuple[Obstacle, ...]
    origin: Origin | None
    file: Path | None
    _starts: tuple[GivenStart, ...] = attrs.field(repr=False)
    _rules: tuple[RuleConfig, ...] = attrs.field(repr=False)
    _source: Mapping[str, Any] = attrs.field(repr=False)
    _folder: Path = attrs.field(repr=False)
    _files: tuple[str, ...] = attrs.field(default=(), repr=False)  # read for obstacles and starts
    _cast: Cast = attrs.field(repr=False)
    _events: tuple[EventConfig, ...] = attrs.field(default=(), repr=False)
    _stages: tuple[tuple[EventConfig, Cast], ...] = attrs.field(default=(), repr=False)
    _ground: Ground = attrs.field(init=False, repr=False)

    @_cast.default
    def _first_cast(self) -> Cast:
        return Cast(
            table=changeable_part(self._source),
            node_sets=self.node_sets,
            rules=self._rules,
            area=self.area,
            dt=self.dt,
            folder=self._folder,
        )

    @_ground.default
    def _new_ground(self) -> Ground:
        return Ground(self.area, self.obstacles, _enclosures)

    @property
    def _casts(self) -> list[Cast]:
        """The first, and one after each event, in the order of `rehearse`."""
        return [self._cast, *(cast for _, cast in self._stages)]

    def _with_cast(self, cast: Cast) -> "Scenario":
        """The scenario as a run has changed it. It shares what was worked out for this one."""
        changed = copy.copy(self)
        for name, value in ("_cast", cast), ("_rules", cast.rules), ("node_sets", cast.node_sets):
            object.__setattr__(changed, name, value)
        return changed

    def _ground_of(self, *node_sets: NodeSet) -> Ground:
        """As these sets meet it, if they have one zone."""
        first, *others = node_sets
        if not first._zone or any(each._zone != first._zone for each in others):
            return self._ground

        def make() -> Ground:
            walls = walls_about([first.region] if first.region else [], self.area, "the region")
            finder = _enclosures if self.obstacles else None
            return Ground(self.area, self.obstacles + walls, finder, first)

        return self._ground.shared((Ground, *first._zone.items()), make)

    def _with_seed(self, seed: int) -> "Scenario":
        """It shares what was worked out for this one."""
        seeded = copy.copy(self)
        object.__setattr__(seeded, "seed", seed)
        object.__setattr__(seeded, "_source", with_overrides(self._source, {"seed": seed}))
        return seeded

    @property
    def _warmup_steps(self) -> int:
        return _whole(self.warmup, self.dt)

    @staticmethod
    def from_dict(table: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> "Scenario":
        """A scenario from the keys of a scenario file.

        Args:
            table: The keys. Lists may be NumPy arrays, and `use` may be a rule class that no plugin
                provides.
            folder: Where relative paths start.
        """
        return build_scenario(table, Path(folder).absolute(), None)

    def replace(self, overrides: Mapping[str, Any]) -> "Scenario":
        """A copy with other values.

        Args:
            overrides: Named as for `--set`: `{"rules.binding-cm.distance": 20}`. None removes a
                key. A new `use` drops the old rule's keys that the new one does not take.
        """
        return build_scenario(with_overrides(self._source, overrides), self._folder, self.file)

    def to_dict(self) -> dict[str, Any]:
        """Every key with its value, defaults included, in plain types.

        Only those defaults are left out that would keep an event from having its effect.
        """
        names = ["duration", "warmup", "dt", "seed", "sample_period", "hold_requests"]
        names += ["origin", "area", "limits"]
        nodes = [
            {"name": each.name, "count": len(each.ids), "static": each.static}
            | {"limits": each.limits}
            | each._zone
            | {"present": each.present, "size": each.size}
            | start.to_table()
            for each, start in zip(self.node_sets, self._starts, strict=True)
        ]
        rules = [use.to_table() for use in self._rules]
        lists = {"nodes": nodes, "obstacles": self.obstacles, "rules": rules}
        table = dict(to_table({name: getattr(self, name) for name in names} | lists))
        return with_events(table, self._events, self._casts) if self._events else table

    def to_toml(self) -> str:
        """`to_dict` as the text of a scenario file."""
        return tomli_w.dumps(self.to_dict())

    @property
    def rule_classes(self) -> tuple[type[Rule] | None, ...]:
        """The class of each rule in order, or None for one that is disabled."""
        return tuple(None if use.rule is None else type(use.rule) for use in self._rules)

    @property
    def event_classes(self) -> tuple[type, ...]:
        """The classes of its events' conditions, and of the rules that only events bring in."""
        rules = [type(use.rule) for cast in self._casts for use in cast.enabled]
        conditions = [type(event.when.condition) for event in self._events if event.when]
        return tuple(x for x in dict.fromkeys([*conditions, *rules]) if x not in self.rule_classes)

    @property
    def node_count(self) -> int:
        """The number of nodes."""
        return self.node_sets[-1].ids.stop

    @property
    def step_count(self) -> int:
        """The number of steps after the warm-up. The last may end after `duration`."""
        return _whole(self.duration, self.dt)

    @property
    def sample_count(self) -> int:
        """The number of samples in its trace."""
        return _whole(self.duration, self.sample_period) + 1


def _whole(duration: float, period: float) -> int:
    return max(math.ceil(duration / period * (1 - 1e-15) - STEP_TOLERANCE), int(duration > 0))


def build_scenario(table: Mapping[str, Any], folder: Path, file: Path | None) -> Scenario:
    with located(file=file), files_read() as files:
        plain, walls, origin = read_walkable(table, folder)
        top = from_table(TopTable, plain)
        if (steps := (top.warmup + top.duration) / top.dt) > MOST_STEPS:
            raise InputError(
                f"{steps:.3g} steps are more than the limit of {MOST_STEPS:.0e}. "
                "Shorten it, or raise dt.",
                key="warmup" if top.warmup > top.duration else "duration",
            )
        with located("sample_period"):
            check_period(top.sample_period or top.dt, top.dt)
        node_sets, starts = _node_sets(top, folder)
        tables = _tables(top.obstacles, "obstacles")
        obstacles, origin = read_obstacles(tables, top.area, top.origin or origin, folder)
        obstacles += walls_about(walls, top.area)
        rules = read_rules(_tables(top.rules, "rules"), node_sets, top.area, top.dt, folder)
    scenario = Scenario(
        duration=top.duration,
        warmup=top.warmup,
        dt=top.dt,
        seed=top.seed,
        sample_period=top.sample_period or top.dt,
        hold_requests=top.hold_requests,
        area=top.area,
        limits=top.limits,
        node_sets=node_sets,
        obstacles=obstacles,
        origin=origin,
        file=file,
        starts=starts,
        rules=rules,
        source=with_overrides(table, {}),
        folder=folder,
        files=tuple(sorted(map(str, files))),
    )
    with located(file=file):
        events = read_events(_tables(top.events, "events"), scenario._cast)
        stages = tuple(rehearse(events, scenario._cast))
    ever = [*rules, *(use for _, cast in stages for use in cast.rules)]
    map_paths([*(x.to_table() for x in ever), *(x.to_table() for x in events)], note_input)
    return attrs.evolve(scenario, events=events, stages=stages)


def _tables(value: object, key: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"expected a list of tables. Begin each with [[{key}]].", key=key)
    return list(value)


def _node_sets(top: TopTable, folder: Path) -> tuple[tuple[NodeSet, ...], tuple[GivenStart, ...]]:
    sets: list[NodeSet] = []
    starts, names = [], set()
    for index, table in enumerate(_tables(top.nodes, "nodes")):
        with located(f"nodes[{index}]"):
            first_id = sets[-1].ids.stop if sets else 0
            each, start = read_node_set(table, first_id, top.limits, top.area, folder)
            if each.name is not None and each.name in names:
                raise InputError(f"'{each.name}' is taken. Choose another name.", key="name")
        names.add(each.name)
        sets.append(each)
        starts.append(start)
    if not sets:
        raise InputError("there are none. Add a [[nodes]] table with a count.", key="nodes")
    return tuple(sets), tuple(starts)


def _enclosures(area: Area, obstacles: Sequence[Obstacle]) -> list[Obstacle]:
    return [x for each in registry().all("enclosure finder") for x in each.item(area, obstacles)]
