"""What `run` and `convert` share: the flags that shape output, and writing it. Also `convert`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from mo3core._basics.capacity import check_disk, readable_size
from mo3core._basics.errors import InputError, located
from mo3core._basics.parameters import from_table, keys_of
from mo3core._contract.completion import names_of
from mo3core._contract.registry import registry
from mo3core._traces.format import Format, can_write, format_class, write_trace
from mo3core._traces.trace import Trace
from mo3core.commands import (
    _FILE,
    _flag,
    _settings,
    _without_clashes,
    _Yielding,
    checked_flags,
    with_trace,
)
from mo3core.files._output import check_writable

_NO_OPTIONS = "mo3.no_format_options"


class WritingCommand(click.Command):
    """A command with a flag for each option of the installed formats."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # To learn their options, all formats must be imported. Most calls use none.
        own = {flag for x in self.params if not isinstance(x, _Yielding) for flag in x.opts}
        given = {x.partition("=")[0] for x in args if x.startswith("-")}
        ctx.meta[_NO_OPTIONS] = not ctx.resilient_parsing and given <= own | {"--format", "--nodes"}
        return super().parse_args(ctx, args)

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        formats = [] if ctx.meta.get(_NO_OPTIONS) else [x.item for x in registry().all("format")]
        flags = self._output_flags({x.name for x in self.params}, formats)
        self.params = _without_clashes(self.params + flags)
        return super().get_params(ctx)

    def _output_flags(
        self, taken: set[str | None], formats: list[type[Format]]
    ) -> list[click.Parameter]:
        flags = [
            click.Option(
                ["--format", "format_name"],
                metavar="NAME",
                help="Write this format, whatever the ending. See `mo3 formats`.",
                shell_complete=names_of("format", can_write),
            ),
            click.Option(
                ["--nodes"],
                multiple=True,
                metavar="NAME",
                help="Write only this node set. May be repeated.",
            ),
        ]
        keys = [key for cls in formats if can_write(cls) for key in keys_of(cls).values()]
        for name, key in {key.name: key for key in keys}.items():
            # One format may have a switch where another wants a value.
            is_mixed = len({x.kind is bool for x in keys if x.name == name}) > 1
            either: dict[str, Any] = {"is_flag": False, "flag_value": "true"} if is_mixed else {}
            flags.append(click.Option([_flag(name)], **_settings(key) | either))
        return [flag for flag in flags if flag.name not in taken]


def make_formats(
    classes: Mapping[Path, type[Format]], flags: Mapping[str, Any]
) -> dict[Path, Format]:
    """Each format with those of the flags that it takes."""
    for name in (name for name, value in flags.items() if value not in (None, False)):
        if not any(name in keys_of(cls) for cls in classes.values()):
            formats_with_it = ", ".join(
                x.name
                for x in registry().all("format")
                if name in keys_of(x.item) and can_write(x.item)
            )
            raise InputError(
                f"no output takes this. It is for: {formats_with_it}.", key=_flag(name)
            )
    return {path: from_table(cls, checked_flags(cls, flags)) for path, cls in classes.items()}


def check_targets(trace: Trace, targets: Mapping[Path, Format]) -> None:
    for path, form in targets.items():
        check_writable(path)
        with located(file=path):
            form.check(trace)


def check_free_disk(needs: Iterable[tuple[Path, int]]) -> None:
    by_disk: Counter[int] = Counter()
    for path, size in needs:
        folder = path.resolve().parent
        by_disk[folder.stat().st_dev] += size
        check_disk(by_disk[folder.stat().st_dev], folder)


def announce(path: Path, advice: str | None) -> None:
    click.echo(f"Wrote {path} ({readable_size(path.stat().st_size)}).")
    for line in (advice or "").splitlines():
        click.echo(f"  {line}")


@click.command(cls=WritingCommand)
@with_trace
@click.argument("target", metavar="OUT", type=_FILE)
def convert(
    trace: Trace, source: Path, target: Path, format_name: str | None, **flags: Any
) -> None:
    """Write a trace in another format."""
    targets = make_formats({target: format_class(target, format_name)}, flags)
    check_targets(trace, targets)
    check_free_disk([(target, targets[target].size(trace))])
    announce(target, write_trace(trace, target, targets[target]))
