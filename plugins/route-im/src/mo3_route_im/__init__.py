"""The route-im rule."""

from collections.abc import Callable
from pathlib import Path

from mo3_route_im._missions.reading import is_mission
from mo3_route_im._rule import Route
from mo3core import IndividualRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_individual_rules() -> list[type[IndividualRule]]:
    return [Route]


@hookimpl
def mo3_examples() -> list[Path]:
    return sorted(Path(__file__).with_name("examples").glob("*.toml"))


def _writer(has_wings: bool | None) -> Callable[[Path], str]:
    def write(file: Path) -> str:
        from mo3_route_im._missions.new_scenario import scenario_for

        return scenario_for(file, has_wings)

    vars(write)["yields_name"] = True
    return write


@hookimpl
def mo3_scenario_writers() -> dict[str, Callable[[Path], str]]:
    kinds = {"": None, " multirotor": False, " fixed-wing": True}
    endings = (".plan", ".waypoints", ".txt")
    writers = {end + kind: _writer(x) for end in endings for kind, x in kinds.items()}
    del writers[".txt"]  # Other tools' settings have this ending too.
    vars(writers[".txt multirotor"])["recognises"] = is_mission
    return writers
