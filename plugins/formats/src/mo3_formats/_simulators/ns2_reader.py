"""Reading ns-2 movement files, by playing each node's commands."""

import itertools
import logging
import math
import re
from collections import defaultdict
from pathlib import Path

from mo3_formats._waypoints.simplify import JUMP_TIME
from mo3core import InputError, Trace, trace_from_waypoints, warn
from mo3core.files import Line, data_lines

_NODE = r"\\?\$node_\((\d{1,12})\)"
_START = re.compile(rf"{_NODE} set ([xyz])_ (\S+)")
_LATER = re.compile(rf'\$ns_? at (\S+) ["{{] ?{_NODE} (setdest|set [xyz]_) ([^"}}]*)["}}]')
_FORM = 'expected `$node_(0) set X_ 1.5` or `$ns_ at 2 "$node_(0) setdest X Y SPEED"`.'
_SAME_PLACE = 1.0  # m; rounded speeds leave a node a little short of its pause
_OVERRUN = 1.5  # times the time of the last command

Command = tuple[float, str, list[float], Line]
Row = tuple[float, list[float]]


def looks_like_ns2(path: Path) -> bool:
    lines = itertools.islice(data_lines(path, "#"), 100)
    return any(re.search(_NODE, line.text.lower()) for line in lines)


def read_ns2(path: Path) -> Trace:
    starts: dict[int, dict[str, float]] = defaultdict(dict)
    commands: dict[int, list[Command]] = defaultdict(list)
    first_line: dict[int, Line] = {}
    for index, line in enumerate(data_lines(path, "#")):
        text = " ".join(line.text.lower().rstrip("; \t").split())
        if start := _START.fullmatch(text):
            node, value = int(start[1]), line.value(start[3])
            if starts[node].setdefault(start[2], value) != value:
                raise line.error(f"node {node} has another start already. Remove one.")
        elif later := _LATER.fullmatch(text):
            node = int(later[2])
            commands[node].append(_command(line, later))
        elif "$god_" in text or text.startswith("set god_") or (index == 0 and "$" not in text):
            continue  # ns-2's table of hop counts, or a title
        else:
            raise line.error(_FORM + (" Is the file cut short?" if text.count('"') == 1 else ""))
        first_line.setdefault(node, line)
    if not any("z" in start for start in starts.values()):
        _drop_status(path, [each for own in commands.values() for each in own])
    paths, ignored = {}, list[Line]()
    for node, line in first_line.items():
        if not {"x", "y"} <= set(starts[node]):
            raise line.error(f"node {node} has no start. Add its `set X_` and `set Y_` lines.")
        paths[node] = _play(
            [starts[node].get(axis, 0.0) for axis in "xyz"], commands[node], ignored
        )
    if ignored:
        warn(
            f"{path}: line {min(x.number for x in ignored)}: this setdest names another place at "
            f"a speed of 0 ({len(ignored)} in all). As in ns-2, the node stands. Give it a speed."
        )
    nodes = [node for node, rows in paths.items() for _ in rows]

    def error(row: int, message: str) -> InputError:
        return first_line[nodes[row]].error(message)

    rows = [row for rows in paths.values() for row in rows]
    last = max((each[0] for own in commands.values() for each in own), default=0.0)
    if 0 < last < (end := max((x[0] for x in rows), default=0.0)) / _OVERRUN:
        logging.getLogger("mo3").info(
            f"note: the commands of {path} end at {last:g} s, but the last move goes on until "
            f"{end:g} s. --until {last:g} cuts it there."
        )
    return trace_from_waypoints(nodes, [x[0] for x in rows], [x[1] for x in rows], error=error)


def _drop_status(path: Path, commands: list[Command]) -> None:
    """BonnMotion's DisasterArea adds a status of 0, 1 or 2. In 3D, a speed of 0 moves nothing."""
    moves = [values for _, verb, values, _ in commands if verb == "setdest"]
    lasts = {values[3] if len(values) == 4 else None for values in moves}
    if 0 in lasts and lasts <= {0, 1, 2} and all(values[2] >= 0 for values in moves):
        logging.getLogger("mo3").info(
            f"note: {path} is read as `setdest X Y SPEED STATUS`. If it means `X Y Z SPEED`, "
            "give a node a `set Z_` line."
        )
        for values in moves:
            values.pop()


def _command(line: Line, match: re.Match[str]) -> Command:
    time, values = line.value(match[1]), [line.value(word) for word in match[4].split()]
    if len(values) not in ((3, 4) if match[3] == "setdest" else (1,)):
        raise line.error(_FORM)
    if time < 0 or (match[3] == "setdest" and values[-1] < 0):
        raise line.error("times and speeds must be 0 or more. Fix this line.")
    return time, match[3], values, line


def _play(start: list[float], commands: list[Command], ignored: list[Line]) -> list[Row]:
    """It adds to `ignored` the lines that send the node somewhere at a speed of 0."""
    rows: list[Row] = [(0.0, start)]
    jumped = -math.inf
    for time, verb, values, line in sorted(commands, key=lambda command: command[0]):
        if time != jumped:
            _cut(rows, time)
        while len(rows) > 1 and time == jumped and rows[-1][0] > time + JUMP_TIME:
            rows.pop()
        now, place = rows[-1]
        if verb == "setdest":
            *target, speed = values
            target += place[len(target) :]
            took = math.dist(place, target) / speed if speed else 0.0
            if not speed and math.dist(place, target) > _SAME_PLACE:
                ignored.append(line)
            if took > 1e12:
                raise line.error("at this speed the node never arrives. Raise it, or give 0.")
            if now + took > now:
                rows.append((now + took, target))
            continue
        place = [
            values[0] if f"set {axis}_" == verb else x for axis, x in zip("xyz", place, strict=True)
        ]
        if time == 0 or time == jumped:
            rows[-1] = (now, place)
        elif place != rows[-1][1]:
            if jumped < 0:
                warn(f"{line.file}: line {line.number}: this jump is read as a move of 1 µs.")
            rows.append((max(time + JUMP_TIME, math.nextafter(time, math.inf)), place))
            jumped = time
    return rows


def _cut(rows: list[Row], time: float) -> None:
    """End the path at `time`: stand still until then, or break off the move under way."""
    (end, target), (begin, origin) = rows[-1], rows[max(len(rows) - 2, 0)]
    if abs(end - time) <= 1e-7 and time > begin:  # the same moment, but for rounded speeds
        rows[-1] = (time, target)
    elif end < time:
        rows.append((time, target))
    elif end > time:
        rows.pop()
        if time > begin:
            share = (time - begin) / (end - begin)
            rows.append((time, [a + share * (b - a) for a, b in zip(origin, target, strict=True)]))
