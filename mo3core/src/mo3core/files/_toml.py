"""TOML files."""

from pathlib import Path
from typing import Any

import tomli

from mo3core._basics.errors import InputError
from mo3core.files._text import read_text


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file as a table.

    Args:
        path: The file.
    """
    text = read_text(path)
    try:
        return tomli.loads(text)
    except tomli.TOMLDecodeError as error:
        line = text.split("\n")[error.lineno - 1].strip()
        message = f"this is not valid TOML ({error.msg}): {line[:60]!r}. {_toml_hint(line)}"
        raise InputError(message, file=path, line=error.lineno) from error
    except (RecursionError, ValueError) as error:
        raise InputError("a value is too long or nested too deeply.", file=path) from error


def _toml_hint(line: str) -> str:
    if any(mark in line for mark in "“”‘’\xa0"):
        return "Retype its curly quotes or non-breaking spaces as plain ones."
    if "\\" in line:
        return "Write paths with / or in single quotes."
    return 'Write key = value, with text in "quotes" and decimals as 1.5.'
