"""SLAW's map: places that clump alike at every scale, and their clusters."""

import functools

import numpy as np

from mo3_human_im._places import scattered
from mo3core.kernels import Floats, Ints, compiled, helper, uniform

_LEVELS = 8
_DRAWS = 6  # for each level
_CHOICES = 31
DRAWS = _LEVELS * _DRAWS + 2


def fractal_points(key: int, count: int, hurst: float) -> Floats:
    """(count, 2), in the unit square. Each level shares every cell's points among its quarters."""
    ids, cell = np.arange(count), np.zeros((count, 2), np.int64)
    for level in range(_LEVELS):
        _, own, counts = np.unique(cell @ (1, 2**level), return_inverse=True, return_counts=True)
        variance = 4**level * (counts**2).sum() / count**2 - 1
        wanted = 0.8 * 4 ** (level * (2 - 2 * hurst))
        choices = _shares((wanted + 1) / (variance + 1) - 1)
        draws = uniform(key, np.arange(len(counts)), level * _DRAWS + np.arange(5)[:, None]).T
        shares = choices[(draws[:, 0] * len(choices)).astype(np.int64)]
        shares = np.take_along_axis(shares, draws[:, 1:].argsort(axis=1), axis=1)
        share = uniform(key, ids, level * _DRAWS + 5)
        quarter = (shares.cumsum(axis=1)[own, :3] <= share[:, None]).sum(axis=1)
        cell = 2 * cell + np.column_stack([quarter % 2, quarter // 2])
    points: Floats = (cell + 0.5 + scattered(key, ids, DRAWS - 2, 0.5)) / 2**_LEVELS
    return points


def _shares(variance: float) -> Floats:
    """Ways to share among four, for which share / mean has this variance."""
    if not 0 < variance <= 3:
        return np.array([[0.25] * 4 if variance <= 0 else [1.0, 0, 0, 0]])
    shares, variances = _all_shares()
    error = abs(variances - variance)
    return shares[np.flatnonzero(error <= max(0.03 * variance, error.min()))[:_CHOICES]]


@functools.cache
def _all_shares() -> tuple[Floats, Floats]:
    """Their order matters: the first that fit mostly leave one quarter empty."""
    first, second, third = np.indices((101, 68, 51)).reshape(3, -1) / 100
    second += (1 - first) / 3
    third += (1 - first - second) / 2
    shares = np.column_stack([first, second, third, 1 - first - second - third])
    shares = shares[shares[:, 3] > -1e-9].clip(0)
    return shares, 4 * (shares**2).sum(axis=1) - 1


def clusters_of(points: Floats, reach: float) -> Ints:
    """A number for each point, which those share that are linked by steps of at most `reach`."""
    order = np.argsort(points[:, 0])
    x, y = points[order].T.copy()
    root = np.arange(len(points))
    compiled(_link, x, y, float(reach), root)(x, y, float(reach), root)
    _, first, cluster = np.unique(root[np.argsort(order)], return_index=True, return_inverse=True)
    numbers: Ints = np.argsort(np.argsort(first))[cluster]  # in the order of their first points
    return numbers


def _link(x: Floats, y: Floats, reach: float, root: Ints) -> None:
    """Union-find. With x sorted, only the next points can be near."""
    for point in range(len(x)):
        own = _root_of(root, point)
        for other in range(point + 1, len(x)):
            east, north = x[other] - x[point], y[other] - y[point]
            if east > reach:
                break
            if root[other] != own and east * east + north * north <= reach * reach:
                root[_root_of(root, other)] = own
    for point in range(len(x)):
        root[point] = _root_of(root, point)


@helper
def _root_of(root: Ints, point: int) -> int:
    while root[point] != point:
        root[point] = root[root[point]]
        point = root[point]
    return point
