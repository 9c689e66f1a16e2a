"""Writes api.md from the docstrings of the installed mo3. Run by `nox -s api`."""

import importlib
import inspect
import re
from functools import cached_property
from pathlib import Path

import attrs

CORE = [
    "",
    ".hookspecs",
    ".kernels",
    ".goals",
    ".presence",
    ".steering",
    ".geometry",
    ".files",
    ".commands",
    ".testing",
]
MODULES = [f"mo3core{x}" for x in (*CORE, ".testing.strategies")]
MODULES += ["mo3_analysis", "mo3_plot", "mo3_sweep"]
# Users are handed these, and do not call their constructors.
HANDED_OVER = {"ArrayStep", "Scenario", "Trace"}


def public_names(module):
    if module.__name__ == "mo3core.hookspecs":
        return [name for name in vars(module) if name.startswith("mo3_")]
    return sorted(module.__all__)


def sections(thing):
    """A docstring's paragraphs under "", and its Args, Attributes and Returns."""
    text, *rest = re.split(r"^(\w+):\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    found = {"": "\n\n".join(" ".join(x.split()) for x in text.strip().split("\n\n"))}
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        entries = re.findall(r"^    \**(\w+): (.*(?:\n {8}.*)*)", body, re.M)
        named = {name: " ".join(about.split()) for name, about in entries}
        found[title] = " ".join(body.split()) if title == "Returns" else named
    return found


def arguments(thing):
    """Those of a function or constructor. An attrs class or a Struct is made from its fields."""
    if inspect.isclass(thing):
        if attrs.has(thing) or thing.__name__ in HANDED_OVER or "__init__" not in vars(thing):
            return None
        thing = thing.__init__
    return [x for x in inspect.signature(thing).parameters.values() if x.name != "self"]


def members(cls):
    """Its own public methods, and the text for each of its fields and properties."""
    methods, fields = {}, {}
    for field in attrs.fields(cls) if attrs.has(cls) else ():
        if about := field.metadata.get("mo3"):
            fields[field.name] = _key(about, field.default)
    fields |= sections(cls).get("Attributes", {})
    for name, value in vars(cls).items():
        if name.startswith("_"):
            continue
        if isinstance(value, property | cached_property):
            fields[name] = sections(value)[""]
        elif inspect.isfunction(value) or isinstance(value, staticmethod | classmethod):
            methods[name] = getattr(cls, name)
    return methods, fields


def _key(about, default):
    notes = [f"in {about.unit}" if about.unit else "", about.range]
    notes.append(f"symbol {about.symbol}" if about.symbol else "")
    if default is not None and default is not attrs.NOTHING:
        notes.append(
            f"default {default:.6g}" if isinstance(default, float) else f"default {default}"
        )
    details = "; ".join(filter(None, notes))
    return f"{about.doc} ({details})" if details else about.doc


def _call(name, thing):
    if (given := arguments(thing)) is None:
        return name
    plain = [x.replace(annotation=x.empty, default=_default(x.default)) for x in given]
    return f"{name}{inspect.Signature(plain)}".replace("=Ellipsis", "=...")


def _default(value):
    is_plain = isinstance(value, int | float | str | tuple | None)
    return value if is_plain or value is inspect.Parameter.empty else ...


def _listed(entries):
    return "\n".join(f"- `{name}`: {about}" for name, about in entries.items())


def _entry(name, thing, level="###"):
    doc = sections(thing)
    yield from [f"{level} `{_call(name, thing)}`", doc[""], _listed(doc.get("Args", {}))]
    if "Returns" in doc:
        yield f"Returns: {doc['Returns']}"
    if inspect.isclass(thing):
        methods, fields = members(thing)
        if fields:
            yield from ["Attributes:", _listed(fields)]
        for method, function in methods.items():
            yield from _entry(f"{name}.{method}", function, "####")


def page():
    blocks = ["# API reference", "`nox -s api` writes this page from the docstrings."]
    blocks.append("\n".join(f"- [`{x}`](#{x.replace('.', '')})" for x in MODULES))
    for module in map(importlib.import_module, MODULES):
        doc = sections(module)
        constants = doc.get("Attributes", {})
        blocks += [f"## `{module.__name__}`", doc[""], _listed(constants)]
        for name in public_names(module):
            if name not in constants:
                blocks += _entry(name, getattr(module, name))
    return "\n\n".join(filter(None, blocks)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
