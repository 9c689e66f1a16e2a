"""Files with a line of waypoints for each node: BonnMotion's, and INET's plain form of them."""

import itertools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import attrs
import numpy as np

from mo3_formats._presence import Stays, beside, with_stays, write_stays
from mo3_formats._quoting import for_omnet, for_shell
from mo3_formats._side_files import keep_earlier
from mo3_formats._waypoints.export import Extent, WaypointExport
from mo3_formats._waypoints.packing import write_packed
from mo3core import InputError, Trace, trace_from_waypoints
from mo3core.files import Line, data_lines, render_rows
from mo3core.kernels import Floats, Ints


class _Movements(WaypointExport):
    def _text(
        self, trace: Trace, folder: Path, extent: Extent, stays: Stays | None, marks: bool = False
    ) -> Iterator[bytes]:
        """With `marks`, each waypoint also says whether its node is switched on or off there."""
        dimensions, last = self.dimensions(trace), -1
        template = "{:label}{:9}" + f" {{:{self.decimals}}}" * dimensions + " {:0}" * marks
        blocks = self.waypoints(trace, folder, extent, stays)
        for node, rows in _with_status(blocks, stays) if stays and marks else blocks:
            begins = np.diff(node, prepend=last) != 0
            columns = [begins, *rows.T[: dimensions + 1], *rows.T[4:]]
            text = render_rows(template, columns, [" ", "\n"])
            yield text[1:] if last < 0 else text  # a blank first line would count as a node
            last = node[-1]
        yield b"\n"

    def read(self, path: Path) -> Trace:
        params = _read_params(_params_beside(path))
        lines = list(data_lines(path, ""))
        marked = bool(lines) and lines[0].text.upper() == "#3D"
        lines = [line for line in lines if line.text[0] != "#"]
        lines = lines[1:] if lines and lines[0].text[0].isalpha() else lines
        if not lines:
            raise InputError("there are no waypoints in it. Check that it is the right file.")
        numbers = [np.array([line.value(word) for word in line.words()]) for line in lines]
        model = params["model"].text.lower() if "model" in params else ""
        if model == "disasterarea" or (len(lines) > 1 and all(len(x) == 1 for x in numbers)):
            lines, numbers = _without_status(lines, numbers)
            params.setdefault("j", attrs.evolve(lines[0], text="2D"))
        width = 1 + (_stated_dimensions(params) or (3 if marked else _guess(path, numbers)))
        for line, values in zip(lines, numbers, strict=True):
            if fault := _fault(values, width):
                raise line.error(fault)
        if "nn" in params and (count := params["nn"].whole(params["nn"].text)) != len(lines):
            message = f"the .params file says {count} nodes, not {len(lines)}. Is one cut short?"
            raise lines[-1].error(message)
        rows = np.concatenate(numbers).reshape(-1, width)
        node = np.repeat(np.arange(len(lines)), [len(values) // width for values in numbers])
        size = [params[axis].value(params[axis].text) for axis in "xy" if axis in params]
        trace = trace_from_waypoints(
            node,
            rows[:, 0],
            rows[:, 1:],
            corners=[[0, 0], size] if len(size) == 2 else (),
            error=lambda row, message: lines[node[row]].error(message),
        )
        return with_stays(trace, path)


def _with_status(
    blocks: Iterable[tuple[Ints, Floats]], stays: Stays
) -> Iterator[tuple[Ints, Floats]]:
    """As DisasterArea has it: 1 for on, 2 for off, 0 for no change. All paths end at the end."""
    status: dict[tuple[int, float], int] = {}
    # The last row of a block waits for the next, which tells whether its path goes on.
    held = np.zeros(0, np.int64), np.zeros((0, 4))
    for block in itertools.chain(blocks, [(np.array([-1]), np.zeros((1, 4)))]):
        if not len(held[0]):
            status = {(node, time): 2 - is_on for time, node, is_on in stays.switches()}
        node, rows = np.append(held[0], block[0]), np.vstack([held[1], block[1]])
        held = node[-1:], rows[-1:]
        short = np.flatnonzero((np.diff(node) != 0) & (rows[:-1, 0] < stays.end))
        ends = np.column_stack([np.full(len(short), stays.end), rows[short, 1:]])
        node = np.insert(node[:-1], short + 1, node[short])
        rows = np.insert(rows[:-1], short + 1, ends, axis=0)
        marks = [status.get(key, 0) for key in zip(node.tolist(), rows[:, 0].tolist(), strict=True)]
        if len(node):
            yield node, np.column_stack([rows, marks])


def _without_status(lines: list[Line], numbers: list[Floats]) -> tuple[list[Line], list[Floats]]:
    """DisasterArea's rows are t, x, y and a status, often with each number on a line of its own."""
    values = np.concatenate(numbers)
    has_status = not len(values) % 4 and np.isin(values[3::4], (0, 1, 2)).all()
    if not has_status and max(map(len, numbers)) > 1:
        return lines, numbers
    if not has_status:
        raise lines[-1].error("expected t, x, y and a status of 0 to 2. Is the file cut short?")
    rows, line_of = values.reshape(-1, 4), np.repeat(np.arange(len(lines)), list(map(len, numbers)))
    time = rows[:, 0]
    firsts = np.flatnonzero(np.r_[True, (np.diff(time) < 0) | (time[1:] == 0)])
    tracks = np.split(rows[:, :3], firsts[1:])
    return [lines[line_of[4 * row]] for row in firsts], [each.ravel() for each in tracks]


def _params_beside(path: Path) -> Path:
    stem = path.name[:-3] if path.name.lower().endswith(".gz") else path.name
    return path.with_name(Path(stem).stem + ".params")


def _read_params(path: Path) -> dict[str, Line]:
    """Each key's line, with the value as its text."""
    if not path.exists():
        return {}
    params = {}
    for line in data_lines(path):
        key, equals, value = line.text.partition("=")
        if equals:
            params[key.strip().lower()] = attrs.evolve(line, text=value.strip())
    return params


def _stated_dimensions(params: dict[str, Line]) -> int | None:
    if "j" in params:
        if params["j"].text.upper() not in ("2D", "3D"):
            raise params["j"].error("expected J=2D or J=3D.")
        return int(params["j"].text[0])
    return 3 if "z" in params else 2 if params else None


def _fault(values: Floats, width: int) -> str:
    if len(values) % width or not len(values):
        return f"{len(values)} numbers make no whole waypoints of {width}. Is the file cut short?"
    if (np.diff(values[::width]) < 0).any():
        return f"read as {width - 1}D, its times go backwards. Sort its waypoints."
    return ""


def _guess(path: Path, numbers: list[Floats]) -> int:
    flat, solid = (sum(not _fault(values, width) for values in numbers) for width in (3, 4))
    if flat == solid > 0:
        raise InputError(
            f"it may be 2D or 3D. Put J=2D or J=3D into {_params_beside(path)}.", line=1
        )
    return 3 if solid > flat else 2


@attrs.frozen
class BonnMotion(_Movements):
    """BonnMotion's own files: compressed waypoints, with a .params file beside them."""

    name = "bonnmotion"
    endings = (".movements.gz",)

    def check(self, trace: Trace) -> None:
        if trace.span[1] <= 0:
            raise InputError("BonnMotion needs a duration above 0. Write .movements instead.")

    def write(self, trace: Trace, path: Path) -> str:
        extent, stays, dimensions = self.extent(trace), self.stays(trace), self.dimensions(trace)
        # Only this model of BonnMotion's can switch nodes off, and it is flat.
        marks = bool(stays) and dimensions == 2 and self.park is None
        with path.open("wb") as file:
            write_packed(file, self._text(trace, path.parent, extent, stays, marks))
        extent.warn_if_negative("BonnMotion", self)
        write_stays(stays, trace, path)
        self.warn_of_absent(None if marks else stays, "BonnMotion has no absent nodes in 3D")
        params = {
            "model": "DisasterArea" if marks else "Mo3",
            "nn": trace.node_count,
            "duration": float(trace.span[1]),
            "ignore": 0.0,
            **dict(zip("xyz", extent.high[:dimensions].tolist(), strict=False)),
            "J": f"{dimensions}D",
            "randomSeed": trace.seed or 0,
        }
        about = _params_beside(path)
        if about == path:
            raise InputError("the .params file needs this name. Choose another.")
        # The file that ours replaces may hold the very settings that the scenario came from.
        news = "now describes this trace. Its earlier settings are in"
        ours = b"model=Mo3\n", b"model=DisasterArea\nnn="
        keep_earlier(about, lambda content: content.startswith(ours), news)
        about.write_text("".join(f"{k}={x}\n" for k, x in params.items()), "ascii", newline="\n")
        return f"BonnMotion: bm Statistics -f {for_shell(about.stem)} -r 50"


@attrs.frozen
class Inet(_Movements):
    """Plain waypoints in 2D or 3D, for INET's BonnMotionMobility."""

    name = "inet"
    endings = (".movements",)

    def write(self, trace: Trace, path: Path) -> str:
        extent, stays = self.extent(trace), self.stays(trace)
        with path.open("wb") as file:
            file.writelines(self._text(trace, path.parent, extent, stays))
        write_stays(stays, trace, path)
        settings = {
            "typename": '"BonnMotionMobility"',
            "traceFile": for_omnet(path.name),
            "nodeId": -1,
            "is3D": str(self.dimensions(trace) == 3).lower(),
        }
        # INET begins each node at z = 0, and stops if that is outside the constraint area.
        extent.add(np.array([[*extent.low[:2], 0.0]]))
        for axis, low, high in zip("XYZ", extent.low, extent.high, strict=True):
            settings[f"constraintAreaMin{axis}"] = f"{math.floor(low) - 1}m"
            settings[f"constraintAreaMax{axis}"] = f"{math.ceil(high) + 1}m"
        lines = [f"*.host[*].mobility.{key} = {value}" for key, value in settings.items()]
        if stays:
            _write_lifecycle(stays, script := beside(path, ".xml"))
            lines += [
                "# Hosts come and go. The network needs a ScenarioManager to switch them.",
                "*.host[*].hasStatus = true",
                f"*.scenarioManager.script = xmldoc({for_omnet(script.name)})",
            ]
        return "\n".join([f"# INET, for {trace.node_count} hosts", *lines])


def _write_lifecycle(stays: Stays, script: Path) -> None:
    """A crash is over at once, whereas a host might still be shutting down when it is to return."""
    lines = (
        f'  <{"startup" if is_on else "crash"} t="{time:.9f}s" module="host[{node}]"/>\n'
        for time, node, is_on in stays.switches()
    )
    script.write_text(f"<scenario>\n{''.join(lines)}</scenario>\n", "ascii", newline="\n")
