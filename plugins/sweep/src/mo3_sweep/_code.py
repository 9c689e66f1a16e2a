"""The rules and metric functions of a run, on their way to a worker."""

import contextlib
import pickle
import sys
from collections.abc import Iterator, Sequence
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import attrs

from mo3core import InputError, Scenario, fingerprint


@attrs.frozen
class Code:
    """A class or a function, packed as it is loaded here."""

    name: str
    digest: str
    packed: bytes
    by_name: bool  # The worker imports it, and may find another text than was loaded here.

    def load(self) -> tuple[Any, bool]:
        """The class or function, and whether it is the one that the digest stands for."""
        thing = pickle.loads(self.packed)
        if self.by_name and self.packed not in _digests_here:  # before it has run
            _digests_here[self.packed] = _digest(thing)
        return thing, not self.by_name or _digests_here[self.packed] == self.digest


_digests_here: dict[bytes, str] = {}


def pack(thing: Any, name: str) -> Code:
    """The user's own modules travel whole. So a worker needs no copy, and sees no other."""
    loose = _loose_modules()
    with contextlib.suppress(Exception), _by_value(loose):
        return _packed(thing, name, loose)
    try:
        return _packed(thing, name, [])
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to a worker ({error}). Move it into a module, or remove that."
        ) from error


def _packed(thing: Any, name: str, loose: Sequence[ModuleType]) -> Code:
    import cloudpickle

    home = sys.modules.get(getattr(thing, "__module__", "") or "")
    is_there = getattr(home, getattr(thing, "__name__", ""), None) is thing
    by_name = is_there and home not in (sys.modules["__main__"], *loose)
    return Code(name, _digest(thing), cloudpickle.dumps(thing), by_name)


def _digest(thing: Any) -> str:
    return fingerprint(thing, Scenario)  # The engine counts too.


def _loose_modules() -> list[ModuleType]:
    """Those that are neither Python's own, nor installed, nor part of a plugin."""
    plugins = {entry.module.partition(".")[0] for entry in metadata.entry_points(group="mo3")}
    others = {"__main__", "__mp_main__", *plugins, *sys.stdlib_module_names}
    return [
        module
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] not in others
        and type(module) is ModuleType
        and module.__name__ == name
        and (file := str(vars(module).get("__file__"))).endswith(".py")
        and {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
    ]


@contextlib.contextmanager
def _by_value(modules: Sequence[ModuleType]) -> Iterator[None]:
    import cloudpickle

    already = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for module in (each for each in modules if each.__name__ not in already):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield
