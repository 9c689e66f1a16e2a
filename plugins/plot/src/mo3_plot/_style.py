"""The look that all pictures share."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.figure import Figure, FigureBase

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#8C7A00")
OBSTACLE = "#C8C8C8"
STREET = "#ECE4CC"
INK = "#222222"


def new_figure(width: float = 6.0, height: float = 5.6) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def as_text(name: str) -> dict[str, Any]:
    """Settings with which a name stays a name: $ starts no formula, and SVG can hold all of it."""
    is_odd = [unicodedata.category(x) in ("Cc", "Cs") or x in "\ufffe\uffff" for x in name]
    text = "".join("\ufffd" if odd else x for x, odd in zip(name, is_odd, strict=True))
    return {"text": text, "parse_math": False}


def add_legend(figure: FigureBase, entries: Sequence[tuple[Artist, str]], columns: int) -> None:
    handles, labels = zip(*entries, strict=True)
    # The labels are set afterwards, since Matplotlib would hide one that begins with _.
    legend = figure.legend(
        handles, ["-"] * len(labels), loc="outside lower center", ncols=columns, frameon=False
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(**as_text(label), fontsize=9)


def add_grid(axes: Any) -> None:
    axes.grid(color="#E5E5E5", lw=0.6)
    axes.set_axisbelow(True)


def save(figure: Figure, path: Path) -> None:
    # Publishers refuse the Type 3 fonts that Matplotlib embeds by default.
    with matplotlib.rc_context({"pdf.fonttype": 42, "agg.path.chunksize": 20_000}):
        figure.savefig(path, dpi=150, bbox_inches="tight", pad_inches=0.15)
