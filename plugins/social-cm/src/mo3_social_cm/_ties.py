"""The matrix of social ties: generated, given, or read from a file. Only its entries above 0."""

import re
from collections.abc import Sequence
from pathlib import Path

import attrs
import numpy as np

from mo3core import InputError, Setup, located
from mo3core.files import data_lines, read_table
from mo3core.kernels import Floats, Ints, uniform

STRONG = 0.5
_MOST_TIES = 20_000_000
_COLUMNS = {
    "node": ("from", "source"),
    "mate": ("to", "target", "friend"),
    "weight": ("tie", "strength"),
}


@attrs.frozen(eq=False)
class Friendships:
    """One row for each tie, which holds one way."""

    node: Ints
    friend: Ints
    weight: Floats


def generated(setup: Setup, starts: Ints, rewiring: float) -> Friendships:
    """Strong mutual ties within each community, of which some are then led to an outsider."""
    sizes, count = np.diff(starts), len(setup.nodes)
    if (total := int((sizes * (sizes - 1)).sum())) > _MOST_TIES:
        message = f"that makes {total:,} ties, and the most is {_MOST_TIES:,}. Give smaller groups."
        raise InputError(message, key="group_size")
    stop, size = np.repeat(starts[1:], sizes), np.repeat(sizes, sizes)
    later = stop - 1 - np.arange(count)
    one = np.repeat(np.arange(count), later)
    rank = np.arange(len(one)) - np.repeat(later.cumsum() - later, later)
    weight, chance, side, pick = (uniform(setup.key, one, 4 * rank + x) for x in range(4))
    other, outsiders = one + 1 + rank, count - size[one]
    is_rewired = (chance < rewiring) & (outsiders > 0)
    outsider = (stop[one] + (pick * outsiders).astype(np.int64)) % count
    one = np.where(is_rewired & (side < 0.5), other, one)
    ends = setup.nodes[[one, np.where(is_rewired, outsider, other)]]
    return Friendships(ends.ravel(), ends[::-1].ravel(), np.tile(1 - (1 - STRONG) * weight, 2))


def from_matrix(rows: Sequence[Sequence[float]], setup: Setup) -> Friendships:
    ids = setup.nodes if len(rows) == len(setup.nodes) else np.arange(setup.count)
    if len(rows) != len(ids):
        wanted = " or ".join(map(str, sorted({len(setup.nodes), setup.count})))
        raise InputError(f"the matrix has {len(rows)} rows. Give one for each node: {wanted}.")
    for number, row in enumerate(rows):
        if len(row) != len(ids):
            raise InputError(f"row {number + 1} has {len(row)} values. Give {len(ids)}.")
    matrix = np.array(rows, np.float64)
    node, friend = matrix.nonzero()
    return Friendships(ids[node], ids[friend], matrix[node, friend])


def from_file(path: Path, setup: Setup) -> Friendships:
    lines = list(data_lines(path))
    if any(_is_header(line.text) for line in lines[:5]):
        return _edge_list(path, setup.count)
    if lines and lines[0].text.lstrip(' \t"')[:1].isalpha():  # a title
        del lines[0]
    rows = [[line.value(word) for word in line.words()] for line in lines]
    for line, row in zip(lines, rows, strict=True):
        if len(row) != len(rows):
            raise line.error(
                f"this row has {len(row)} values, but the matrix has {len(rows)} rows. Make it "
                "square, or begin a list of ties with the header node,mate,weight."
            )
        if not all(0 <= value <= 1 for value in row):
            raise line.error("ties run from 0 to 1. Correct this row.")
    with located(file=path):
        return from_matrix(rows, setup)


def _is_header(text: str) -> bool:
    words = set(re.findall(r"[a-z]+", text.lower()))
    return all(words & {name, *_COLUMNS[name]} for name in ("node", "mate"))


def _edge_list(path: Path, count: int) -> Friendships:
    table = read_table(path, _COLUMNS, required=2)
    node, friend = table.numbers("node"), table.numbers("mate")
    weight = table.numbers("weight") if "weight" in table else np.ones(len(table))
    is_known = np.isin(node, np.arange(count)) & np.isin(friend, np.arange(count))
    is_first = np.zeros(len(table), bool)
    is_first[np.unique([node, friend], axis=1, return_index=True)[1]] = True
    for is_right, message in (
        (is_known, f"node ids are whole numbers from 0 to {count - 1}. Correct this row."),
        ((weight >= 0) & (weight <= 1), "ties run from 0 to 1. Correct this row."),
        (is_first, "an earlier row has this tie. Keep one."),
    ):
        if not is_right.all():
            raise table.error(int(is_right.argmin()), message)
    return Friendships(node.astype(np.int64), friend.astype(np.int64), weight)
