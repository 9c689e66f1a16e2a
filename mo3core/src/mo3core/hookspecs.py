"""The hooks through which plugins add rules, conditions, statistics, formats and commands.

A plugin is a module, named by an entry point in the group `mo3`, whose functions are marked with
`mo3core.hookimpl`. Each hook is called once, when plugins are loaded, and never during a run. The
answers of all plugins are joined. A name that two of them claim is an error when used, unless
the scenario names the package or one of the two has `yields_name = True`.

The five stage hooks return rule classes. A rule runs only if a scenario names it, and rules run in
the scenario's order; the stages below are in the usual one. In each step, a rule gets the speed
vectors as the rule before it left them. It may change the speed, heading and elevation of its own
nodes, but never a position or a limit. A component that it leaves alone passes on unchanged.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    import click

    import mo3core
    from mo3core.geometry import Area, Obstacle, ObstacleFile

hookspec = pluggy.HookspecMarker("mo3")
hookimpl = pluggy.HookimplMarker("mo3")


@hookspec
def mo3_individual_rules() -> "Iterable[type[mo3core.IndividualRule]]":
    """Stage 1, individual mobility: where each node would go on its own.

    Return subclasses of IndividualRule. Such a rule may change any component of the vector, and may
    choose start values. It must not depend on other nodes.

    It usually comes first, so every later stage can override it. Of two on the same node, the later
    one decides each component that it changes.
    """
    raise NotImplementedError


@hookspec
def mo3_correlated_rules() -> "Iterable[type[mo3core.CorrelatedRule]]":
    """Stage 2, correlated mobility: how nodes move together, as in a group or behind a leader.

    Return subclasses of CorrelatedRule. Such a rule reads other nodes, and may change any component
    of the vector. It should leave alone a node that needs no correction, and it can declare its
    groups in `setup.ties`.

    What it changes replaces the individual rule's request. Several act in turn: their requests are
    not averaged, and the last change wins.
    """
    raise NotImplementedError


@hookspec
def mo3_collision_rules() -> "Iterable[type[mo3core.CollisionRule]]":
    """Stage 3, collision avoidance: how nodes keep clear of each other.

    Return subclasses of CollisionRule. Such a rule reads other nodes, and may change any component
    of the vector. It must leave a node unchanged if there is no other.

    All nodes decide at once: none sees what this rule asks for another. Several rules act in turn
    and the last change wins, so the obstacle stage can undo what this one did.
    """
    raise NotImplementedError


@hookspec
def mo3_obstacle_rules() -> "Iterable[type[mo3core.ObstacleRule]]":
    """Stage 4, obstacle avoidance: how nodes keep clear of obstacles and of the area's edge.

    Return subclasses of ObstacleRule. Such a rule may change any component of the vector. It must
    leave a node unchanged in an open area without obstacles.

    Several act in turn, and the last change wins. The bounds stage still cuts the result, so a rule
    that guarantees anything must come last here, and choose within the limits.
    """
    raise NotImplementedError


@hookspec
def mo3_bounds_rules() -> "Iterable[type[mo3core.BoundsRule]]":
    """Stage 5, upper bounds: what a node can physically do in one step.

    Return subclasses of BoundsRule. Such a rule cuts the vector down to the node's limits, measured
    from the vector with which it arrived. It must pass on a request that is within them. The engine
    limits nothing itself, and warns unless such a rule comes last.

    Several act in turn, each cutting what the last one left. A request that was cut is held: the
    engine makes it again in each step, at its own rule's place in the order. That ends when the
    value is reached, when a later rule that is not a bounds rule changes it, or when its own rule
    runs again.
    """
    raise NotImplementedError


@hookspec
def mo3_conditions() -> "Iterable[type[mo3core.Condition]]":
    """Subclasses of Condition: what the `when` of an event can wait for."""
    raise NotImplementedError


@hookspec
def mo3_statistics() -> "Iterable[type[mo3core.Statistic]]":
    """Subclasses of Statistic: figures for `mo3 stats`, which a sweep can take as metrics."""
    raise NotImplementedError


@hookspec
def mo3_formats() -> "Iterable[type[mo3core.Format]]":
    """Subclasses of Format: ways to write a trace, as data or as a picture, and to read one."""
    raise NotImplementedError


@hookspec
def mo3_read_checks() -> "Iterable[Callable[[mo3core.Trace, Path, mo3core.Format], None]]":
    """Functions that look over an imported trace, and `warn` if it was probably misread.

    Each is given the trace, its file, and the format that read it. A `.npz` is not checked.
    """
    raise NotImplementedError


@hookspec
def mo3_obstacle_readers() -> "Mapping[str, Callable[[ObstacleFile], Iterable[Obstacle]]]":
    """By file ending, such as ".txt", functions that read the `file` of an obstacles table."""
    raise NotImplementedError


@hookspec
def mo3_enclosure_finders() -> "Iterable[Callable[[Area, Sequence[Obstacle]], Iterable[Obstacle]]]":
    """Functions that give the outlines of free space that obstacles close off, such as courtyards.

    Random starts keep out of all that they find. Without one, starts keep out of obstacles only.
    """
    raise NotImplementedError


@hookspec
def mo3_scenario_writers() -> Mapping[str, Callable[[Path], str]]:
    """By file ending, functions that make a scenario's text from a file, for `mo3 new-scenario`.

    An ending with a space and a name after it, as in ".osm working-day", is for that `--kind`.
    Such a function may have an attribute `recognises`, which takes the file. If that returns True,
    it needs no `--kind`, unless the ending's usual function does not have `yields_name`.
    """
    raise NotImplementedError


@hookspec
def mo3_examples() -> Iterable[Path]:
    """Scenario files. Each is named by its stem, and described by a comment on its first line.

    If the function has the attribute `yields_name = True`, another package's example goes first.
    """
    raise NotImplementedError


@hookspec
def mo3_commands() -> "Iterable[click.Command]":
    """Click commands, which become subcommands of `mo3`."""
    raise NotImplementedError
