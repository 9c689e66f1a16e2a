"""The hooks through which plugins add rules, file formats, examples and commands.

A plugin is a module, named by an entry point in the group `mo3`, whose functions are marked
with `mo3core.hookimpl`. Each hook is called once, when plugins are loaded, and never during a
run. The answers of all plugins are joined; a name that two of them claim is an error when used.
"""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    import click

    import mo3core
    from mo3core.geometry import Obstacle, ObstacleFile

hookspec = pluggy.HookspecMarker("mo3")
hookimpl = pluggy.HookimplMarker("mo3")


@hookspec
def mo3_individual_rules() -> "Iterable[type[mo3core.IndividualRule]]":
    """Rules that move each node on its own."""
    raise NotImplementedError


@hookspec
def mo3_correlated_rules() -> "Iterable[type[mo3core.CorrelatedRule]]":
    """Rules that make nodes move together."""
    raise NotImplementedError


@hookspec
def mo3_collision_rules() -> "Iterable[type[mo3core.CollisionRule]]":
    """Rules that keep nodes clear of each other."""
    raise NotImplementedError


@hookspec
def mo3_obstacle_rules() -> "Iterable[type[mo3core.ObstacleRule]]":
    """Rules that keep nodes clear of obstacles."""
    raise NotImplementedError


@hookspec
def mo3_bounds_rules() -> "Iterable[type[mo3core.BoundsRule]]":
    """Rules that enforce the limits."""
    raise NotImplementedError


@hookspec
def mo3_formats() -> "Iterable[type[mo3core.Format]]":
    """Ways to write a trace, as data or as a picture."""
    raise NotImplementedError


@hookspec
def mo3_obstacle_readers() -> "Mapping[str, Callable[[ObstacleFile], Iterable[Obstacle]]]":
    """By file ending, such as ".txt", functions that read the `file` of an obstacles table."""
    raise NotImplementedError


@hookspec
def mo3_examples() -> Iterable[Path]:
    """Scenario files. Each is named by its stem, and described by a comment on its first line."""
    raise NotImplementedError


@hookspec
def mo3_commands() -> "Iterable[click.Command]":
    """Subcommands of `mo3`."""
    raise NotImplementedError
