"""`mo3 examples`, `mo3 formats` and `mo3 rules`."""

import inspect
import textwrap
from typing import Any

import attrs
import click
import tomli_w

from mo3core._format import can_read
from mo3core._parameters import Key, keys_of, to_table
from mo3core._registry import Offer, registry
from mo3core._rule import STAGES
from mo3core.files import read_text, read_toml


@click.command()
@click.argument("name", required=False)
def examples(name: str | None) -> None:
    """List the example scenarios, or print one to copy and change."""
    if name:
        click.echo(read_text(registry().find("example", name).item), nl=False)
        return
    offers = registry().all("example")
    installed = {offer.name for offer in registry().all("rule")}
    width = max((len(offer.name) for offer in offers), default=0)
    for offer in offers:
        title = read_text(offer.item).partition("\n")[0].lstrip("# ")
        missing = {rule["use"] for rule in read_toml(offer.item).get("rules", ())} - installed
        needs = f" (needs {', '.join(sorted(missing))})" if missing else ""
        click.echo(f"{offer.name:{width}}  {title}{needs}")
    if not offers:
        click.echo("No installed plugin has an example.")


@click.command()
@click.argument("name", required=False)
def rules(name: str | None) -> None:
    """List the installed rules with their parameters, or explain one."""
    if name:
        _explain(registry().find("rule", name))
        return
    order = list(STAGES)
    for offer in sorted(registry().all("rule"), key=lambda offer: order.index(offer.item.stage)):
        click.echo(_heading(offer))
        click.echo(f"  {_doc(offer).partition(chr(10))[0]}")
        for key in keys_of(offer.item).values():
            click.echo(f"    {_setting(key)}")
        click.echo()
    click.echo("Every rule also takes period, nodes and enabled. `mo3 rules NAME` explains one.")


@click.command()
def formats() -> None:
    """List the formats in which traces are written and read."""
    for offer in registry().all("format"):
        use = "read and written" if can_read(offer.item) else "written"
        click.echo(f"{offer.name}  ({', '.join(offer.item.endings)}; {use}; from {offer.package})")
        click.echo(f"  {_doc(offer).partition(chr(10))[0]}")
        if keys := keys_of(offer.item):
            click.echo("  Options: " + ", ".join(f"--{key.replace('_', '-')}" for key in keys))


def _heading(offer: Offer) -> str:
    dimensions = " and ".join(f"{n}D" for n in offer.item.dimensions)
    version = registry().versions.get(offer.package, "")
    return f"{offer.name}  ({offer.item.stage}, {dimensions}, from {offer.package} {version})"


def _doc(offer: Offer) -> str:
    return inspect.cleandoc(offer.item.__doc__ or "")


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


def _explain(offer: Offer) -> None:
    click.echo(f"{_heading(offer)}\n\n{_doc(offer)}\n")
    for key in keys_of(offer.item).values():
        about = key.description
        notes = [about.doc, f"Range: {about.range}." if about.range else ""]
        notes.append(f"Symbol: {about.symbol}." if about.symbol else "")
        click.echo(f"  {_setting(key)}")
        for line in textwrap.wrap(" ".join(filter(None, notes)), 90):
            click.echo(f"      {line}")
    if offer.item.channels:
        click.echo(f"\nIt records: {', '.join(offer.item.channels)}.")
    click.echo("\nEvery rule also takes period (s, default dt), nodes and enabled.")
