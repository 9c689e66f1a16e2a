"""The figures as a table, with a column for each trace."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from mo3core import Statistic

_LABELS = 32  # characters


def table(
    names: Sequence[str], columns: Sequence[Mapping[str, Any]], statistics: Iterable[Statistic]
) -> Iterator[str]:
    """Its lines."""
    rows = [("", names)] * (len(names) > 1)
    for each in statistics:
        if any(name in found for found in columns for name in each.figures):
            rows += _rows(each, columns)
    width = 3 + max(len(cell) for _, cells in rows for cell in cells)
    indent = max(_LABELS + 2, *(len(label) + 1 for label, cells in rows if cells))
    for label, cells in rows:
        yield (label.ljust(indent) + "".join(x.ljust(width) for x in cells)).rstrip()


def _rows(
    statistic: Statistic, columns: Sequence[Mapping[str, Any]]
) -> Iterator[tuple[str, Sequence[str]]]:
    for across in zip(*map(statistic.sections, columns), strict=True):
        titles, parts = zip(*across, strict=True)
        yield from [("", ()), (" | ".join(dict.fromkeys(titles)), ())]
        for label in dict.fromkeys(x for part in sorted(parts, key=len)[::-1] for x in part):
            yield f"  {label}", [_shown(*part.get(label, (None, ""))) for part in parts]


def _shown(value: Any, unit: str) -> str:
    if value is None:
        return "-"
    if isinstance(value, dict):
        return " / ".join(f"{value['percentiles'][x]:.4g}" for x in ("25", "50", "75")) + f" {unit}"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value * (100 if unit == '%' else 1):.5g} {unit}".rstrip()
