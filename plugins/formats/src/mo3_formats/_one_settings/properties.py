"""The keys of the ONE's settings files, and which of them have been used."""

import re
from pathlib import Path

import attrs

from mo3_formats._drafting import Given
from mo3core import InputError
from mo3core.files import Line, data_lines

DEFAULTS = "default_settings.txt"
_FACTORS = {"k": 1e3, "M": 1e6, "G": 1e9, "kiB": 2**10, "MiB": 2**20, "GiB": 2**30}
_ROW = re.compile(r"([^=:\s]+)\s*[=:\s]\s*(.*)|(.*)")
_LARGEST = 1e10
_FOLDERS_UP = 3  # in which the ONE's own folder is sought


class Settings:
    """As the ONE reads them: its defaults first, and then the file. Of several runs, the first."""

    def __init__(self, file: Path) -> None:
        self.file, own = file, file.absolute().parents
        self._folders = [*list(own)[:_FOLDERS_UP], Path().absolute()]
        self.defaults = next(
            (x / DEFAULTS for x in self._folders if (x / DEFAULTS).is_file()), None
        )
        self._lines: dict[str, Line] = {}
        self._used: set[str] = set()
        self.with_runs: dict[str, str] = {}  # the keys used that list several
        if self.defaults:
            self._read(self.defaults)
        self.own_keys = self._read(file)

    def _read(self, file: Path) -> list[str]:
        lines, keys = data_lines(file, ""), []
        for line in (x for x in lines if not x.text.startswith(("#", "!"))):
            text = line.text
            while text.endswith("\\") and (more := next(lines, None)):
                text = text[:-1] + more.text
            match = _ROW.fullmatch(text)
            assert match
            keys.append(match[1] or text)
            self._lines[keys[-1]] = attrs.evolve(line, text=(match[2] or "").strip())
        return keys

    def find(self, key: str) -> list[Line]:
        """It does not count as used."""
        return [self._lines[key]] if key in self._lines and self._lines[key].text else []

    def key_for(self, key: str) -> str | None:
        """A numbered group falls back on what all groups have."""
        names = key, re.sub(r"^Group\d+\.", "Group.", key)
        self._used.update(names)
        return next((name for name in names if self.find(name)), None)

    def unused(self) -> list[str]:
        return [key for key in self._lines if key not in self._used]

    def line(self, key: str) -> Line:
        if not (found := self.key_for(key)):
            fix = "Add it" if self.defaults else f"Add it, or put the ONE's {DEFAULTS} beside it"
            raise InputError(f"the key {key} is missing. {fix}.")
        line = self._lines[found]
        if line.text.startswith("[") and line.text.endswith("]"):
            self.with_runs[found] = line.text
            return attrs.evolve(line, text=line.text[1:-1].split(";")[0].strip())
        return line

    def text(self, key: str, default: str) -> str:
        return self.line(key).text if self.key_for(key) else default

    def numbers(self, key: str, count: int | None, *default: float) -> Given:
        """With a count of None, any number of them."""
        if default and not self.key_for(key):
            return Given(list(default), ())
        line = self.line(key)
        values = [_number(line, word.strip()) for word in line.text.split(",") if word.strip()]
        if len(values) != (count or len(values)):
            raise line.error(f"{key} needs {count} numbers, and has {len(values)}. Correct it.")
        return Given(values, (self.key_for(key) or key,))

    def number(self, key: str, *default: float) -> Given:
        given = self.numbers(key, 1, *default)
        return attrs.evolve(given, value=given.value[0])

    def whole(self, key: str, *default: int, most: float = _LARGEST) -> int:
        value = self.number(key, *default).value
        if value % 1 or not 0 <= value <= most:
            raise self.line(key).error(f"{key} must be a whole number from 0 to {most:.0f}.")
        return int(value)

    def path(self, key: str) -> Given:
        line = self.line(key)
        name = re.sub(r"\\+", "/", line.text)
        for folder in self._folders if "\0" not in name else ():
            if (folder / name).is_file():
                return Given(str(folder / name), (self.key_for(key) or key,))
        raise line.error(f"there is no file {name[:200]}. Run this in the ONE's folder.")


def _number(line: Line, word: str) -> float:
    unit = next((x for x in _FACTORS if word.endswith(x)), "")
    value = line.value(word.removesuffix(unit)) * _FACTORS.get(unit, 1)
    if not abs(value) <= _LARGEST:
        raise line.error(f"{word[:40]} is too large. Give at most {_LARGEST:g}.")
    return value
