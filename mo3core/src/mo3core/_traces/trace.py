"""A trace: samples of every node's state, in memory or read chunk by chunk."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from mo3core._basics.arrays import Array, Flags, Floats, Ints
from mo3core._basics.capacity import check_memory
from mo3core._basics.errors import Mo3Error, located
from mo3core._basics.parameters import from_table
from mo3core._contract.node_sets import NodeSet
from mo3core._contract.ties import Ties, groups_at
from mo3core._scenario.pipeline import named_sets
from mo3core._traces.derived import resampled, selected
from mo3core._traces.grouping import Regrouping
from mo3core._traces.notebook import as_page
from mo3core._traces.source import CORE_TYPES, TOO_LARGE, Source, source_of
from mo3core._traces.story import Story
from mo3core._traces.stretches import stretch, time_of_event
from mo3core._traces.surroundings import node_sets_of, obstacles_on, values_by_node
from mo3core._traces.waypoints import Waypoints
from mo3core.geometry import Area, Obstacle
from mo3core.kernels import to_velocity


class Trace:
    """The samples of a run. Channels, such as `forced`, are attributes too.

    A trace from `open_trace` or `stream` reads an array only when it is first asked for,
    and `chunks` goes through it without holding it.

    Attributes:
        scenario: The resolved scenario, as `Scenario.to_dict` gives it.
        versions: The version of each package that took part.
    """

    def __init__(
        self,
        source: Source,
        *,
        scenario: Mapping[str, Any],
        versions: Mapping[str, str],
        arrays: Mapping[str, Array] | None = None,
    ) -> None:
        self._source = source
        self._arrays = dict(arrays or {})
        self.scenario = scenario
        self.versions = versions

    @property
    def time(self) -> Floats:
        """(T,), in s."""
        return self._array("time")

    @property
    def position(self) -> Floats:
        """(T, N, 3), in m."""
        return self._array("position")

    @property
    def speed(self) -> Floats:
        """(T, N), in m/s. Like the two angles, it is that with which the node arrived."""
        return self._array("speed")

    @property
    def heading(self) -> Floats:
        """(T, N), in rad."""
        return self._array("heading")

    @property
    def elevation(self) -> Floats:
        """(T, N), in rad."""
        return self._array("elevation")

    @property
    def rebounded(self) -> Flags:
        """(T, N): the node met the boundary since the previous sample."""
        return self._array("rebounded")

    @property
    def velocity(self) -> Floats:
        """(T, N, 3): the speed vector by its components, in m/s."""
        return np.stack(to_velocity(self.speed, self.heading, self.elevation), axis=-1)

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the (T, N) arrays that rules recorded."""
        return tuple(name for name in self._source.types if name not in CORE_TYPES)

    def __getitem__(self, name: str) -> Array:
        """Any of the arrays, by name."""
        return self._array(name)

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_") or name not in self._source.types:
            raise AttributeError(f"the trace has no '{name}'")
        return self._array(name)

    def __repr__(self) -> str:
        return f"<Trace of {self.node_count} nodes, {self.sample_count} samples>"

    def __reduce__(self) -> tuple[Any, ...]:
        return in_memory, (self.load()._arrays, *self._about)

    @property
    def _about(self) -> tuple[Any, ...]:
        source = self._source
        rest = self.waypoints, self.streets, source.files, source.story(), source.group_channels
        return self.scenario, self.versions, self.ties, *rest

    @property
    def sample_count(self) -> int:
        """T, the number of samples."""
        return self._source.sample_count

    @property
    def node_count(self) -> int:
        """N, the number of nodes."""
        return self._source.node_count

    @property
    def seed(self) -> int | None:
        """The seed of the run; None for an imported trace."""
        return self.scenario.get("seed")

    @cached_property
    def span(self) -> tuple[float, float]:
        """The first and the last time, in s."""
        if self._source.span:
            return self._source.span
        ends = [chunk["time"][[0, -1]].tolist() for chunk in self.chunks("time", rows=2**20)]
        return (ends[0][0], ends[-1][1]) if ends else (0.0, 0.0)

    @cached_property
    def node_names(self) -> list[str]:
        """What the nodes were called in an imported file, or before `select`; else their ids."""
        return [str(name) for name in self.scenario.get("node_names", range(self.node_count))]

    @property
    def ties(self) -> tuple[Ties, ...]:
        """Who was bound to whom, for each rule that says so when it is prepared."""
        return self._source.story().ties

    @property
    def events(self) -> dict[str, float]:
        """When each event fired, in s, by its name or else as "events[0]", the earliest first.

        A trace from `stream` whose scenario has events is run for this, and for `ties`, unless a
        pass has ended.
        """
        return dict(self._source.story().events)

    def limits_at(self, time: Floats) -> dict[str, Floats]:
        """The keys of Limits, each as (len(time), N); or as (1, N), if they never change.

        After a change, the looser of the old and the new value counts for as long as braking from
        the old `max_speed` takes, and for two samples more. What has no limit is infinite.

        Args:
            time: An array, in s.
        """
        slack = 2 * self.scenario.get("sample_period", 0.0)
        return self._source.story().limits_at(self.node_sets, time, slack)

    def ties_at(self, time: float) -> list[tuple[Ties, int]]:
        """All that hold at one time, each with its table: `ties`, and the groups that rules formed.

        Args:
            time: In s.
        """
        now = np.array([time])
        formed = [x.ties_after(int(x.changes_until(now)[0])) for x in self._regroupings]
        return [(ties, int(ties.table_at(now)[0])) for ties in (*self.ties, *formed)]

    @cached_property
    def _regroupings(self) -> list[Regrouping]:
        names = self._source.group_channels
        return [Regrouping(self.chunks("time", x), x, self.node_count) for x in names]

    def groups(self, time: Floats) -> Ints:
        """(len(time), N): for each node, the lowest id of those that ties join it to, or -1.

        While a rule has no bindings at all, its last groups still count. Groups that form as the
        run goes count only while they last.

        Args:
            time: An array, in s.
        """
        if not self._regroupings:
            return groups_at(self.ties, self.node_count, time)
        changes = np.column_stack([each.changes_until(time) for each in self._regroupings])
        groups = np.empty((len(time), self.node_count), np.int64)
        for row in np.unique(changes, axis=0):
            formed = tuple(map(Regrouping.ties_after, self._regroupings, row))
            then = (changes == row).all(axis=1)
            groups[then] = groups_at(self.ties + formed, self.node_count, time[then])
        return groups

    @property
    def waypoints(self) -> Waypoints | None:
        """Each node's own waypoints, if the trace was made from such."""
        return self._source.waypoints

    @property
    def streets(self) -> Floats | None:
        """(count, 2, 2): the straight pieces of the streets that rules followed, in m; or None."""
        return self._source.streets

    @cached_property
    def area(self) -> Area:
        """The Area."""
        return from_table(Area, self.scenario["area"])

    @cached_property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """Every Obstacle."""
        return tuple(from_table(Obstacle, each) for each in self.scenario.get("obstacles", ()))

    def obstacles_from(self, file: Path) -> tuple[Obstacle, ...]:
        """The obstacles of a map, placed as the trace's own would be.

        Args:
            file: Any that an `[[obstacles]]` table can name.
        """
        return obstacles_on(self.scenario, self.area, file)

    @cached_property
    def node_sets(self) -> tuple[NodeSet, ...]:
        """Every NodeSet."""
        return node_sets_of(self.scenario)

    def per_node(self, by_set: Mapping[str, float]) -> Floats:
        """(N,): for each node, the value of its set.

        Args:
            by_set: Values in any unit, by the names of node sets. "*" stands for all other sets.
        """
        return values_by_node(self.node_sets, by_set)

    def chunks(
        self, *names: str, rows: int | None = None, overlap: bool = False
    ) -> Iterator[Mapping[str, Array]]:
        """Go through the trace in chunks of consecutive samples, each a dict of arrays.

        Args:
            *names: The arrays to read. Default: all.
            rows: The most samples in a chunk. Default: about 50,000 over the number of nodes.
            overlap: Whether each chunk but the first also begins with the last sample before it.
        """
        return self._source.chunks(*names, rows=rows, overlap=overlap)

    def tracks(self) -> Iterator[Mapping[str, Array]] | None:
        """Go through a run node by node, without the samples that lie within a straight leg.

        This is far quicker than `chunks`, but needs a trace from `stream` whose nodes can rest. For
        any other it is None. Each block has a row for each sample that is kept, in the arrays
        `node`, `sample`, `time`, `position`, `speed`, `heading`, `elevation` and `rebounded`.
        """
        return self._source.tracks() if self._source.tracks else None

    def sparse_samples(self) -> Iterator[Mapping[str, Array]] | None:
        """Like `tracks`, but in order of time, for a run in which some rule has `lets_rest`.

        For any other trace it is None. Blocks also have `present`; `switched` where that differs
        from the sample before; and `stands_for`, the samples that have the row's vector, up to its
        own. While a node stays absent, it has no rows.
        """
        return self._source.sparse() if self._source.sparse else None

    def tables(self) -> Iterator[dict[str, Array]]:
        """The chunks as columns with a row for each sample and node, as in the CSV format."""
        nodes = np.arange(self.node_count)
        for chunk in self.chunks():
            time, position = chunk["time"], chunk["position"].reshape(-1, 3)
            yield {
                "time": np.repeat(time, len(nodes)),
                "node": np.tile(nodes, len(time)),
                **dict(zip("xyz", position.T, strict=True)),
                **{name: chunk[name].ravel() for name in (*list(CORE_TYPES)[2:], *self.channels)},
            }

    def to_pandas(self) -> Any:
        """A pandas DataFrame of `tables`."""
        try:
            import pandas
        except ImportError as error:
            raise Mo3Error("this needs pandas. Install it: pip install pandas") from error
        check_memory(3 * sum(map(self._source.size, self._source.types)), "the frame", TOO_LARGE)
        return pandas.concat([pandas.DataFrame(x) for x in self.tables()], ignore_index=True)

    def select(self, *node_sets: str) -> "Trace":
        """The trace of some nodes alone. Its ids count from 0 again.

        Args:
            *node_sets: The names of the sets to keep.
        """
        with located("nodes"):
            sets = named_sets(self.node_sets, list(node_sets))
        ids = np.concatenate([np.array(each.ids) for each in sets])
        tables = zip(self.scenario["nodes"], self.node_sets, strict=True)
        scenario = {
            **self.scenario,
            "nodes": [table for table, each in tables if each in sets],
            "node_names": [self.node_names[node] for node in ids],
        }
        return Trace(selected(self._source, ids), scenario=scenario, versions=self.versions)

    def between(
        self, start: float | str | None = None, until: float | str | None = None
    ) -> "Trace":
        """A stretch of the trace. Imported nodes that do not exist within it are left out.

        Args:
            start: Where it begins, in s or as an event's name. Time then counts from there.
                Default: at the first sample.
            until: Where it ends, in s of the whole trace or as an event's name. Default: at the
                last sample.
        """
        start, until = self._time_of(start, "start"), self._time_of(until, "until")
        source, scenario = stretch(self._source, self.scenario, self.area, self.span, start, until)
        return Trace(source, scenario=scenario, versions=self.versions)

    def _time_of(self, time: float | str | None, key: str) -> float | None:
        if not isinstance(time, str):
            return time
        return time_of_event(time, self.events, self.scenario, key)

    def resample(self, period: float) -> "Trace":
        """The trace at other times, with positions on the straight lines between its samples.

        Args:
            period: The time between the new samples, in s.
        """
        source = resampled(self._source, self.area, self.span, period)
        scenario = {**self.scenario, "sample_period": period}
        return Trace(source, scenario=scenario, versions=self.versions)

    def grouped(self, size: int) -> "Trace":
        """The same trace with other groups, whatever its ties were.

        Args:
            size: How many consecutive nodes make a group.
        """
        first = np.arange(self.node_count)[None] // size * size
        stop = np.minimum(first + size, self.node_count)
        ties = Ties(first=first, stop=stop, mates=np.arange(self.node_count))
        source = attrs.evolve(
            self._source,
            story=lambda: attrs.evolve(self._source.story(), ties=(ties,)),
            group_channels=(),
        )
        return Trace(source, scenario=self.scenario, versions=self.versions, arrays=self._arrays)

    def _repr_html_(self) -> str | None:
        """In a notebook, whatever format writes pages shows the trace."""
        return as_page(self)

    def load(self) -> "Trace":
        """The same trace with every array in memory."""
        self._load([name for name in self._source.types if name not in self._arrays])
        loaded = in_memory(self._arrays, *self._about)
        vars(loaded).update({k: x for k, x in vars(self).items() if k == "obstacles"})
        return loaded

    def _array(self, name: str) -> Array:
        if name not in self._arrays:
            self._load([name])
        return self._arrays[name]

    def _load(self, names: list[str]) -> None:
        if names:
            self._arrays.update(self._source.read(names))


def in_memory(
    arrays: Mapping[str, Array],
    scenario: Mapping[str, Any],
    versions: Mapping[str, str],
    ties: tuple[Ties, ...] = (),
    waypoints: Waypoints | None = None,
    streets: Floats | None = None,
    files: tuple[str, ...] = (),
    story: Story | None = None,
    group_channels: tuple[str, ...] = (),
) -> Trace:
    """Pickles call this, so arguments are only ever added at the end."""
    told = story or Story(ties)
    source = attrs.evolve(
        source_of(arrays),
        story=lambda: told,
        group_channels=group_channels,
        waypoints=waypoints,
        streets=streets,
        files=files,
    )
    return Trace(source, scenario=scenario, versions=versions, arrays=arrays)
