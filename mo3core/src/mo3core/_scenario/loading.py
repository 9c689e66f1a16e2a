"""Reading a scenario file, or an example by its name."""

import os
from collections.abc import Mapping
from datetime import date, time
from pathlib import Path
from typing import Any

import tomli

from mo3core._basics.errors import InputError, located, suggestion
from mo3core._contract.registry import registry
from mo3core._scenario.overrides import with_overrides
from mo3core._scenario.scenario import Scenario, build_scenario
from mo3core.files import read_toml


def load_scenario(
    source: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """The scenario in a TOML file.

    Args:
        source: The file, or the name of an example if there is no such file.
        overrides: Values to change first, named as for `--set`: `{"limits.max_speed": 2}`.
    """
    path = _locate(source)
    with located(file=path):
        table = with_overrides(read_toml(path), overrides or {})
    return build_scenario(table, path.absolute().parent, path)


def _locate(source: str | os.PathLike[str]) -> Path:
    path = Path(source)
    if os.path.isfile(path) or path.suffix or len(path.parts) != 1:
        return path
    if registry().named("example", path.name):
        return Path(registry().find("example", path.name).item)
    hint = suggestion(path.name, [extension.name for extension in registry().all("example")])
    raise InputError(f"there is no such file or example. {hint}", file=path)


def parse_setting(text: str) -> tuple[str, Any]:
    """The key and the value of a setting. A value that is not TOML is taken as text.

    Args:
        text: `KEY=VALUE`, as `--set` takes it.
    """
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"expected KEY=VALUE, as in dt=0.05, not {text!r}.", key="--set")
    try:
        parsed = tomli.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        parsed = value.strip()
    # The shell has taken the quotes off "07:30", and no key takes TOML's own dates and times.
    return key.strip(), value.strip() if isinstance(parsed, date | time) else parsed
