"""What a shell offers for the names of examples, rules and formats."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from mo3core._basics.parameters import options_of
from mo3core._contract.registry import registry


def names_of(
    kind: str, suits: Callable[[Any], bool] = lambda item: True
) -> Callable[[Any, Any, str], list[str]]:
    """For Click's `shell_complete`."""

    def complete(context: Any, parameter: Any, typed: str) -> list[str]:
        names = dict.fromkeys(each.name for each in registry().all(kind) if suits(each.item))
        return [name for name in names if name.startswith(typed)]

    return complete


def values_of(kind: Any) -> Callable[[Any, Any, str], list[Any]]:
    """For the flag of a key of this type: its choices, or any file."""

    def complete(context: Any, parameter: Any, typed: str) -> list[Any]:
        if Path in options_of(kind):
            return _any_file(typed)
        choices = [
            x for each in options_of(kind) if get_origin(each) is Literal for x in get_args(each)
        ]
        return [str(choice) for choice in choices if str(choice).startswith(typed)]

    return complete


def _any_file(typed: str) -> list[Any]:
    from click.shell_completion import CompletionItem

    return [CompletionItem(typed, type="file")]


def complete_scenario(context: Any, parameter: Any, typed: str) -> list[Any]:
    """As a Click argument's `shell_complete`, this offers examples and scenario files.

    Args:
        context: Click's.
        parameter: The argument.
        typed: The word so far.
    """
    if not (examples := names_of("example")(context, parameter, typed)):
        return _any_file(typed)
    files = [x.name + "/" * x.is_dir() for x in Path().iterdir() if _may_lead_to_scenario(x)]
    return [*sorted(name for name in files if name.startswith(typed)), *examples]


def _may_lead_to_scenario(path: Path) -> bool:
    return not path.name.startswith(".") and (path.suffix.lower() == ".toml" or path.is_dir())
