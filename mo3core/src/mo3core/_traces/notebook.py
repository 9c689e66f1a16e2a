"""Showing a trace in a notebook."""

import html
import tempfile
from pathlib import Path

from mo3core._basics.parameters import from_table
from mo3core._contract.registry import format_by_ending, registry


def as_page(trace: object) -> str | None:
    """A frame with the trace as a page, or None if no installed format writes pages."""
    cls = format_by_ending(["trace.html"], registry().all("format"))
    if cls is None:
        return None
    form = from_table(cls, {})
    form.check(trace)
    with tempfile.TemporaryDirectory() as folder:
        form.write(trace, path := Path(folder, "trace.html"))
        page = html.escape(path.read_text("utf-8"))
    style = "width: 100%; height: 640px; border: 0"
    rights = "allow-scripts allow-downloads"
    return f'<iframe sandbox="{rights}" style="{style}" srcdoc="{page}"></iframe>'
