"""Mean distances between nodes, in time linear in their number."""

import math

import numpy as np

from mo3core._basics.arrays import Floats, Ints
from mo3core.geometry._area import Area, Space, offset
from mo3core.kernels import Struct, compiled, uniform

_ALL_PAIRS = 100
_PARTNERS = 4


class _Job(Struct):
    space: Space
    position: Floats
    group: Ints
    order: Ints  # the nodes, group by group
    key: Ints
    mean: Floats


def mean_distances(area: Area, position: Floats, groups: Ints) -> Floats:
    """For each sample, the mean distance in m over the pairs of nodes that are in one group.

    Without any pair the mean is NaN. In a group of more than 100, it is an unbiased estimate from 4
    random partners for each node.

    Args:
        area: The Area.
        position: (T, N, 3), in m.
        groups: (T, N) labels, with -1 for no group.
    """
    position = np.array(position, np.float64, order="C")
    job = _Job(
        space=area.space(),
        position=position,
        group=np.array(groups, np.int64, order="C"),
        order=np.ascontiguousarray(np.argsort(groups, axis=1, kind="stable")),
        key=position.sum(axis=(1, 2)).view(np.int64),  # other partners in each sample, repeatably
        mean=np.zeros(len(position)),
    )
    compiled(_measure, job)(job)
    return job.mean


def _measure(job: _Job) -> None:
    for row in range(len(job.mean)):
        position, group, order = job.position[row], job.group[row], job.order[row]
        total = pairs = 0.0
        first = stop = 0
        for place in range(len(order)):
            node = order[place]
            if place == stop:
                first = place
                while stop < len(order) and group[order[stop]] == group[node]:
                    stop += 1
            size = stop - first if group[node] >= 0 else 0
            is_exact = size <= _ALL_PAIRS
            weight = 1.0 if is_exact else (size - 1) / (2 * _PARTNERS)
            for draw in range(first + size - place - 1 if is_exact else _PARTNERS):
                ahead = draw if is_exact else int(uniform(job.key[row], node, draw) * (size - 1))
                other = order[first + (place - first + 1 + ahead) % size]
                x, y, z = offset(job.space, position, node, other)
                total += weight * math.sqrt(x * x + y * y + z * z)
                pairs += weight
        job.mean[row] = total / pairs if pairs else math.nan
