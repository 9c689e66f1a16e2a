"""`mo3 examples`, `mo3 formats`, `mo3 rules` and `mo3 conditions`."""

import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

import attrs
import click
import tomli_w

from mo3core._basics.parameters import Key, keys_of, to_table
from mo3core._contract.completion import names_of
from mo3core._contract.registry import Extension, registry
from mo3core._contract.rule import STAGES
from mo3core._traces.format import can_read, can_write
from mo3core.files import read_text, read_toml


@click.command()
@click.argument("name", required=False, shell_complete=names_of("example"))
def examples(name: str | None) -> None:
    """List the example scenarios, or print one to copy and change."""
    if name:
        click.echo(_movable(registry().find("example", name).item), nl=False)
        return
    found = registry().all("example")
    usable = registry().all("rule") + registry().all("condition")
    installed = {name for each in usable for name in (each.name, each.full_name)}
    width = max((len(example.name) for example in found), default=0)
    for example in found:
        title = read_text(example.item).partition("\n")[0].lstrip("# ")
        table = read_toml(example.item)
        used = [
            *table.get("rules", ()),
            *(x["when"] for x in table.get("events", ()) if "when" in x),
        ]
        missing = {each["use"] for each in used} - installed
        needs = f" (needs {', '.join(sorted(missing))})" if missing else ""
        click.echo(f"{example.name:{width}}  {title}{needs}")
    if not found:
        click.echo("No installed plugin has an example.")


def _movable(example: Path) -> str:
    """Its text, with the whole path of each file that lies beside it."""

    def whole(match: re.Match[str]) -> str:
        path = example.parent / match[1]
        return tomli_w.dumps({"file": str(path)}).strip() if path.is_file() else match[0]

    return re.sub(r'\bfile = "([\w.-]+)"', whole, read_text(example))


@click.command()
@click.argument("name", required=False, shell_complete=names_of("rule"))
def rules(name: str | None) -> None:
    """List the installed rules with their parameters, or explain one."""
    if name:
        _explain(registry().find("rule", name))
        return
    order = list(STAGES)
    for rule in sorted(registry().all("rule"), key=lambda rule: order.index(rule.item.stage)):
        click.echo(_heading(rule))
        click.echo(f"  {_doc(rule).partition(chr(10))[0]}")
        for key in keys_of(rule.item).values():
            click.echo(f"    {_setting(key)}")
        click.echo()
    click.echo("Every rule also takes period, nodes and enabled. `mo3 rules NAME` explains one.")


@click.command()
def conditions() -> None:
    """List what the `when` of an event can wait for."""
    for each in (found := registry().all("condition")):
        click.echo(f"{each.name}  (from {each.package})\n{textwrap.indent(_doc(each), '  ')}")
        _explain_keys(each, "    ")
        click.echo()
    click.echo(
        "Every condition also takes nodes, and period (s between looks, default dt)."
        if found
        else "No installed plugin has a condition. Install the conditions plugin."
    )


vars(conditions)["yields_name"] = True


@click.command()
def formats() -> None:
    """List the formats in which traces are written and read."""
    for form in registry().all("format"):
        is_written = can_write(form.item)
        use = " and ".join(["read"] * can_read(form.item) + ["written"] * is_written)
        endings = ", ".join(form.item.endings) or f"--format {form.name}"
        click.echo(f"{form.name}  ({endings}; {use}; from {form.package})")
        click.echo(f"  {_doc(form).partition(chr(10))[0]}")
        if (keys := keys_of(form.item)) and is_written:
            click.echo("  Options: " + ", ".join(f"--{key.replace('_', '-')}" for key in keys))
        for key in () if is_written else keys.values():
            click.echo(f"  --read {key.name}=...  {key.description.doc}")


def _heading(rule: Extension) -> str:
    dimensions = " and ".join(f"{n}D" for n in rule.item.dimensions)
    version = registry().versions.get(rule.package, "")
    return f"{rule.name}  ({rule.item.stage}, {dimensions}, from {rule.package} {version})"


def _doc(extension: Extension) -> str:
    return inspect.cleandoc(extension.item.__doc__ or "")


def _setting(key: Key) -> str:
    default: Any = key.default
    unit = key.description.unit
    if isinstance(default, attrs.Factory):  # type: ignore[arg-type]
        default = None if default.takes_self else default.factory()
    if default is None or default is attrs.NOTHING:
        need = "optional" if default is None else "required"
        return f"{key.name}  ({need}{f', {unit}' if unit else ''})"
    if isinstance(default, float):
        return f"{key.name} = {default:.6g} {unit}".rstrip()
    return " ".join([*tomli_w.dumps({key.name: to_table(default)}).split(), unit]).rstrip()


def _explain(rule: Extension) -> None:
    click.echo(f"{_heading(rule)}\n\n{_doc(rule)}\n")
    _explain_keys(rule, "  ")
    if rule.item.channels:
        click.echo(f"\nIt records: {', '.join(rule.item.channels)}.")
    click.echo("\nEvery rule also takes period (s, default dt), nodes and enabled.")


def _explain_keys(extension: Extension, indent: str) -> None:
    for key in keys_of(extension.item).values():
        about = key.description
        notes = [about.doc, f"Range: {about.range}." if about.range else ""]
        notes.append(f"Symbol: {about.symbol}." if about.symbol else "")
        click.echo(f"{indent}{_setting(key)}")
        for line in textwrap.wrap(" ".join(filter(None, notes)), 90):
            click.echo(f"{indent}    {line}")
