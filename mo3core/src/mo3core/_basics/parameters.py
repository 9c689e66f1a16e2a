"""Turning TOML tables into attrs classes, by their annotations and declared ranges."""

import math
import numbers
import os
import re
import types
import typing
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar

import attrs
import numpy as np

from mo3core._basics.errors import InputError, brief, located, suggestion

T = TypeVar("T")

LARGEST = 1e12  # Far beyond any scenario, and far from overflow when squared.
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_ANGLE = re.compile(
    rf"(?P<sign>[-+]?)(?P<factor>{_NUMBER})?\*?(?P<pi>pi|π)?(?:/(?P<divisor>{_NUMBER}))?"
    r"(?P<unit>deg|degrees?|°|rad)?(?:/s)?"
)
_RING = tuple[tuple[float, float], ...]
_KINDS = {float: "a number", int: "a whole number", bool: "true or false", str: "text in quotes"}


@attrs.frozen
class Description:
    """What `parameter` declares about a field."""

    doc: str = ""
    unit: str = ""
    symbol: str = ""
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    drawn: bool = True
    form: Any = None

    @property
    def range(self) -> str:
        bounds = {"at least": self.at_least, "above": self.above, "at most": self.at_most}
        return " and ".join(f"{word} {x:g}" for word, x in bounds.items() if x is not None)

    def admits(self, value: float) -> bool:
        return (
            (self.at_least is None or value >= self.at_least)
            and (self.above is None or value > self.above)
            and (self.at_most is None or value <= self.at_most)
        )


def parameter(
    default: Any = attrs.NOTHING,
    doc: str = "",
    *,
    unit: str = "",
    symbol: str = "",
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    drawn: bool = True,
    form: Any = None,
) -> Any:
    """An attrs field that is a TOML key. The range holds for every number in its value.

    Annotate it as a number, `bool`, `str`, `Path`, `Literal`, tuple, attrs class or a union of
    these. A `dict` by name is checked too, if its values may be a `Path`.

    Args:
        default: The value if the key is left out. Without one, the key is required.
        doc: What it means, for `mo3 rules` and `--help`.
        unit: Such as "m/s". With "rad" or "rad/s", users may also write "90 deg" or "pi/2".
        symbol: Its symbol in the literature.
        at_least: The lowest value allowed, in that unit.
        above: A value that it must exceed, in that unit.
        at_most: The highest value allowed, in that unit.
        drawn: Whether the test kit tries random values. Make it False for an optional key that
            must suit the rest of the scenario.
        form: For `mo3 schema`, the type of a key that is annotated `Any` since you check it
            yourself. For a key that you pass to `read_region`, give that function.
    """
    description = Description(doc, unit, symbol, at_least, above, at_most, drawn, form)
    return attrs.field(default=default, kw_only=True, metadata={"mo3": description})


@attrs.frozen
class Key:
    """One TOML key of an attrs class."""

    name: str
    kind: Any
    default: Any
    description: Description


def keys_of(cls: Any) -> dict[str, Key]:
    return _keys_of(cls)


@cache
def _keys_of(cls: Any) -> dict[str, Key]:
    if not attrs.has(cls):
        return {}
    # This keeps the types in the class, which may travel to a process that lacks its module.
    attrs.resolve_types(cls, include_extras=False)
    return {
        field.name: Key(
            field.name,
            Any if field.type is None else field.type,
            field.default,
            field.metadata.get("mo3", Description()),
        )
        for field in attrs.fields(cls)
        if field.init
    }


def _unknown(key: str, known: Collection[str]) -> str:
    return f"unknown key. {suggestion(key, known)}"


def known_keys(
    table: object, known: Iterable[str], unknown: Callable[[str, Collection[str]], str] = _unknown
) -> dict[str, Any]:
    """`table` with its keys spelt as in `known`, which must hold them in some letter case.

    `unknown` words the error for any other key.
    """
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of keys and values, not {brief(table)}.")
    names = {name.lower(): name for name in known}
    result = {}
    for key, value in table.items():
        name = names.get(str(key).strip().lower())
        if name is None:
            raise InputError(unknown(str(key), names.values()), key=str(key))
        if name in result:
            raise InputError("the key is given twice. Remove one.", key=name)
        result[name] = value
    return result


def from_table(cls: type[T], table: object, folder: Path = Path()) -> T:
    """An instance of an attrs class from a table of its keys, checked as a scenario's are.

    Args:
        cls: The class. Its annotations and `parameter` fields say what is allowed.
        table: Keys and values, as TOML gives them.
        folder: Where relative paths start.
    """
    keys = keys_of(cls)
    given, values = known_keys(table, keys), {}
    for name, key in keys.items():
        with located(name):
            if name in given:
                values[name] = convert(given[name], key.kind, key.description, folder)
            elif key.default is attrs.NOTHING:
                hint = key.description.doc or _expected(key.kind)
                raise InputError(f"this key is missing. Add it: {hint[0].lower()}{hint[1:]}")
    try:
        return cls(**values)
    except (ValueError, TypeError) as error:  # from a plugin's own attrs validators
        raise InputError(str(error.args[0] if error.args else error)) from error


