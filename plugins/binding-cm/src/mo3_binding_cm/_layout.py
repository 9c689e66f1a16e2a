"""The keys that say who is bound to whom."""

import math
from pathlib import Path
from typing import Literal

import attrs
import numpy as np

from mo3_binding_cm._bindings import Bindings, from_edges, from_matrix, from_pattern
from mo3_binding_cm._files import read_bindings
from mo3core import InputError, Setup, located, parameter

Timeline = list[tuple[float, Bindings]]


@attrs.frozen(slots=False)
class Layout:
    group_size: int | tuple[int, ...] | None = parameter(
        None,
        "Splits the rule's nodes, in order, into groups of this size, or of these sizes. "
        "Default: one group.",
        at_least=1,
    )
    pattern: Literal["group", "leader", "pursue", "column", "nomadic", "none"] | None = parameter(
        None,
        'Bindings within each group. "group" (default): all to all. "leader": the same, but the '
        'first is free. "pursue": all to the first. "column": each to the one before. '
        '"nomadic": "leader" and "none" by turns.',
    )
    matrix: tuple[tuple[int, ...], ...] | None = parameter(
        None,
        "Row i has 1 in column j if i is bound to j; over the rule's nodes, or over all.",
        symbol="BM",
        at_least=0,
        at_most=1,
    )
    edges: tuple[tuple[int, int] | tuple[int, int, float], ...] | None = parameter(
        None, "One-way bindings by node id: [node, mate] or [node, mate, distance].", at_least=0
    )
    file: Path | None = parameter(
        None, "Matrices with nextSwitch lines, group settings, or a CSV with node,mate,distance."
    )
    setup: int | None = parameter(
        None, "Which set-up of a group settings file to use. Default: the first.", at_least=1
    )

    def timeline(self, setup: Setup) -> Timeline:
        """The bindings of every pattern but "nomadic", which the rule makes of two others."""
        given = [key for key in ("matrix", "edges", "file") if getattr(self, key) is not None]
        if self.group_size is not None:
            given.append("group_size")
        elif self.pattern is not None:
            given.append("pattern")
        if len(given) > 1:
            raise InputError(f"{given[0]} already gives the bindings. Keep one.", key=given[1])
        if self.setup is not None and self.file is None:
            raise InputError("this picks from a file. Add `file`, or remove it.", key="setup")
        if self.file is not None:
            return read_bindings(self.file, setup.count, setup.nodes, self.setup)
        with located(given[0] if given else ""):
            if self.matrix is not None:
                return [(0.0, from_matrix(setup.count, setup.nodes, self.matrix))]
            if self.edges is not None:
                return [(0.0, _edges(self.edges, setup.count))]
        starts = setup.groups(self.group_size)
        return [(0.0, from_pattern(setup.count, setup.nodes, starts, self.pattern or "group"))]


@attrs.frozen(slots=False)
class Phase(Layout):
    at: float = parameter(doc="The time from which these bindings hold.", unit="s", at_least=0)


def _edges(edges: tuple[tuple[float, ...], ...], count: int) -> Bindings:
    table = np.array([(*edge, math.nan)[:3] for edge in edges], np.float64).reshape(-1, 3)
    unknown = table[:, :2].max(axis=1) >= count
    if unknown.any():
        message = f"node ids run from 0 to {count - 1}. Correct this edge."
        raise InputError(message, key=f"[{unknown.argmax()}]")
    return from_edges(
        count, table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2]
    )


def scheduled(phases: tuple[Phase, ...], setup: Setup) -> Timeline:
    timeline = [(0.0, Layout(pattern="none").timeline(setup)[0][1])]
    made: dict[Layout, Bindings] = {}  # a long schedule mostly repeats a few layouts
    for index, phase in enumerate(phases):
        with located(f"schedule[{index}]"):
            if index and phase.at <= phases[index - 1].at:
                raise InputError("times must rise. Give a later one.", key="at")
            layout = attrs.evolve(phase, at=0)
            if layout not in made:
                if phase.pattern == "nomadic" or len(own := phase.timeline(setup)) > 1:
                    raise InputError("these bindings have a schedule of their own. Use them alone.")
                made[layout] = own[0][1]
        timeline.append((phase.at, made[layout]))
    return timeline
