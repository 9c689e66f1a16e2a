"""The files that a measurement can write."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mo3_analysis._common.spans import Spans
from mo3_analysis._links.serving import ABSENT
from mo3_analysis._options import Options, label_of
from mo3core import Trace
from mo3core.files import render_rows, whole_output, write_rows
from mo3core.kernels import Ints

_BLOCK = 100_000


def _write(path: Path, head: bytes, blocks: Iterable[bytes]) -> None:
    with whole_output(path) as draft, draft.open("wb") as file:
        file.write(head)
        file.writelines(blocks)


def _in_blocks(rows: Ints) -> list[Ints]:
    return np.split(rows, range(_BLOCK, len(rows), _BLOCK))


def write_link_events(links: Spans, count: int, options: Options) -> None:
    time = np.column_stack([links.begin, links.end]).ravel()
    order = np.argsort(time, kind="stable")[: np.isfinite(time).sum()]
    for path, head, template in (
        (options.events, b"time,node,other,event\n", "{:9},{:0},{:0},{:label}\n"),
        (options.contacts, b"", "{:9} CONN {:0} {:0} {:label}\n"),
    ):
        if path:
            blocks = (
                [time[rows], *np.divmod(links.pair[rows // 2], count), rows % 2]
                for rows in _in_blocks(order)
            )
            _write(path, head, (render_rows(template, x, ["up", "down"]) for x in blocks))


def write_serving(path: Path, spans: Spans, station: Ints) -> None:
    ids, label = np.unique(station, return_inverse=True)
    labels = [str(x) if x >= 0 else "absent" if x == ABSENT else "outage" for x in ids]
    blocks = (
        [spans.begin[rows], spans.pair[rows], label[rows]]
        for rows in _in_blocks(np.argsort(spans.begin, kind="stable"))
    )
    texts = (render_rows("{:9},{:0},{:label}\n", x, labels) for x in blocks)
    _write(path, b"time,node,station\n", texts)


def _rows(columns: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def write_series(path: Path, found: Mapping[str, Any]) -> None:
    write_rows(
        path,
        [
            {"time": round(row.pop("time"), 9), "range": each["range"]} | row
            for each in found.get("ranges", [found])
            for row in _rows(each["over_time"])
        ],
    )


def write_per_node(path: Path, trace: Trace, found: Mapping[str, Any]) -> None:
    columns: dict[str, Sequence[Any]] = {
        "node": range(trace.node_count),
        "name": trace.node_names,
        "set": [each.name for each in trace.node_sets for _ in each.ids],
    }
    figures = flattened(found).items()
    columns |= {name.removeprefix("node_"): x for name, x in figures if name.startswith("node_")}
    write_rows(path, _rows(columns))


def flattened(found: Mapping[str, Any]) -> dict[str, Any]:
    """With the figures of several ranges under names such as `mean_degree@50`."""
    by_range = {
        name + label_of(each["range"]): value
        for each in found.get("ranges", ())
        for name, value in each.items()
    }
    return {**found, **by_range}
