"""The base classes of rules, one for each stage."""

from collections.abc import Mapping
from typing import Any, ClassVar

from mo3core._basics.parameters import keys_of
from mo3core._contract.setup import Setup
from mo3core._contract.step import ArrayStep
from mo3core.kernels import Struct

COMMON_KEYS = ("use", "period", "nodes", "enabled")


class Rule:
    """A rule is an attrs class whose fields are its TOML keys. Subclass one of the five stages.

    Its body is either `apply`, in NumPy, or `kernel`, for Numba. Each run gets a fresh instance.

    Attributes:
        name: What `use` says to pick this rule.
        stage: Set by the base class.
        dimensions: `(2, 3)` by default. A scenario with another number of dimensions is refused.
        channels: Per-node values that the trace records for this rule: by name, `bool`, `int` or
            `float`. Their arrays are in `setup.channels`.
        dt_independent: True if the movement is alike for any small `dt`, which the test kit then
            checks. False if the model depends on its period. With None, the kit only warns.
        yields_name: If True, another package's rule of the same name goes first. It is not
            inherited.
        states_goals: If True, the rule gives nodes goals and legs with `mo3core.goals`. It is then
            called only for the nodes that have none.
        decides_alone: Whether an individual rule leaves nothing of what an earlier one asks for.
            mo3 then warns of such a pair. With None, that holds for a rule that states goals.
        reads_goals: If True, the rule uses `step.goals`, which is otherwise empty.
        lets_rest: If True, the rule need not be called for a node that keeps its vector, until
            the time that it gives to `goals.wake_by`. A node that all its rules let rest costs next
            to nothing. The run then has one thread.
        carries: If True, the rule may use `presence.carry`. The run then has one thread.
        group_channel: The name of one of its `int` channels, if the rule forms groups as it runs.
            Nodes that have the same value above 0 there are a group.
        lasting: The arrays or Structs in its memory that say how far each node has got. If the
            rule is prepared again only because its nodes, their limits or the other rules have
            changed, those arrays keep their rows, and nodes keep their legs and waits.
        runs_in_threads: If True, several threads may call the kernel at once, each with other
            nodes. An individual or bounds rule must then read nothing about other moving nodes,
            which may be at another time. It is not inherited.
        thread_scratch: The arrays or Structs in its memory that are only scratch space, such as
            `("near", "view.parts")`. Each thread gets a copy.
        kernel: A static method `kernel(step, memory)` that loops `for node in step.nodes`. One
            application may call it several times, each time with some of the rule's nodes.
        survey: Like `kernel`, but called once before it in each application, with all nodes.
        split_survey: Like `survey`, and called after it, but maybe several times, each time with
            some of all nodes. Threads share it as they do the kernel.
    """

    name: ClassVar[str]
    stage: ClassVar[str]
    dimensions: ClassVar[tuple[int, ...]] = (2, 3)
    channels: ClassVar[Mapping[str, type]] = {}
    dt_independent: ClassVar[bool | None] = None
    yields_name: ClassVar[bool] = False
    states_goals: ClassVar[bool] = False
    decides_alone: ClassVar[bool | None] = None
    reads_goals: ClassVar[bool] = False
    lets_rest: ClassVar[bool] = False
    carries: ClassVar[bool] = False
    group_channel: ClassVar[str | None] = None
    lasting: ClassVar[tuple[str, ...]] = ()
    runs_in_threads: ClassVar[bool] = False
    thread_scratch: ClassVar[tuple[str, ...]] = ()
    # pyright would not let a static method take the place of a ClassVar.
    kernel: Any = None
    survey: Any = None
    split_survey: Any = None

    def prepare(self, setup: Setup) -> Any:
        """Check the rule against the scenario, and return its memory for one run.

        A kernel's memory must be a Struct. By default it holds the fields that are numbers. Raise
        InputError for what the user must fix. Compile nothing here.

        Args:
            setup: The run. The rule may choose start values in it that the scenario leaves open.
        """
        values = {name: getattr(self, name) for name in keys_of(type(self))}
        return Struct(**{name: x for name, x in values.items() if isinstance(x, int | float)})

    def apply(self, step: ArrayStep) -> None:
        """The body in NumPy: ask for new vectors for `step.nodes`.

        Args:
            step: The nodes now. Write into its `new_speed`, `new_heading` and `new_elevation`.
        """
        raise NotImplementedError

    def after_run(self, step: ArrayStep) -> None:
        """Called when a trace is complete, so that the rule can warn of what it left undone.

        Args:
            step: The nodes at the end. Nothing that is written into it counts.
        """

    def let_go(self, step: ArrayStep) -> None:
        """Called when an event or an update takes nodes from the rule, or switches it off.

        Take back here what the rule has told others about these nodes, as in a shared array.

        Args:
            step: Its `nodes` are those that the rule loses.
        """

    @classmethod
    def merge(cls, keys: Mapping[str, Any], changes: Mapping[str, Any]) -> Any:
        """The rule's keys after an event or an update. Override it if keys exclude each other.

        Args:
            keys: Its keys so far.
            changes: The keys that are set now.
        """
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


def surveys_of(rule: Rule | type[Rule]) -> list[Any]:
    cls = rule if isinstance(rule, type) else type(rule)
    return [x for x in (cls.survey, cls.split_survey) if x is not None]


def is_parallel(rule: Rule | type[Rule]) -> bool:
    """Whether threads may share the rule.

    A rule that states goals is surveyed only if some node is idle, which no one thread knows.
    """
    cls = rule if isinstance(rule, type) else type(rule)
    opts_in = vars(cls).get("runs_in_threads") is True and cls.kernel is not None
    return opts_in and not (cls.states_goals is True and surveys_of(cls))


def is_local(rule: Rule) -> bool:
    """Whether what it does to a node depends on no other node."""
    is_alone = isinstance(rule, IndividualRule | BoundsRule) or hasattr(rule, "_sees_no_others")
    return is_alone and not surveys_of(rule) and is_parallel(rule)


def carries(rule: Rule) -> bool:
    return type(rule).carries is True  # A rule may have a key of this name.


def lets_rest(rule: Rule | None) -> bool:
    return rule is not None and type(rule).lets_rest is True  # A rule may have a key of this name.
