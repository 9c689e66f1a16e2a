"""The public surface of the installed mo3, and how it may differ from a released one.

It asks only through public names, so that it can describe any release.
"""

import enum
import importlib
import inspect
import math
import pkgutil
import types
import typing
from importlib import metadata
from pathlib import Path

import attrs
import click

import mo3core
from mo3core import hookspecs, testing
from mo3core.goals import Goals

# Their docs call all other fields private.
PUBLIC_FIELDS = {
    "Neighbours": {"ids", "places", "radius", "space", "used"},
    "ObstacleIndex": {"owner", "levels"},
    "FreeSpace": {"obstacles"},
    "Goals": set(Goals.__annotations__) - {"are_read", "source"},
    "Step": set(mo3core.Step.__annotations__)
    - {"rule", "plans", "first_plan", "bounces_asked"}
    - {"presence", "ran_at", "limit_tables", "leap", "has_climb_limits"},
}
SPECIAL_METHODS = {"__getitem__", "__getattr__", "__len__", "__contains__", "_repr_html_"}


def public_modules():
    """Our modules that have an `__all__`, the core's first."""
    inner = [x.name for x in pkgutil.iter_modules(mo3core.__path__, "mo3core.")]
    plugins = sorted(x.module for x in metadata.entry_points(group="mo3"))
    names = [name for name in ["mo3core", *inner, *plugins] if "._" not in name]
    modules = [*map(importlib.import_module, names), testing.strategies]
    return [module for module in modules if hasattr(module, "__all__")]


def describe():
    """Each public thing by name, with the facts about it that users rely on."""
    found = {}
    for module in public_modules():
        for name in module.__all__:
            found |= _object(f"{module.__name__}.{name}", getattr(module, name))
    for hook in (name for name in vars(hookspecs) if name.startswith("mo3_")):
        found |= _function(f"hook {hook}", getattr(hookspecs, hook))
        if hook.endswith("_rules"):
            for rule in _answers(hook):
                has = [hook, *(f"{n}D" for n in rule.dimensions), *rule.channels]
                found |= _keys(f"rule {rule.name}", rule, has)
                found[f"checks of {rule.name}"] = {"has": testing.checks_for(rule)}
    for form in _answers("mo3_formats"):
        reads = ["read"] if form.read is not mo3core.Format.read else []
        found |= _keys(f"format {form.name}", form, [*form.endings, *reads])
    for command in _answers("mo3_commands"):
        found |= _command(command)
    found["examples"] = {"has": sorted(Path(x).stem for x in _answers("mo3_examples"))}
    found["obstacle files"] = {"has": sorted(_answers("mo3_obstacle_readers"))}
    return found


def breaks(released, current):
    """What a user of `released` would miss in `current`. Additions break nothing."""
    for name, facts in released.items():
        if name not in current:
            yield f"{name} is gone"
            continue
        for fact, was in facts.items():
            now = current[name].get(fact)
            if now is None or not _still_holds(fact, was, now):
                yield f"{name}: '{fact}' was {was}, and is {now}"


def _still_holds(fact, was, now):
    if fact == "has":
        return set(was) <= set(now)
    if fact == "needs":
        return set(now) <= set(was)
    if fact == "order":
        return now[: len(was)] == was
    if fact == "range":
        return float(now[0]) <= float(was[0]) and float(now[1]) >= float(was[1])
    if fact == "defaults":
        return was.items() <= now.items()
    return now == was


def _answers(hook):
    plugins = [x.load() for x in sorted(metadata.entry_points(group="mo3"), key=lambda x: x.name)]
    return [item for plugin in plugins if hasattr(plugin, hook) for item in getattr(plugin, hook)()]


def _is_ours(thing):
    return getattr(thing, "__module__", "").startswith("mo3")


def _object(name, thing):
    if inspect.isclass(thing) and _is_ours(thing):
        return _class(name, thing)
    if inspect.isfunction(thing):
        return _function(name, thing)
    return {name: {"has": list(thing)} if isinstance(thing, tuple) else {}}


