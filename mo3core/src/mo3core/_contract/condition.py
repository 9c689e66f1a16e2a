"""The base class of what an event can wait for."""

from typing import Any, ClassVar

from mo3core._contract.setup import Setup
from mo3core._contract.step import ArrayStep

CONDITION_KEYS = ("use", "period", "nodes")


class Condition:
    """The `when` of an event: an attrs class whose fields are its TOML keys.

    Every condition also takes `nodes`, the sets to look at, and `period`, the time between looks.

    Attributes:
        name: What `use` says to pick this condition.
        reads_goals: If True, it uses `step.goals`, which is otherwise empty.
        yields_name: If True, another package's condition of the same name goes first. It is not
            inherited.
    """

    name: ClassVar[str]
    reads_goals: ClassVar[bool] = False
    yields_name: ClassVar[bool] = False

    def prepare(self, setup: Setup) -> Any:
        """Check the keys against the scenario, and return what `holds` finds as `step.memory`.

        Args:
            setup: The run, as a rule would get it. Nothing that is written into it counts.
        """

    def holds(self, step: ArrayStep) -> bool:
        """Whether the event is to fire. It is asked between two steps, until it says so.

        Args:
            step: The nodes now, to be read only. Its `nodes` are those of the condition's sets
                that are present, static ones too. There may be none.
        """
        raise NotImplementedError
