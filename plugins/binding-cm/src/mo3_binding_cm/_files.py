"""Binding files: the Mo3 authors' matrices and group settings, and edge lists in CSV."""

import math
import re
from collections import Counter
from pathlib import Path

import numpy as np

from mo3_binding_cm._bindings import Bindings, from_edges, from_matrix
from mo3core import InputError, located, warn
from mo3core.files import Line, data_lines, read_table
from mo3core.kernels import Ints

_EDGE_COLUMNS = {"node": ("from", "source"), "mate": ("to", "target"), "distance": ()}


def read_bindings(
    path: Path, count: int, own: Ints, setup: int | None
) -> list[tuple[float, Bindings]]:
    """The file's bindings, each with the time from which it holds. Its content tells its kind."""
    lines = list(data_lines(path))
    with located(file=path):
        if any(_is_edge_header(line) for line in lines[:5]):
            return [(0.0, _edge_list(path, count))]
        if lines and _is_title(lines[0]):
            del lines[0]
        if not lines:
            raise InputError("there are no bindings in it. Add a matrix of 0 and 1.")
        if lines[0].words()[0].lower() == "n":
            return [(0.0, _group_settings(lines, count, setup or 1))]
        if setup is not None:
            raise InputError("only a group settings file has set-ups. Remove the key `setup`.")
        return _matrices(lines, count, own)


def _is_edge_header(line: Line) -> bool:
    words = set(re.split(r'[\s,;|"]+', line.text.lower()))
    return all(words & {name, *_EDGE_COLUMNS[name]} for name in ("node", "mate"))


def _is_title(line: Line) -> bool:
    first = line.words()[0].lower()
    return first[:1].isalpha() and first not in ("n", "nextswitch")


def _node(line: Line, word: str, count: int) -> int:
    if not 0 <= (node := line.whole(word)) < count:
        raise line.error(f"there is no node {node}: ids run from 0 to {count - 1}. Raise count.")
    return node


def _distance(line: Line, word: str) -> float:
    if (distance := line.value(word)) < 0:
        raise line.error(f"the distance {word} is negative. Give 0 or more.")
    return distance


def _edge_list(path: Path, count: int) -> Bindings:
    table = read_table(path, _EDGE_COLUMNS, required=2)
    ends = np.array([table.numbers("node"), table.numbers("mate")])
    unknown = ((ends % 1 != 0) | (ends < 0) | (ends >= count)).any(axis=0)
    if unknown.any():
        message = f"node ids are whole numbers from 0 to {count - 1}. Correct this row."
        raise table.error(int(unknown.argmax()), message)
    distances = table.numbers("distance", blank=math.nan) if "distance" in table else None
    if distances is not None and (distances < 0).any():
        row = int((distances < 0).argmax())
        raise table.error(row, "the distance is negative. Give 0 or more.")
    return from_edges(count, ends[0].astype(np.int64), ends[1].astype(np.int64), distances)


def _matrices(lines: list[Line], count: int, own: Ints) -> list[tuple[float, Bindings]]:
    blocks: list[tuple[float, Line, list[Line]]] = [(0.0, lines[0], [])]
    early = []
    for line in lines:
        word, *rest = line.words()
        if word.lower() != "nextswitch":
            blocks[-1][2].append(line)
            continue
        if len(rest) != 1:
            raise line.error("expected one time in seconds, as in `nextSwitch 50`.")
        time, last = line.value(rest[0]), blocks[-1][0]
        if time < last:
            early.append(line)
        blocks.append((max(time, last), line, []))
    if early:
        warn(
            f"{early[0].file}: line {early[0].number}: switch times are absolute, and this one "
            "goes backwards. Such a switch follows the one before it at once."
        )
    return [(time, _matrix(head, rows, count, own)) for time, head, rows in blocks]


def _matrix(head: Line, lines: list[Line], count: int, own: Ints) -> Bindings:
    rows = [[line.whole(word) for word in line.words()] for line in lines]
    for line, row in zip(lines, rows, strict=True):
        if not set(row) <= {0, 1}:
            raise line.error(
                "a matrix holds only 0 and 1. For an edge list, add the header node,mate."
            )
        if len(row) != len(rows[0]):
            raise line.error(f"this row has {len(row)} entries. Give it {len(rows[0])}, as above.")
    try:
        return from_matrix(count, own, rows)
    except InputError as error:
        raise head.error(error.message) from error


def _group_settings(lines: list[Line], count: int, setup: int) -> Bindings:
    """The nth pair of lines about a node belongs to the nth set-up."""
    head, *body = lines
    if len(head.words()) != 2 or (setups := head.whole(head.words()[1])) < 1:
        raise head.error("expected the number of set-ups, as in `N 1`.")
    if setup > setups:
        raise head.error(f"it has {setups} set-ups, so setup = {setup} is too high. Lower it.")
    if len(body) % 2 or not body:
        raise lines[-1].error("the line that should follow is missing. Is the file cut short?")
    seen: Counter[int] = Counter()
    edges = []
    for who, how_far in zip(body[::2], body[1::2], strict=True):
        node, *mates = (_node(who, word, count) for word in who.words())
        distances = [_distance(how_far, word) for word in how_far.words()[1:]]
        if len(distances) != len(mates):
            raise how_far.error(f"expected -1 and then {len(mates)} distances, one for each mate.")
        seen[node] += 1
        if seen[node] > setups:
            raise who.error(f"node {node} has more than {setups} set-ups. Raise N, or remove this.")
        if seen[node] == setup:
            edges += [(node, *pair) for pair in zip(mates, distances, strict=True)]
    if short := [node for node, times in seen.items() if times < setups]:
        raise head.error(f"node {short[0]} has fewer than {setups} set-ups. Is the file cut short?")
    table = np.array(edges, np.float64).reshape(-1, 3).T
    return from_edges(count, table[0].astype(np.int64), table[1].astype(np.int64), table[2])
