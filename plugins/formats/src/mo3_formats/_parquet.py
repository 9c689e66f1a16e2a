"""Parquet, for data frames."""

import json
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from mo3core import Format, InputError, Trace, trace_from_waypoints
from mo3core.files import open_bytes

_NEEDED = ("time", "node", "x", "y")


class Parquet(Format):
    """The columns of the CSV format, compressed and exact."""

    name = "parquet"
    endings = (".parquet",)
    reads_once = True

    def check(self, trace: Trace) -> None:
        _need_pyarrow()

    def size(self, trace: Trace) -> int:
        return 30 * trace.sample_count * trace.node_count

    def write(self, trace: Trace, path: Path) -> str:
        import pyarrow
        from pyarrow.parquet import ParquetWriter

        about, writer = {"mo3.scenario": json.dumps(trace.scenario, default=str)}, None
        with ExitStack() as stack:
            for columns in trace.tables():
                table = pyarrow.table(columns, metadata=about)
                writer = writer or stack.enter_context(ParquetWriter(path, table.schema))
                writer.write_table(table)
        return f"pandas.read_parquet({path.name!r})"

    def read(self, path: Path) -> Trace:
        _need_pyarrow()
        import pyarrow
        from pyarrow.parquet import ParquetFile

        try:
            with open_bytes(path) as file:
                source = ParquetFile(file)
                names = [x for x in (*_NEEDED, "z", "present") if x in source.schema_arrow.names]
                table = source.read(names)
            about = json.loads((table.schema.metadata or {}).get(b"mo3.scenario", "{}"))
            rows = {name: table[name].to_numpy() for name in names}
            node, here = rows["node"], rows.get("present", np.ones(len(table), bool)).astype(bool)
            numbers = [rows.get(x, np.zeros(len(table))) for x in ("time", *"xyz")]
            values = np.column_stack(numbers).astype(np.float64)
            if "node_names" in about:
                node = np.array(about["node_names"])[node]
            origin = (
                (float(about["origin"][0]), float(about["origin"][1]))
                if "origin" in about
                else None
            )
        except (pyarrow.ArrowException, LookupError, ValueError, TypeError) as error:
            message = f"expected a whole Parquet file with numbers in {', '.join(_NEEDED)}."
            raise InputError(f"{message} Save any other table as CSV.") from error
        if not (np.abs(values[here]) <= 1e12).all():
            raise InputError("a time or a position is no number within ±1e12. Correct it.")
        order = np.lexsort((values[:, 0], node))
        rows_kept, returns = order[here[order]], ~np.roll(here[order], 1)[here[order]]
        return trace_from_waypoints(
            node[rows_kept],
            values[rows_kept, 0],
            values[rows_kept, 1:],
            come_and_go=True,
            origin=origin,
            returns=returns,
        )


def _need_pyarrow() -> None:
    if not find_spec("pyarrow"):
        raise InputError("Parquet needs pyarrow. Install it: pip install pyarrow")