def to_table(value: Any) -> Any:
    """`value` in plain TOML types; keys that are not set are left out."""
    if attrs.has(type(value)):
        value = {name: getattr(value, name) for name in keys_of(type(value))}
    if isinstance(value, Mapping):
        return {key: to_table(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [to_table(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def options_of(kind: Any) -> tuple[Any, ...]:
    """The members of a union, or the one type."""
    is_union = typing.get_origin(kind) in (typing.Union, types.UnionType)
    return typing.get_args(kind) if is_union else (kind,)


def convert(value: Any, kind: Any, description: Description, folder: Path) -> Any:
    """`value` as the annotated type, or an InputError."""
    if isinstance(value, np.ndarray | np.generic) and kind is not Any:
        value = value.tolist()
    if _is_plain_ring(value) and options_of(kind)[0] == _RING and not description.range:
        return tuple(map(tuple, value))
    fitting = [option for option in options_of(kind) if _fits(value, option, description)]
    if not fitting:
        raise InputError(f"expected {_expected(kind)}, not {brief(value)}.")
    if len(fitting) > 1 and isinstance(value, list | tuple):  # [1, 2] may be a point or two points.
        is_nested = any(isinstance(item, list | tuple) for item in value)
        fitting.sort(key=lambda option: is_nested and set(typing.get_args(option)) == {float})
    kind = fitting[0]
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if kind in (int, float):
        return _number(value, kind, description)
    if kind is Path:
        return path_from(value, folder)
    if origin is Literal:
        return _choice(value, arguments)
    if origin in (tuple, list):
        fixed = origin is tuple and arguments[-1] is not Ellipsis
        items = []
        for index, item in enumerate(value):
            with located(f"[{index}]"):
                items.append(convert(item, arguments[index if fixed else 0], description, folder))
        return origin(items)
    if origin is dict and arguments and Path in options_of(arguments[1]):  # Others pass unchecked.
        table = {}
        for name, item in value.items():
            with located(str(name)):
                table[name] = convert(item, arguments[1], description, folder)
        return table
    if attrs.has(kind) and not isinstance(value, kind):
        return from_table(kind, value, folder)
    return value


def _is_plain_ring(value: Any) -> bool:
    """A stored town has so many corners that checking each one by its type would take seconds."""
    return (
        type(value) is list
        and all(type(point) is list and len(point) == 2 for point in value)
        and all(type(x) is float and abs(x) <= LARGEST for point in value for x in point)
    )


def path_from(value: str | os.PathLike[str], folder: Path) -> Path:
    text = os.fspath(value)
    if "\0" in text:
        raise InputError(f"{brief(text)} is no file name.")
    # A scenario from Windows runs anywhere: a backslash is a separator, unless a name holds it.
    if "\\" in text and not os.path.exists(folder / os.path.expanduser(text)):
        text = text.replace("\\", "/")
    return Path(os.path.abspath(folder / os.path.expanduser(text)))


def parse_angle(text: str) -> float:
    """Radians from text such as "90 deg", "pi/2" or "-0.5 pi"."""
    match = _ANGLE.fullmatch("".join(text.lower().split()))
    if not match or not (match["factor"] or match["pi"]) or not float(match["divisor"] or 1):
        raise InputError(f'{brief(text)} is no angle. Write radians, "90 deg" or "pi/2".')
    value = float(match["sign"] + (match["factor"] or "1")) / float(match["divisor"] or 1)
    value *= math.pi if match["pi"] else 1
    return value if match["unit"] in (None, "rad") else math.radians(value)


def _fits(value: Any, kind: Any, description: Description) -> bool:
    """Whether `value` has the outward form of `kind`. Its contents are checked later."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if kind is float:
        return number or (isinstance(value, str) and description.unit.startswith("rad"))
    if kind is int:
        return number and value % 1 == 0
    if kind is Path:
        return isinstance(value, str | os.PathLike)
    if origin is Literal:
        return isinstance(value, str) or value in arguments
    if origin in (tuple, list):
        any_length = origin is list or arguments[-1] is Ellipsis
        return isinstance(value, list | tuple) and (any_length or len(value) == len(arguments))
    if attrs.has(kind):
        return isinstance(value, Mapping | kind)
    return kind is Any or isinstance(value, origin or kind)


def _expected(kind: Any) -> str:
    words = []
    for option in options_of(kind):
        origin, arguments = typing.get_origin(option), typing.get_args(option)
        if origin is Literal:
            words += [f'"{choice}"' for choice in arguments]
        elif origin is tuple and arguments[-1] is not Ellipsis:
            words.append(f"a list of {len(arguments)} values")
        elif origin in (tuple, list):
            words.append("a list in [ ]")
        elif option is not types.NoneType:
            words.append("a file name" if option is Path else _KINDS.get(option, "a table"))
    return " or ".join(dict.fromkeys(words))


def _number(value: Any, kind: Any, description: Description) -> Any:
    number = parse_angle(value) if isinstance(value, str) else value
    if not abs(number) <= (LARGEST if kind is float else 2**63 - 1):
        raise InputError(f"{brief(value)} cannot be used. Give a finite number within ±1e12.")
    if not description.admits(number):
        wanted = f"{description.range} {description.unit}".strip()
        raise InputError(f"{brief(value)} is out of range. Give a value that is {wanted}.")
    return kind(number)


def _choice(value: Any, choices: tuple[Any, ...]) -> Any:
    for choice in choices:
        if str(choice).lower() == str(value).strip().lower():
            return choice
    raise InputError(f"unknown choice {brief(value)}. {suggestion(value, map(str, choices))}")
