"""What every study does: run grids, weigh claims, and write figures and tables."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs
import matplotlib
import numpy as np
from matplotlib.figure import Figure
from scipy.special import stdtrit

from mo3_sweep import sweep
from mo3core import Mo3Error, Scenario
from mo3core.files import whole_output, write_rows
from mo3core.kernels import Floats

Table = dict[str, Any]
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
_LOOK = {
    "font.size": 9,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
}


def interval(values: Floats) -> tuple[float, float]:
    """The mean over seeds, and half its 95% interval."""
    half = stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(len(values))
    return float(np.mean(values)), float(half)


def square(side: float) -> Table:
    return {"x": [0, side], "y": [0, side]}


def curve(axes: Any, x: Sequence[float], values: Floats, label: str, **look: Any) -> None:
    """Means with their intervals; `values` is (x, seed)."""
    mean, half = np.transpose([interval(row) for row in values])
    axes.errorbar(
        x, mean, half, label=label, lw=1, marker="os^Dv<"[len(axes.containers) % 6], **look
    )


@attrs.define
class Study:
    name: str
    folder: Path
    quick: bool
    workers: int | None
    rows: list[Table] = attrs.Factory(list)
    claims: list[Table] = attrs.Factory(list)

    @property
    def seeds(self) -> range:
        return range(1, 4 if self.quick else 11)

    def measure(
        self,
        model: str,
        table: Table,
        grid: Mapping[str, Sequence[Any]],
        metrics: Sequence[Any],
        **stats: Any,
    ) -> dict[str, Floats]:
        """Each metric as an array over the grid's axes and then the seeds."""
        result = sweep(
            Scenario.from_dict(table),
            grid,
            repetitions=len(self.seeds),
            seed=self.seeds[0],
            metrics=metrics,
            stats=stats,
            store=self.folder / f"{self.name}.sweep",
            workers=self.workers,
        )
        if result.failures:
            raise Mo3Error(f"a run of {model} failed: {result.failures[0]['error']}")
        self.rows += [{"model": model, **row} for row in result.table]
        shape = (*map(len, grid.values()), -1)
        names = dict.fromkeys(row["metric"] for row in result.table)
        return {
            x: np.array([run[x] for run in result.runs], np.float64).reshape(shape) for x in names
        }

    def claim(
        self, what: str, stated: str, values: Floats, low: float = -math.inf, high: float = math.inf
    ) -> None:
        """The claim holds if the mean over seeds is from `low` to `high`."""
        mean, half = interval(values)
        bounds = [f"{sign} {x:g}" for sign, x in [("≥", low), ("≤", high)] if math.isfinite(x)]
        verdict = "holds" if low <= mean <= high else "does not hold"
        if (abs(mean - np.array([low, high])) < half).any():
            verdict += ", narrowly"
        test = f"= {low:g}" if low == high else ", ".join(bounds)
        self.claims.append(
            {
                "claim": what,
                "stated": stated,
                "test": test,
                "mean": mean,
                "ci_half": half,
                "verdict": verdict if bounds else "",
            }
        )

    @contextmanager
    def figure(
        self, name: str, rows: int, columns: int, height: float = 2.9, **shared: Any
    ) -> Iterator[Any]:
        look: Any = _LOOK | {"axes.prop_cycle": matplotlib.cycler(color=_COLOURS)}  # type: ignore[attr-defined]
        with matplotlib.rc_context(look):
            figure = Figure((3.3 * columns, height * rows), layout="constrained")
            yield figure.subplots(rows, columns, **shared)
            for ending in ("png", "pdf"):
                with whole_output(self.folder / f"{name}.{ending}") as draft:
                    figure.savefig(draft, dpi=110)

    def finish(self) -> str:
        """Write the tables, and return the claims in Markdown."""
        write_rows(self.folder / f"{self.name}.csv", self.rows)
        write_rows(self.folder / f"{self.name}-claims.csv", self.claims)
        lines = ["| Claim | Stated | Test | Ours ± 95% | Verdict |", "|---|---|---|---|---|"]
        for row in self.claims:
            ours = f"{_short(row['mean'], 3)} ± {_short(row['ci_half'], 2)}"
            lines.append(
                f"| {row['claim']} | {row['stated']} | {row['test']} | {ours} | {row['verdict']} |"
            )
        with whole_output(self.folder / f"{self.name}-claims.md") as draft:
            draft.write_text("\n".join(lines) + "\n", "utf-8")
        return "\n".join(lines) + "\n"


def _short(value: float, digits: int) -> str:
    return np.format_float_positional(round(value, 9), digits, fractional=False, trim="-")
