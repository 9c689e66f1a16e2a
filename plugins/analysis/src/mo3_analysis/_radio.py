"""What the radio sees, at each range: contacts, less what is blocked, and their figures."""

from typing import Any

import attrs
import numpy as np

from mo3_analysis._common.meter import Chunk, Meter, Subject
from mo3_analysis._common.paths import own_paths
from mo3_analysis._common.spans import Spans
from mo3_analysis._common.timeline import Timeline
from mo3_analysis._files import write_link_events, write_serving
from mo3_analysis._links.contacts import Contacts
from mo3_analysis._links.figures import Links
from mo3_analysis._links.nearby import pairs_in_range
from mo3_analysis._links.serving import Serving
from mo3_analysis._options import ranges_of
from mo3_analysis._sight.blockage import Blockage
from mo3_analysis._sight.bodies import Bodies, Shadows
from mo3_analysis._sight.lines import Sight
from mo3_analysis._sight.shadows import Scene
from mo3_analysis._sight.walls import Walls, make_walls
from mo3core import InputError, Trace, located, suggestion, warn
from mo3core.kernels import Flags, Ints


class Radio(Meter):
    metrics = (*Links.metrics, *Blockage.metrics, *Serving.metrics)
    details = (*Links.details, *Blockage.details, *Serving.details)

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        trace, options = self.trace, self.options
        self.timeline = Timeline(trace, options.interval)
        self.is_station = _stations(trace, options.stations)
        self.lifts = np.zeros((trace.node_count, 3))
        self.lifts[:, 2] = options.antenna_height or 0
        if options.station_height is not None:
            self.lifts[self.is_station, 2] = options.station_height
        self.points = points = subject.points
        if points and self.lifts.any():
            self.points = attrs.evolve(points, position=points.position + self.lifts[points.node])
        self.own_paths = own_paths(trace, self.points)
        given = (trace.area.z, options.antenna_height, options.station_height)
        self.has_heights = any(x is not None for x in given)
        self.bodies = None
        if options.bodies:
            self.bodies = Bodies(trace, options, self.is_station, self.has_heights)
        self.walls = self._walls() if options.line_of_sight else None
        self.networks = [_Network(self, each) for each in ranges_of(options)]

    def _walls(self) -> Walls:
        area, reach = self.trace.area, max(ranges_of(self.options))
        if area.space().wraps_cells:
            message = "lines are not followed round cells that wrap. Leave this out."
            raise InputError(message, key="line_of_sight")
        if self.subject.obstacles is None and not self.bodies:
            warn(
                "the trace knows no obstacles, so every line is free. Give a map with --obstacles."
            )
        half = (area.high - area.low)[: area.dimensions].min() / 2
        if area.boundary == "wrap" and reach > half:
            raise InputError(
                f"a line of sight may span half of an area that wraps. Give {half:g} m or less.",
                key="range",
            )
        return make_walls(self.subject.obstacles or (), area, self.has_heights, reach)

    def add(self, chunk: Chunk) -> None:
        if self.trace.sample_count == 1:
            chunk = chunk.as_interval()
        if len(chunk.time) == 1:
            return
        lifts, scene = self.lifts, None
        if self.bodies:
            lifts = lifts + self.bodies.to_antennas(chunk)
            scene = self.bodies.scene(chunk, lifts)
        if lifts.any():
            arrays = {**chunk.arrays, "position": chunk.position + lifts}
            chunk = Chunk(arrays, chunk.area, chunk.is_first, self.own_paths)
        for each in self.networks:
            each.add(chunk, scene)

    def result(self) -> dict[str, Any]:
        found = [each.result() for each in self.networks]
        return found[0] if len(found) == 1 else {"ranges": found}


def _stations(trace: Trace, name: str | None) -> Flags:
    chosen, sets = np.zeros(trace.node_count, bool), [x for x in trace.node_sets if x.name]
    for each in sets:
        chosen[each.ids] = each.name == name
    if name is not None and not chosen.any():
        hint = "Give the stations a named set in a scenario; replay-im can bring in a recording."
        hint = suggestion(name, [str(x.name) for x in sets]) if sets else hint
        raise InputError(f"there is no node set '{name}'. {hint}", key="stations")
    return chosen


class _Network:
    """The figures at one range. Only those that are wanted are worked out."""

    def __init__(self, radio: Radio, radio_range: float) -> None:
        subject, options, timeline = radio.subject, radio.options, radio.timeline
        self.radio, self.range, space = radio, radio_range, radio.trace.area.space()
        self.sight = radio.walls and Sight(radio.walls, space)
        self.shadows = Shadows(radio.trace, radio_range, float(radio.lifts.max()))
        self.links = self.blockage = self.serving = None
        if subject.wants(*Links.metrics, *Links.details):
            self.links = Links(subject, timeline)
        if self.sight and subject.wants(*Blockage.metrics, *Blockage.details, "over_time"):
            self.blockage = Blockage(radio_range, space, timeline, subject.wants("los_probability"))
        is_wanted = subject.wants(*Serving.metrics, *Serving.details, "over_time")
        if options.stations is not None and is_wanted:
            self.serving = Serving(radio.is_station, space, timeline, options)
        ranges = np.full(radio.trace.node_count, radio_range)
        if isinstance(options.range, dict):
            with located("range"):
                ranges = radio.trace.per_node(options.range)
        needs_all = not options.stations or (self.links and not options.stations_only)
        pairs = pairs_in_range(ranges, None if needs_all else radio.is_station)
        self.contacts = Contacts(radio.trace, pairs, radio.points)

    def _to_stations(self, spans: Spans) -> Ints | slice:
        """The rows of pairs of a station and another node; without stations, all."""
        if self.radio.options.stations is None:
            return slice(None)
        is_station = self.radio.is_station
        node, other = np.divmod(spans.pair, len(is_station))
        return np.flatnonzero(is_station[node] != is_station[other])

    def add(self, chunk: Chunk, scene: Scene | None) -> None:
        spans = self.contacts.add(chunk)
        if self.sight:
            pieces, is_blocked = self.sight.split(spans, chunk.paths, *chunk.time[[0, -1]])
            if scene:
                pieces, is_blocked = self.shadows.split(pieces, is_blocked, scene)
            spans = pieces[~is_blocked]
            if self.blockage:
                rows = self._to_stations(pieces)
                self.blockage.add(chunk, pieces[rows], is_blocked[rows])
        if self.links:
            self.links.add(chunk, spans)
        if self.serving:
            self.serving.add(chunk, spans[self._to_stations(spans)])

    def result(self) -> dict[str, Any]:
        options, found = self.radio.options, dict[str, Any](range=self.range)
        found |= {"set_ranges": options.range} if isinstance(options.range, dict) else {}
        over_time = {"time": self.radio.timeline.edges[:-1].tolist()}
        for part in (self.links, self.blockage, self.serving):
            found |= part.result() if part else {}
            over_time |= found.pop("over_time", {})
        if self.links and (options.events or options.contacts):
            write_link_events(self.links.whole, self.radio.trace.node_count, options)
        if self.serving and options.serving:
            write_serving(options.serving, *self.serving.services)
        return found | {"over_time": over_time}
