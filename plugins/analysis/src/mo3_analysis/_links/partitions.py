"""The partitions over time, exactly, without starting afresh at each change.

The times between changes are the leaves of a binary tree. Each link is filed under the few
branches that cover its life. A walk over the leaves joins a branch's links on the way in, and
undoes them on the way out.
"""

import numpy as np

from mo3_analysis._common.spans import Spans
from mo3core.kernels import Floats, Ints, Struct, compiled, helper


class _Job(Struct):
    levels: int
    starts: Ints  # of each branch's links; branch b has the children 2b and 2b + 1
    links: Ints  # (filed, 2)
    parent: Ints
    size: Ints
    joined: Ints  # the roots that were put under others, in order
    marks: Ints  # how many there were on entering each level
    counts: Floats  # the partitions at each leaf
    connected: Floats  # the pairs that a path connects at each leaf


def partitions(spans: Spans, count: int, begin: float, end: float) -> tuple[Floats, Floats, Floats]:
    """The times of change; and between them, the partitions and the pairs that a path connects."""
    lives = np.clip([spans.begin, spans.end], begin, end)
    times, places = np.unique(np.append(lives, [begin, end]), return_inverse=True)
    levels = max(len(times) - 2, 1).bit_length()
    low, high = places[:-2].reshape(2, -1) + 2**levels
    # A link that lasts to the end takes the unused leaves too, and so needs fewer branches.
    high[high == len(times) - 1 + 2**levels] = 2 ** (levels + 1)
    link, filed = np.arange(len(low)), [np.zeros((2, 0), np.int64)]
    while (alive := low < high).any():
        link, low, high = link[alive], low[alive], high[alive]
        filed += [
            np.array([low, link])[:, low % 2 == 1],
            np.array([high - 1, link])[:, high % 2 == 1],
        ]
        low, high = (low + 1) // 2, high // 2
    branch, link = np.hstack(filed)
    order = np.argsort(branch, kind="stable")
    job = _Job(
        levels=levels,
        starts=np.searchsorted(branch[order], np.arange(2 ** (levels + 1) + 1)),
        links=np.column_stack(np.divmod(spans.pair[link[order]], count)),
        parent=np.arange(count),
        size=np.ones(count, np.int64),
        joined=np.zeros(count, np.int64),
        marks=np.zeros(levels + 1, np.int64),
        counts=np.zeros(len(times) - 1),
        connected=np.zeros(len(times) - 1),
    )
    compiled(_walk, job)(job)
    return times, job.counts, job.connected


def _walk(job: _Job) -> None:
    joins = connected = 0
    for leaf in range(len(job.counts)):
        top = 0  # the highest level whose branch differs from the last leaf's
        while top < job.levels and (leaf >> top) % 2 == 0:
            top += 1
        while joins > job.marks[top]:
            joins -= 1
            root = job.joined[joins]
            job.size[job.parent[root]] -= job.size[root]
            connected -= job.size[job.parent[root]] * job.size[root]
            job.parent[root] = root
        for level in range(top, -1, -1):
            job.marks[level] = joins
            branch = (leaf + (1 << job.levels)) >> level
            for link in range(job.starts[branch], job.starts[branch + 1]):
                small, large = _root(job, job.links[link, 0]), _root(job, job.links[link, 1])
                if small != large:
                    if job.size[small] > job.size[large]:
                        small, large = large, small
                    job.parent[small], job.joined[joins] = large, small
                    connected += job.size[large] * job.size[small]
                    job.size[large] += job.size[small]
                    joins += 1
        job.counts[leaf], job.connected[leaf] = len(job.parent) - joins, connected


@helper
def _root(job: _Job, node: int) -> int:
    while job.parent[node] != node:
        node = job.parent[node]
    return node
