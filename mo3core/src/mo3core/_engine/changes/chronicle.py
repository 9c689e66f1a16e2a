"""Noting the changes of a run for its trace."""

from collections.abc import Hashable, Mapping

import numpy as np

from mo3core._contract.ties import Ties, joined
from mo3core._engine.changes.rewiring import identity
from mo3core._engine.setup.wiring import Wiring
from mo3core._traces.story import LIMIT_COLUMNS, Story


class Chronicle:
    def __init__(self, wiring: Wiring) -> None:
        self._ties: dict[Hashable, list[tuple[float, Ties | None]]] = {}
        self._limits: list[tuple[float, ...]] = []
        self._sets = wiring.scenario.node_sets
        self.packages: set[str] = set()
        self.group_channels: dict[str, None] = {}
        self.note(wiring, 0.0)

    def note(self, wiring: Wiring, time: float) -> None:
        now: dict[Hashable, Ties] = {
            (identity(x.use), n): ties for x in wiring.rules for n, ties in enumerate(x.ties)
        }
        for key in {**self._ties, **now}:
            pieces = self._ties.setdefault(key, [(0.0, None)])
            if pieces[-1][1] is not now.get(key):
                pieces[:] = [*(x for x in pieces if x[0] < time), (time, now.get(key))]
        for was, each in zip(self._sets, wiring.scenario.node_sets, strict=True):
            if was.limits != each.limits:
                ids = each.ids.start, each.ids.stop
                self._limits.append((time, *ids, *each.limits._values))
        self._sets = wiring.scenario.node_sets
        for use in (x for cast in wiring.scenario._casts for x in cast.enabled):
            self.packages.add(use.package)
            if use.rule and isinstance(name := type(use.rule).group_channel, str):
                self.group_channels[name] = None

    def story(self, events: Mapping[str, float], end: float) -> Story:
        used = [pieces for pieces in self._ties.values() if any(ties for _, ties in pieces)]
        limits = np.array(self._limits, np.float64).reshape(-1, LIMIT_COLUMNS)
        return Story(tuple(joined(pieces, end) for pieces in used), dict(events), limits)