def _function(name, function):
    arguments = [x for x in inspect.signature(function).parameters.values() if x.name != "self"]
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    named = [x for x in arguments if x.kind not in stars]
    facts = {
        "has": [stars.get(x.kind, x.name) for x in arguments if x.kind != x.POSITIONAL_ONLY],
        "order": [stars.get(x.kind, x.name) for x in arguments if x.kind <= x.VAR_POSITIONAL],
        "needs": [x.name for x in named if x.default is x.empty],
        "defaults": {x.name: _default(x.default) for x in named if x.default is not x.empty},
    }
    return {name: facts}


def _default(value):
    plain = isinstance(value, int | float | str | tuple | Path | None)
    return repr(str(value) if isinstance(value, Path) else value) if plain else "computed"


def _class(name, cls):
    bases = [base for base in cls.__mro__ if base is not object]
    members = {}
    for base in filter(_is_ours, reversed(bases)):
        members |= dict.fromkeys(inspect.get_annotations(base)) | dict(vars(base))
    found, fields = {}, []
    for member, value in members.items():
        if member.startswith("_") and member not in SPECIAL_METHODS:
            continue
        if inspect.isfunction(value) or isinstance(value, staticmethod | classmethod):
            found |= _function(f"{name}.{member}", getattr(cls, member))
        elif member in PUBLIC_FIELDS.get(cls.__name__, [member]):
            fields.append(member)
    if inspect.isfunction(cls.__init__):
        found |= _function(f"{name}()", cls.__init__)
    has = sorted([*fields, *(f"is {base.__name__}" for base in bases)])
    is_table = attrs.has(cls) and any("mo3" in x.metadata for x in attrs.fields(cls))
    return found | (_keys(name, cls, has) if is_table else {name: {"has": has}})


def _keys(name, cls, has=()):
    """The TOML keys of a class, and of the tables within it."""
    fields = [x for x in attrs.fields(cls) if x.init] if attrs.has(cls) else []
    needs = [x.name for x in fields if x.default is attrs.NOTHING]
    found, hints = {name: {"has": list(has), "needs": needs}}, typing.get_type_hints(cls)
    for field in fields:
        facts = {"has": sorted(_forms(hints[field.name]))}
        if field.name not in needs:
            facts["default"] = _default(field.default)
        if about := field.metadata.get("mo3"):
            low = about.at_least if about.above is None else math.nextafter(about.above, math.inf)
            high = about.at_most
            facts["range"] = ["-inf" if low is None else low, "inf" if high is None else high]
            facts["unit"] = about.unit
        found[f"{name}, key {field.name}"] = facts
        for table in _tables(hints[field.name]):
            found |= _keys(f"{name}, table {field.name}", table)
    return found


def _forms(kind):
    """The forms that a value of this type can have in TOML."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return {form for option in arguments for form in _forms(option)}
    if origin is typing.Literal:
        return set(map(repr, arguments))
    if origin is list or arguments[-1:] == (...,):
        return {f"list of {form}" for form in _forms(arguments[0])}
    if origin is tuple:
        return {f"[{', '.join(' or '.join(sorted(_forms(x))) for x in arguments)}]"}
    return {"table" if attrs.has(kind) else kind.__name__}


def _tables(kind):
    if attrs.has(kind):
        return [kind]
    return [table for inner in typing.get_args(kind) for table in _tables(inner)]


def _command(command):
    name, parameters = f"mo3 {command.name}", command.get_params(click.Context(command))
    options = [x for x in parameters if isinstance(x, click.Option)]
    arguments = [x for x in parameters if isinstance(x, click.Argument)]
    needs = [x.opts[-1] for x in options if x.required]
    needs += [f"argument {n}" for n, x in enumerate(arguments) if x.required]
    found = {name: {"needs": needs}}
    for place, argument in enumerate(arguments):
        found[f"{name}, argument {place}"] = {"has": list(getattr(argument.type, "choices", []))}
    for option in options:
        has = [*getattr(option.type, "choices", []), *(["repeats"] if option.multiple else [])]
        facts = {"has": has, "takes a value": not option.is_flag}
        if not (option.is_flag or isinstance(option.default, enum.Enum | None)):  # Click's "unset"
            facts["default"] = _default(option.default)
        found |= {f"{name} {flag}": facts for flag in option.opts}
    return found
