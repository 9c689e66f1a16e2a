"""The base class of what can be measured in a trace."""

from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    import mo3core


class Statistic:
    """Figures of a trace, for `mo3 stats` and as the metrics of a sweep.

    If it is an attrs class, its fields are flags of `mo3 stats`, and keys of a sweep's `stats`.
    While one without a default is not given, `mo3 stats` leaves the statistic out.

    Attributes:
        name: Its heading in the table.
        figures: The unit of each figure that is one number, by its name. A share from 0 to 1 has
            the unit "%", and a count has "".
        details: The names of its other results, such as lists. `mo3 stats --json` prints them.
        channels: Those that it reads. For a trace without them it is left out.
        yields_name: If True, another package's figure of the same name goes first. It is not
            inherited.
    """

    name: ClassVar[str]
    figures: ClassVar[Mapping[str, str]]
    details: ClassVar[tuple[str, ...]] = ()
    channels: ClassVar[tuple[str, ...]] = ()
    yields_name: ClassVar[bool] = False

    def measure(self, trace: "mo3core.Trace") -> Mapping[str, Any]:
        """Its figures and details, by name. One that has no meaning for the trace is None.

        Args:
            trace: Go through its `chunks` once, and memory stays flat. In a sweep, each pass over
                it may be a run.
        """
        raise NotImplementedError

    def measure_only(
        self,
        trace: "mo3core.Trace",
        wanted: Collection[str] | None,
        progress: Callable[[float], object] | None,
    ) -> Mapping[str, Any]:
        """Override this in place of `measure`, if figures are costly and not all may be wanted.

        Args:
            trace: As for `measure`.
            wanted: The names that must be in the result. None for all.
            progress: To call now and then with the trace's time covered since the last call, in s.
        """
        return self.measure(trace)

    def check(self, wanted: Collection[str]) -> None:
        """Raise InputError if its keys do not allow some figure. A sweep asks before it runs.

        Args:
            wanted: The names of figures and details.
        """

    def sections(self, found: Mapping[str, Any]) -> list[tuple[str, dict[str, tuple[Any, str]]]]:
        """Its part of the table: headings, each with a value and a unit for each label.

        Args:
            found: What was measured.
        """
        rows = {x.replace("_", " "): (found.get(x), unit) for x, unit in self.figures.items()}
        return [(self.name, rows)]
