"""What `run` and `convert` share: the flags that shape output, and writing it. Also `convert`."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from mo3core._capacity import check_disk, readable_size
from mo3core._errors import InputError, located
from mo3core._format import Format, format_class, write_trace
from mo3core._loading import parse_setting
from mo3core._opening import open_trace
from mo3core._parameters import from_table, keys_of
from mo3core._registry import registry
from mo3core._trace import Trace
from mo3core.files._output import check_writable

FILE = click.Path(path_type=Path)


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


class WritingCommand(click.Command):
    """A command with a flag for each option of the installed formats."""

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        self.params += self._output_flags({x.name for x in self.params})
        return super().get_params(ctx)

    def _output_flags(self, taken: set[str | None]) -> list[click.Parameter]:
        flags = [
            click.Option(
                ["--format", "format_name"],
                metavar="NAME",
                help="Write this format, whatever the ending. See `mo3 formats`.",
            ),
            click.Option(
                ["--nodes"],
                multiple=True,
                metavar="NAME",
                help="Write only this node set. May be repeated.",
            ),
        ]
        keys = {k: x for offer in registry().all("format") for k, x in keys_of(offer.item).items()}
        for name, key in keys.items():
            form = {"is_flag": True} if key.kind is bool else {"metavar": "VALUE"}
            flags.append(click.Option([_flag(name)], help=key.description.doc, **form))
        return [flag for flag in flags if flag.name not in taken]


def make_formats(
    classes: Mapping[Path, type[Format]], flags: Mapping[str, Any]
) -> dict[Path, Format]:
    """Each format with those of the flags that it takes."""
    given = {name: _value(text) for name, text in flags.items() if text not in (None, False)}
    for name in given:
        if not any(name in keys_of(cls) for cls in classes.values()):
            takers = ", ".join(x.name for x in registry().all("format") if name in keys_of(x.item))
            raise InputError(f"no output takes this. It is for: {takers}.", key=_flag(name))
    try:
        return {
            path: from_table(cls, {k: x for k, x in given.items() if k in keys_of(cls)})
            for path, cls in classes.items()
        }
    except InputError as error:
        error.key = _flag(error.key)
        raise


def _value(text: str | bool) -> Any:
    if isinstance(text, bool):
        return text
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        return parse_setting(f"value={text}")[1]
    return numbers if len(numbers) > 1 else numbers[0]


def select(trace: Trace, nodes: Sequence[str]) -> Trace:
    with located("--nodes"):
        return trace.select(*nodes) if nodes else trace


def check_targets(trace: Trace, targets: Mapping[Path, Format], inputs: Iterable[Path]) -> None:
    read = {path.resolve() for path in inputs}
    for path, form in targets.items():
        check_writable(path)
        with located(file=path):
            if path.resolve() in read:
                raise InputError("the input reads this file. Choose another name for the output.")
            form.check(trace)


def check_room(needs: Iterable[tuple[Path, int]]) -> None:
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
@click.argument("source", metavar="IN", type=FILE)
@click.argument("target", metavar="OUT", type=FILE)
@click.option(
    "--from", "source_format", metavar="NAME", help="Read this format, whatever the ending."
)
@click.option("--sample-period", type=float, metavar="SECONDS", help="Sample anew, this often.")
def convert(
    source: Path,
    target: Path,
    source_format: str | None,
    sample_period: float | None,
    format_name: str | None,
    nodes: Sequence[str],
    **flags: Any,
) -> None:
    """Write a trace in another format."""
    targets = make_formats({target: format_class(target, format_name)}, flags)
    with open_trace(source, format=source_format) as whole:
        trace = select(whole, nodes)
        trace = trace if sample_period is None else trace.resample(sample_period)
        check_targets(trace, targets, [source])
        check_room([(target, targets[target].size(trace))])
        announce(target, write_trace(trace, target, targets[target]))
