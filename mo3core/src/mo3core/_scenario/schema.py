"""A JSON Schema for scenario files, from the declarations that check them."""

import inspect
import json
import types
import typing
from pathlib import Path
from typing import Any, Literal

import attrs

from mo3core._basics.parameters import Description, Key, keys_of, options_of, to_table
from mo3core._contract.registry import Extension, registry
from mo3core._scenario.events import WhenTable
from mo3core._scenario.obstacles import WALKABLE_KEYS
from mo3core._scenario.pipeline import CommonKeys
from mo3core._scenario.scenario import TopTable
from mo3core._scenario.zones import FORMS
from mo3core.geometry import Area, ObstacleFile

Schema = dict[str, Any]
_TYPES = {float: "number", int: "integer", bool: "boolean", str: "string", Path: "string"}
_PICKED_BY_USE = {CommonKeys: "rule", WhenTable: "condition"}
# What `parse_angle` takes, roughly. Editors know neither its named groups nor its flags.
_ANGLE = r"^[-+*/. 0-9eE]*([pP][iI]|π)?[/. 0-9eE+-]*([dD][eE][gG]\w*|°|[rR][aA][dD])? *(/ *s)? *$"


def scenario_schema() -> Schema:
    """In draft 7, which the editors of TOML know."""
    writer = _Writer()
    top = writer.table(keys_of(TopTable))
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A mo3 scenario",
        **top,
        "definitions": writer.definitions,
    }


class _Writer:
    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self._names: dict[type, str] = {}

    def table(self, keys: dict[str, Key]) -> Schema:
        required = [name for name, key in keys.items() if key.default is attrs.NOTHING]
        return {
            "type": "object",
            "properties": {name: self._key(key) for name, key in keys.items()},
            **({"required": required} if required else {}),
            "additionalProperties": False,
        }

    def _key(self, key: Key) -> Schema:
        about = key.description
        schema = self._type(FORMS.get(about.form, about.form) or key.kind, about)
        notes = {"Unit": about.unit, "Range": about.range, "Symbol": about.symbol}
        text = " ".join([about.doc, *(f"{word}: {x}." for word, x in notes.items() if x)]).strip()
        if "$ref" in schema:  # In draft 7, what stands beside it does not count.
            schema = {"allOf": [schema]}
        return schema | ({"description": text} if text else {}) | _default(key.default)

    def _type(self, kind: Any, about: Description) -> Schema:
        origin, arguments = typing.get_origin(kind), typing.get_args(kind)
        if len(options := options_of(kind)) > 1:
            found = [self._type(x, about) for x in options if x is not types.NoneType]
            return found[0] if len(found) == 1 else {"anyOf": found}
        if kind in (int, float):
            return _number(kind, about)
        if origin is Literal:
            return {"enum": list(arguments)}
        if origin is tuple and arguments and arguments[-1] is not Ellipsis:
            parts = [self._type(each, about) for each in arguments]
            items = parts[0] if all(each == parts[0] for each in parts) else parts
            return {"type": "array", "items": items, "minItems": len(parts), "maxItems": len(parts)}
        if (origin or kind) in (tuple, list):
            return {"type": "array", "items": self._type(arguments[0], about) if arguments else {}}
        if (origin or kind) is dict:
            is_checked = arguments and Path in options_of(arguments[1])  # as by `convert`
            values = self._type(arguments[1], about) if is_checked else True
            return {"type": "object", "additionalProperties": values}
        if attrs.has(kind):
            return {"$ref": f"#/definitions/{self._define(kind)}"}
        return {"type": _TYPES[kind]} if kind in _TYPES else {}

    def _define(self, cls: type) -> str:
        if cls not in self._names:
            name = cls.__name__.strip("_")
            if name in self._names.values():
                name += str(len(self._names))
            self._names[cls] = name  # first, since a table may hold others of its kind
            if cls in _PICKED_BY_USE:
                self.definitions[name] = self._picked(keys_of(cls), _PICKED_BY_USE[cls])
            else:
                self.definitions[name] = self._area() if cls is Area else self.table(keys_of(cls))
        return self._names[cls]

    def _area(self) -> Schema:
        """`read_walkable` gives it its x and y, if it has a floor plan or cells."""
        area, keys = self.table(keys_of(Area)), keys_of(ObstacleFile)
        area["properties"]["walkable"] = {
            "description": "The file of a floor plan, which then gives x and y.",
            "anyOf": [{"type": "string"}, self.table({x: keys[x] for x in WALKABLE_KEYS})],
        }
        enough = area.pop("required"), ["walkable"], ["cells"]
        return {"anyOf": [area | {"required": keys} for keys in enough]}

    def _picked(self, common: dict[str, Key], kind: str) -> Schema:
        """Editors complete keys from an `anyOf`, but not from an `if`."""
        cases, found = [], registry().all(kind)
        spellings = [_spellings(each, found) for each in found]
        for each, its_names in zip(found, spellings, strict=True):
            own = self.table(common | keys_of(each.item))
            doc = inspect.cleandoc(each.item.__doc__ or "").partition("\n")[0]
            own["properties"]["use"] = {"enum": its_names, "description": doc}
            cases.append({"title": each.name, **own})
        if "enabled" in common:  # A rule that is switched off is not looked up.
            installed = [name for each in spellings for name in each]
            keys = {"use": {"not": {"enum": installed}}, "enabled": {"const": False}}
            cases.append(
                {
                    "type": "object",
                    "properties": keys,
                    "required": list(keys),
                    "additionalProperties": True,
                }
            )
        # From the cases alone, Tombi would offer no name whose required keys are still missing.
        use = {"type": "string", "examples": [each[0] for each in spellings]}
        names = {"type": "object", "properties": {"use": use}, "additionalProperties": True}
        return names | {"anyOf": cases} if cases else {"not": {}}


def _spellings(extension: Extension, everything: list[Extension]) -> list[str]:
    """What `use` may say, as `Registry.find` reads it."""
    rivals = registry().rivals(extension)
    has_name = not rivals or (not extension.yields and all(each.yields for each in rivals))
    is_alone = sum(each.package == extension.package for each in everything) == 1
    return [*[extension.name] * has_name, extension.full_name, *[extension.package] * is_alone]


def _number(kind: type, about: Description) -> Schema:
    ends = {"minimum": about.at_least, "exclusiveMinimum": about.above, "maximum": about.at_most}
    schema = {"type": _TYPES[kind]} | {word: x for word, x in ends.items() if _is_json(x)}
    if kind is float and about.unit.startswith("rad"):
        return schema | {"type": ["number", "string"], "pattern": _ANGLE}
    return schema


def _default(value: Any) -> Schema:
    if attrs.has(type(value)) or value is attrs.NOTHING or not _is_json(value := to_table(value)):
        return {}
    return {} if value in ([], {}) else {"default": value}


def _is_json(value: Any) -> bool:
    try:
        return json.dumps(value, allow_nan=False) != "null"
    except (TypeError, ValueError):
        return False
