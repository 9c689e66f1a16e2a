"""A scenario in the making, with a comment on where each value comes from."""

import json
import re
import textwrap
import warnings
from typing import Any

from mo3_formats._settings.params import Given, Params
from mo3core import InputError, Mo3Warning, Scenario, Simulation, warn

Table = dict[str, Any]
_WIDTH = 100
_UNBOUNDED = """
# Nodes start, stop and turn in an instant, as in BonnMotion. To make them keep the limits:
# [[rules]]
# use = "bounds-ub"
"""


class Draft:
    """It begins with what all models share. A value in a table may be a Given."""

    def __init__(self, params: Params, model: str) -> None:
        self._params, self._model = params, model
        self._differences: list[str] = []
        self.count, self.seed = params.count("nn"), _seed(params)
        self.top: Table = {"duration": params.get("duration"), "warmup": params.get("ignore")}
        self.top |= {} if self.seed is None else {"seed": Given(self.seed, ("randomSeed",))}
        self.area: Table = {axis: params.up_to(axis) for axis in "xy"}
        if params.says("J", "3d") or (not params.says("J", "2d") and params.find("z")):
            self.area["z"] = params.up_to("z")
        self.limits: Table = {}
        self.obstacles: list[Table] = []
        self.nodes: list[Table] = [{"count": Given(self.count, ("nn",))}]
        self.rules: list[Table] = []
        params.says("circular", "false")

    def rule(self, use: str, **keys: Any) -> None:
        self.rules.append({"use": use} | keys)

    def speeds(self) -> Given:
        """The usual two keys, of which the second is also the limit."""
        self._params.defaults = {"minspeed": 0.5, "maxspeed": 1.5} | self._params.defaults
        self.limits["max_speed"] = self._params.get("maxspeed")
        return self._params.get("minspeed", "maxspeed")

    def differs(self, text: str) -> None:
        self._differences.append(text)

    def finish(self) -> str:
        params, tables = self._params, self._tables()
        self._check(tables)
        if params.assumed:
            values = ", ".join(f"{key}={value:g}" for key, value in params.assumed.items())
            self.differs(f"Not in the file, and so at BonnMotion's defaults: {values}.")
        if unused := params.unused():
            listed = ", ".join(textwrap.shorten(x, 60, placeholder="...") for x in unused)
            self.differs(f"Without a counterpart, and so left out: {listed}.")
        for text in self._differences:
            warn(_printable(f"{params.file.name}: {text}"))
        title = f"BonnMotion's {self._model}, from {params.file.name}."
        about = "The comments name its keys. A seed gives other paths here than it does there."
        text = _comment(title) + _comment(about)
        text += "".join("#\n" + _comment(each) for each in self._differences)
        for path, table in tables.items():
            if not table:
                continue
            name = path.partition("[")[0]
            text += "\n" + (f"[[{name}]]\n" if "[" in path else f"[{name}]\n" if name else "")
            text += "".join(_row(key, value) for key, value in table.items())
        return text + ("" if self.rules[-1]["use"] == "bounds-ub" else _UNBOUNDED)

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
                    if isinstance(given, Given) and re.match(rf"{name}\b", error.key):
                        lines = [line for x in given.keys for line in self._params.find(x)]
                        raise InputError(
                            f"{' and '.join(given.keys)}, as mo3's {key}: {error.message}",
                            line=lines[0].number if lines else None,
                        ) from None
            raise InputError(f"in the scenario that it makes, {error}") from None


def _seed(params: Params) -> int | None:
    """BonnMotion's may be negative, and too long for a float."""
    if not params.find("randomSeed"):
        return None
    line = params.line("randomSeed")
    is_whole = re.fullmatch(r"-?[0-9]{1,20}", line.text)
    return (int(line.text) if is_whole else line.whole(line.text)) % 2**63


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


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)


def _row(key: str, given: Any) -> str:
    value = _plain(given)
    text = f"{key} = {_toml(value)}"
    if len(text) > _WIDTH and isinstance(value, list):
        rows = [f"    {_toml(each)}," for each in value]
        if not any(isinstance(each, dict) for each in value):
            items = " ".join(row.strip().replace(" ", "\0") for row in rows)
            rows = ["    " + row.replace("\0", " ") for row in textwrap.wrap(items, _WIDTH - 4)]
        text = "\n".join([f"{key} = [", *rows, "]"])
    return text + (f"  # {', '.join(given.keys)}\n" if isinstance(given, Given) else "\n")


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _comment(text: str) -> str:
    return "".join(f"# {row}\n" for row in textwrap.wrap(_printable(text), _WIDTH - 2))
