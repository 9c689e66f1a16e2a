"""The base classes of rules, one for each stage."""

from collections.abc import Mapping
from typing import Any, ClassVar

from mo3core._basics.parameters import keys_of
from mo3core._plugins.step import ArrayStep, Setup
from mo3core.kernels import Struct


class Rule:
    """A rule is an attrs class whose fields are its TOML keys. Subclass one of the five stages.

    Its body is either `apply`, in NumPy, or `kernel`, for Numba. Each run gets a fresh instance.
    """

    name: ClassVar[str]
    """What `use` says to pick this rule."""

    stage: ClassVar[str]

    dimensions: ClassVar[tuple[int, ...]] = (2, 3)
    """A scenario with another number of dimensions is refused."""

    channels: ClassVar[Mapping[str, type]] = {}
    """Per-node values that the trace records for this rule: name, and bool, int or float."""

    kernel: ClassVar[Any] = None
    """A static method `kernel(step, memory)` that loops `for node in step.nodes`.

    One application may call it several times, each time with some of the rule's nodes.
    """

    survey: ClassVar[Any] = None
    """Like `kernel`, but called once before it in each application, to look at all nodes."""

    def prepare(self, setup: Setup) -> Any:
        """Check the rule against the scenario, and return its memory for one run.

        A kernel's memory must be a Struct. By default it holds the fields that are numbers.
        Raise InputError for what the user must fix. Compile nothing here.
        """
        values = {name: getattr(self, name) for name in keys_of(type(self))}
        return Struct(**{name: x for name, x in values.items() if isinstance(x, int | float)})

    def apply(self, step: ArrayStep) -> None:
        """Ask for new vectors for `step.nodes`, in `step.new_speed` and its kin."""
        raise NotImplementedError

    @classmethod
    def merge(cls, keys: Mapping[str, Any], changes: Mapping[str, Any]) -> Any:
        """The rule's keys after `Simulation.update`. Override it if keys exclude each other."""
        return {**keys, **changes}


class IndividualRule(Rule):
    """Where a node would go on its own. It does not depend on other nodes."""

    stage = "individual"


class CorrelatedRule(Rule):
    """How a node follows the nodes that it belongs with. It depends on other nodes."""

    stage = "correlated"


class CollisionRule(Rule):
    """How a node keeps clear of other nodes. It leaves a lone node as it is."""

    stage = "collision"


class ObstacleRule(Rule):
    """How a node keeps clear of obstacles. In empty, open space it leaves a node as it is."""

    stage = "obstacle"


class BoundsRule(Rule):
    """Cuts what was asked for down to the limits. What it cuts, the engine asks for again."""

    stage = "bounds"


STAGES: dict[str, type[Rule]] = {
    base.stage: base
    for base in (IndividualRule, CorrelatedRule, CollisionRule, ObstacleRule, BoundsRule)
}
