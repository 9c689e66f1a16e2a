"""Traces and obstacles for other simulators, the replay-im rule, and other tools' settings."""

from collections.abc import Callable
from pathlib import Path

from mo3_formats._buildings import Ns3Buildings, SionnaScene, SumoPolygons
from mo3_formats._parquet import Parquet
from mo3_formats._replay import Replay
from mo3_formats._simulators.bonnmotion import BonnMotion, Inet
from mo3_formats._simulators.cooja import Cooja
from mo3_formats._simulators.ns2 import Ns2
from mo3_formats._simulators.ns3 import Ns3
from mo3_formats._simulators.one import One
from mo3_formats._simulators.one_paths import OnePaths
from mo3_formats._simulators.sumo import Sumo
from mo3core import Format, IndividualRule, hookimpl

__all__: list[str] = []


@hookimpl
def mo3_formats() -> list[type[Format]]:
    return [
        Ns2,
        Ns3,
        BonnMotion,
        Inet,
        One,
        OnePaths,
        Sumo,
        Cooja,
        Parquet,
        Ns3Buildings,
        SumoPolygons,
        SionnaScene,
    ]


@hookimpl
def mo3_individual_rules() -> list[type[IndividualRule]]:
    return [Replay]


def _write_scenario(file: Path) -> str:
    from mo3_formats._settings import scenario_for

    return scenario_for(file)


def _write_from_one(file: Path) -> str:
    from mo3_formats._one_settings import scenario_for

    return scenario_for(file)


vars(_write_scenario)["yields_name"] = vars(_write_from_one)["yields_name"] = True


@hookimpl
def mo3_scenario_writers() -> dict[str, Callable[[Path], str]]:
    return {".params": _write_scenario, ".txt": _write_from_one}
