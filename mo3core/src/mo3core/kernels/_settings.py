"""What Numba would say of itself, found without importing it."""

import importlib.util
import os
import re
import sys
from functools import cache
from pathlib import Path
from typing import Any

_CONFIG_FILE = Path(".numba_config.yaml")
# These change no machine code, or are counted elsewhere.
_HARMLESS = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT")


def setting(name: str) -> Any:
    """A text, a number or None."""
    if "numba" in sys.modules or os.path.exists(_CONFIG_FILE):
        from numba import config

        return getattr(config, name)
    return os.environ.get(f"NUMBA_{name}")


def switch(name: str) -> bool | None:
    try:
        return bool(int(setting(name)))
    except (TypeError, ValueError):
        return None


def compiler_settings() -> list[Any]:
    given = [x for x in os.environ.items() if x[0].startswith("NUMBA_") and x[0] not in _HARMLESS]
    return [*sorted(given), os.path.isfile(_CONFIG_FILE) and _CONFIG_FILE.read_bytes()]


@cache
def numba_folder() -> Path:
    spec = importlib.util.find_spec("numba")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("No module named 'numba'")
    return Path(spec.origin).parent


@cache
def numba_version() -> str:
    file = numba_folder() / "_version.py"
    if file.is_file() and (found := re.search(r'^ "version": "(.+)"$', file.read_text(), re.M)):
        return found[1]
    from numba import __version__

    return str(__version__)
