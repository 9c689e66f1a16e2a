"""Reading files as people save them, and writing output whole or not at all."""

from mo3core.files._output import check_writable, whole_output, write_rows
from mo3core.files._paths import map_paths
from mo3core.files._render import render_rows
from mo3core.files._table import Table, blocks_under_header, read_table, table_blocks
from mo3core.files._text import Line, data_lines, files_read, open_bytes, read_text, unpacked_name
from mo3core.files._toml import read_toml
from mo3core.files._xml import xml_elements

__all__ = [
    "Line",
    "Table",
    "blocks_under_header",
    "check_writable",
    "data_lines",
    "files_read",
    "map_paths",
    "open_bytes",
    "read_table",
    "read_text",
    "read_toml",
    "render_rows",
    "table_blocks",
    "unpacked_name",
    "whole_output",
    "write_rows",
    "xml_elements",
]
