"""A scenario in the making from another tool's settings, with comments that name their keys."""

import json
import re
import textwrap
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import attrs

from mo3core import InputError, Mo3Warning, Scenario, Simulation, warn
from mo3core.files import Line

Table = dict[str, Any]
_WIDTH = 100
_UNBOUNDED = """
# Nodes start, stop and turn in an instant, as in {}. To make them keep the limits:
# [[rules]]
# use = "bounds-ub"
"""


@attrs.frozen
class Given:
    """A value for the scenario, and the keys that it comes from."""

    value: Any
    keys: tuple[str, ...]


@attrs.define(slots=False)
class Tables:
    """A value in a table may be a Given."""

    file: Path
    tool: str
    lines_of: Callable[[str], Sequence[Line]]  # one of its keys
    top: Table = attrs.Factory(dict)
    area: Table = attrs.Factory(dict)
    limits: Table = attrs.Factory(dict)
    obstacles: list[Table] = attrs.Factory(list)
    nodes: list[Table] = attrs.Factory(list)
    rules: list[Table] = attrs.Factory(list)
    differences: list[str] = attrs.Factory(list)

    def rule(self, use: str, **keys: Any) -> None:
        self.rules.append({"use": use} | keys)

    def differs(self, text: str) -> None:
        if text not in self.differences:
            self.differences.append(text)

    def text(self, title: str) -> str:
        """It also gives a warning for each difference."""
        self._check(tables := self._tables())
        for text in self.differences:
            warn(_printable(f"{self.file.name}: {text}"))
        about = "The comments name its keys. A seed gives other paths here than it does there."
        text = _comment(f"{title}, from {self.file.name}.") + _comment(about)
        text += "".join("#\n" + _comment(each) for each in self.differences)
        for path, table in tables.items():
            if not table:
                continue
            name = path.partition("[")[0]
            text += "\n" + (f"[[{name}]]\n" if "[" in path else f"[{name}]\n" if name else "")
            text += "".join(_row(key, value) for key, value in table.items())
        is_bounded = not self.rules or self.rules[-1]["use"] == "bounds-ub"
        return text + ("" if is_bounded else _UNBOUNDED.format(self.tool))

    def _tables(self) -> dict[str, Table]:
        """By the names that errors have for them."""
        tables = {"": self.top, "area": self.area, "limits": self.limits}
        for name in ("obstacles", "nodes", "rules"):
            tables |= {f"{name}[{row}]": each for row, each in enumerate(getattr(self, name))}
        return tables

    def _check(self, tables: dict[str, Table]) -> None:
        """What the scenario would be refused for is reported at the line that it comes from."""
        whole = _plain(self.top | {"area": self.area, "limits": self.limits})
        whole |= {name: _plain(getattr(self, name)) for name in ("obstacles", "nodes", "rules")}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", Mo3Warning)
                Simulation(Scenario.from_dict(whole).replace({"warmup": 0, "duration": 0}))
        except InputError as error:
            for path, table in tables.items():
                for key, given in table.items():
                    name = re.escape(f"{path}.{key}".lstrip("."))
                    if (
                        isinstance(given, Given)
                        and given.keys
                        and re.match(rf"{name}\b", error.key)
                    ):
                        lines = [line for x in given.keys for line in self.lines_of(x)]
                        raise InputError(
                            f"{' and '.join(given.keys)}, as mo3's {key}: {error.message}",
                            file=lines[0].file if lines else None,
                            line=lines[0].number if lines else None,
                        ) from None
            raise InputError(f"in the scenario that it makes, {error}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, Given):
        return _plain(value.value)
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else float(f"{value:.12g}")
    return value


def _unwrapped(value: Any) -> Any:
    return value.value if isinstance(value, Given) else value


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _row(key: str, given: Any) -> str:
    value = _plain(given)
    text = f"{key} = {_toml(value)}"
    if len(text) > _WIDTH and isinstance(value, dict):
        return "".join(_row(f"{key}.{name}", each) for name, each in _unwrapped(given).items())
    if len(text) > _WIDTH and isinstance(value, list):
        rows = [f"    {_toml(each)}," for each in value]
        if not any(isinstance(each, dict) for each in value):
            items = " ".join(row.strip().replace(" ", "\0") for row in rows)
            lines = textwrap.wrap(items, _WIDTH - 4, break_long_words=False, break_on_hyphens=False)
            rows = ["    " + row.replace("\0", " ") for row in lines]
        text = "\n".join([f"{key} = [", *rows, "]"])
    return text + (
        f"  # {', '.join(given.keys)}\n" if isinstance(given, Given) and given.keys else "\n"
    )


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _comment(text: str) -> str:
    return "".join(f"# {row}\n" for row in textwrap.wrap(_printable(text), _WIDTH - 2))
