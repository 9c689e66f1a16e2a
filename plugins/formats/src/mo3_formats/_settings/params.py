"""The keys of a .params file, and which of them have been used."""

import re
from pathlib import Path

import attrs

from mo3_formats._drafting import Given
from mo3core import InputError
from mo3core.files import Line, data_lines

_LARGEST = 1e9
_COMMON_DEFAULTS = {"x": 200, "y": 200, "duration": 600, "ignore": 3600}


class Params:
    """Keys may be in any letter case."""

    def __init__(self, file: Path) -> None:
        self.file = file
        self.defaults: dict[str, float] = dict(_COMMON_DEFAULTS)
        self.assumed: dict[str, float] = {}
        self._rows: list[tuple[str, Line]] = []
        self._used: set[str] = set()
        for line in data_lines(file, "#"):
            key, _, value = line.text.partition("=")
            self._rows.append((key.strip(), attrs.evolve(line, text=value.strip())))

    def find(self, key: str) -> list[Line]:
        """Each line of this key, with the value as its text. It does not count as used."""
        return [line for name, line in self._rows if name.lower() == key.lower()]

    def matching(self, pattern: str) -> list[tuple[str, Line]]:
        rows = [row for row in self._rows if re.fullmatch(pattern, row[0], re.IGNORECASE)]
        self._used |= {key.lower() for key, _ in rows}
        return rows

    def unused(self) -> list[str]:
        rows = [(key, line.text) for key, line in self._rows if key.lower() not in self._used]
        return [f"{key}={value}" if value else key for key, value in rows]

    def line(self, key: str) -> Line:
        if not (lines := self.find(key)):
            raise InputError(f"{key} is missing. Add a line such as BonnMotion writes: {key}=...")
        if other := next((x for x in lines if x.text != lines[0].text), None):
            raise other.error(f"line {lines[0].number} gives another {key}. Keep one.")
        self._used.add(key.lower())
        return lines[0]

    def number(self, key: str, *, positive: bool = False) -> float:
        if not self.find(key) and key in self.defaults:
            return self.assumed.setdefault(key, self.defaults[key])
        line = self.line(key)
        value = line.value(line.text)
        if not (1 / _LARGEST if positive else 0) <= value <= _LARGEST:
            lowest = "above 0" if positive else "0 or more"
            raise line.error(f"{key} is {value:g}. Give a value that is {lowest}, up to 1e9.")
        return value

    def count(self, key: str, most: int = 1_000_000) -> int:
        value = self.number(key)
        if value % 1 or not 1 <= value <= most:
            raise self.line(key).error(f"{key} is {value:g}. Give a whole number from 1 to {most}.")
        return int(value)

    def get(self, *keys: str) -> Given:
        """The value of one key, or a list of those of several."""
        values = [self.number(key) for key in keys]
        return Given(values if len(keys) > 1 else values[0], keys)

    def up_to(self, key: str) -> Given:
        return Given([0, self.number(key)], (key,))

    def says(self, key: str, *values: str) -> bool:
        """Whether the key has one of these values. Only then does it count as used."""
        lines = self.find(key)
        if lines and all(re.sub(r"\.0*$", "", x.text).lower() in values for x in lines):
            self._used.add(key.lower())
            return True
        return False


def numbers_in(line: Line) -> list[float]:
    values = [line.value(word.strip()) for word in line.text.split(",")]
    if max(map(abs, values)) > _LARGEST:
        raise line.error("a number is above 1e9. Correct it.")
    return values
