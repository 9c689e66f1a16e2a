"""Parquet, for data frames."""

import json
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

from mo3core import Format, InputError, Trace


class Parquet(Format):
    """The columns of the CSV format, compressed and exact."""

    name = "parquet"
    endings = (".parquet",)
    reads_once = True

    def check(self, trace: Trace) -> None:
        if not find_spec("pyarrow"):
            raise InputError("Parquet needs pyarrow. Install it: pip install pyarrow")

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
