"""What happened in a run besides movement: its bindings, its events, and changes of limits."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mo3core._basics.arrays import Floats, Ints
from mo3core._contract.node_sets import Limits, NodeSet, limit_table
from mo3core._contract.ties import Ties

LIMIT_KEYS = tuple(attrs.fields_dict(Limits))
LIMIT_COLUMNS = 3 + len(LIMIT_KEYS)


def limit_rows(rows: Any) -> Floats:
    """`Story.limits` from stored rows, which may be from before there were climb limits."""
    table = np.array(rows, np.float64, ndmin=2) if len(rows) else np.zeros((0, LIMIT_COLUMNS))
    if table.shape[1] not in (LIMIT_COLUMNS - 2, LIMIT_COLUMNS):
        raise ValueError("its limits have the wrong shape")
    return np.pad(table, [(0, 0), (0, LIMIT_COLUMNS - table.shape[1])], constant_values=np.inf)


@attrs.frozen(eq=False)
class Story:
    ties: tuple[Ties, ...] = ()
    events: Mapping[str, float] = attrs.Factory(dict)  # in order of time
    # A row for each change: its time, the first node and one past the last, and their new limits.
    limits: Floats = attrs.Factory(lambda: np.zeros((0, LIMIT_COLUMNS)))

    def among(self, ids: Ints) -> "Story":
        """For these nodes, which are renumbered."""
        limits = self.limits.copy()
        limits[:, 1:3] = np.searchsorted(ids, limits[:, 1:3])
        ties = tuple(each._among(ids) for each in self.ties)
        return Story(ties, self.events, limits[limits[:, 1] < limits[:, 2]])

    def between(self, start: float, end: float, shift: float) -> "Story":
        """With `shift` taken off all times. Earlier changes of limits stay, since they hold."""
        events = {x: t - shift for x, t in self.events.items() if start - 1e-9 <= t <= end + 1e-9}
        limits = self.limits.copy()
        limits[:, 0] -= shift
        return Story(tuple(each._since(shift) for each in self.ties), events, limits)

    def limits_at(self, sets: Sequence[NodeSet], time: Floats, slack: float) -> dict[str, Floats]:
        """See `Trace.limits_at`. `slack` is added to the time in which both limits count."""
        latest = limit_table(sets)
        result = np.repeat(latest[:, None], len(time) if len(self.limits) else 1, axis=1)
        loosest, until = latest.copy(), np.full(latest.shape[1], -np.inf)
        for begin, first, stop, *new in limit_rows(self.limits).tolist():
            own, one = slice(int(first), int(stop)), int(first)
            # One change may come while nodes are still adapting to the last.
            was = (loosest if begin <= until[one] else latest)[:, one].tolist()
            both = [
                (min if key == "min_speed" else max)(*values)
                for key, *values in zip(LIMIT_KEYS, was, new, strict=True)
            ]
            now, old = (dict(zip(LIMIT_KEYS, x, strict=True)) for x in (new, was))
            fastest = max(old["max_speed"], now["min_speed"])
            rate = min(old["max_acceleration"], now["max_acceleration"])
            until[own] = begin + fastest / max(rate, 1e-12) + slack
            if now["min_speed"] > 0 and min(new[-2:]) < np.inf:  # It may have to level out.
                pitch_rate = min(old["max_pitch_rate"], now["max_pitch_rate"])
                until[own] += np.pi / 2 / pitch_rate if pitch_rate else 0
            latest[:, own], loosest[:, own] = np.array([new, both])[..., None]
            result[:, time >= begin, own] = loosest[:, None, own]
            result[:, time > until[one], own] = latest[:, None, own]
        return dict(zip(LIMIT_KEYS, result, strict=True))
