"""The look that all pictures share."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#8C7A00")
OBSTACLE = "#C8C8C8"
STREET = "#ECE4CC"
INK = "#222222"


def new_figure(width: float = 6.0, height: float = 5.6) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def save(figure: Figure, path: Path) -> None:
    # Publishers refuse the Type 3 fonts that Matplotlib embeds by default.
    with matplotlib.rc_context({"pdf.fonttype": 42, "agg.path.chunksize": 20_000}):
        figure.savefig(path, dpi=150, bbox_inches="tight", pad_inches=0.15)
