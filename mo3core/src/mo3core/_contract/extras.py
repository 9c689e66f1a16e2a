"""What rules add to a trace besides movement."""

import attrs
import numpy as np

from mo3core._basics.arrays import Flags, Floats


@attrs.define(kw_only=True, eq=False)
class Extras:
    """What the rules of a run add to its trace while they are prepared. They share one.

    Attributes:
        origin: The longitude and latitude of (0, 0), in degrees. A rule that needs one, and finds
            None, sets it.
        streets: Append a (count, 2, 2) array of straight lines, in m. Pictures show them.
        absences: Append a (count, 3) array of a node, and two times of the trace between which it
            does not exist, in s. The trace then has the channel `present`, but rules still move
            and see the node. To hide it from them too, use `mo3core.presence`.
    """

    origin: tuple[float, float] | None = None
    streets: list[Floats] = attrs.Factory(list)
    absences: list[Floats] = attrs.Factory(list)

    def _all_streets(self) -> Floats | None:
        if not self.streets:
            return None
        return np.unique(np.concatenate(self.streets).reshape(-1, 4), axis=0).reshape(-1, 2, 2)

    def _present(self, time: Floats, count: int) -> Flags:
        node, begin, end = np.concatenate(self.absences).T
        row, gap = np.nonzero((time[:, None] > begin + 1e-9) & (time[:, None] < end - 1e-9))
        present = np.ones((len(time), count), bool)
        present[row, node[gap].astype(np.int64)] = False
        return present
