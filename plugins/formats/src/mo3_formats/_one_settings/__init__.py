"""The ONE's settings as the text of a scenario."""

import itertools
import re
from collections.abc import Callable
from pathlib import Path

from mo3_formats._drafting import Given, Tables
from mo3_formats._one_settings import models, working_day
from mo3_formats._one_settings.group import Group
from mo3_formats._one_settings.properties import Settings
from mo3_formats._one_settings.world import World
from mo3core import InputError, suggestion

MODELS: dict[str, Callable[[Group], None]] = {
    "BusMovement": models.route,
    "BusTravellerMovement": working_day.bus_traveller,
    "ClusterMovement": models.cluster,
    "MapBasedMovement": models.map_based,
    "MapRouteMovement": models.route,
    "RandomWaypoint": models.random_waypoint,
    "ShortestPathMapBasedMovement": models.shortest_paths,
    "StationaryMovement": models.stationary,
    "WorkingDayMovement": working_day.working_day,
}
_MOST_GROUPS, _MOST_HOSTS = 10_000, 1e6
_MOST_SAMPLES = 2e7  # of all nodes, which are a trace of 1 GB
_ORDER = {"riding-cm": 1, "street-oa": 2}  # after the models


def scenario_for(file: Path) -> str:
    settings = Settings(file)
    if not any(key.startswith(("Scenario.", "Group", "Move", "Map")) for key in settings.own_keys):
        raise InputError(
            "these are no settings of the ONE. Give a file with keys such as Group.speed."
        )
    draft = Tables(file, "the ONE", settings.find)
    groups = _groups(settings, draft, World(settings, draft))
    for group in groups:
        MODELS[group.model](group)
    draft.rules.sort(key=lambda rule: _ORDER.get(rule["use"], 0))
    _set_times(settings, draft, sum(group.count for group in groups))
    _tell_the_rest(settings, draft, groups)
    return draft.text("The ONE's scenario")


def _groups(settings: Settings, draft: Tables, world: World) -> list[Group]:
    groups: list[Group] = []
    for number in range(1, settings.whole("Scenario.nrofHostGroups", most=_MOST_GROUPS) + 1):
        prefix = f"Group{number}"
        if not (count := settings.whole(f"{prefix}.nrofHosts", most=_MOST_HOSTS)):
            continue
        line = settings.line(f"{prefix}.movementModel")
        if line.text not in MODELS:
            raise line.error(
                f"mo3 has no counterpart of the model '{line.text[:40]}'. "
                f"{suggestion(line.text, MODELS)} To use its movement as it is, see replay-im."
            )
        name = re.sub(r"\W", "_", settings.text(f"{prefix}.groupID", "group"))
        while name in [each.name for each in groups] or name.isdecimal():
            name += f"_{number}"
        groups.append(Group(settings, draft, world, prefix, name, count, line.text, groups))
    if not groups:
        raise settings.line("Scenario.nrofHostGroups").error("no group has a host. Give nrofHosts.")
    return groups


def _set_times(settings: Settings, draft: Tables, count: int) -> None:
    duration, dt = settings.number("Scenario.endTime"), settings.number("Scenario.updateInterval")
    seed = settings.number("MovementModel.rngSeed", 0)
    draft.top = {
        "duration": duration,
        "warmup": settings.number("MovementModel.warmup", 0),
        "dt": dt,
    }
    draft.top["seed"] = Given(int(seed.value) % 2**63, seed.keys)
    periods = (x * 10**power for power in itertools.count() for x in (1, 2, 5))
    period = next(x for x in periods if duration.value * count / x <= _MOST_SAMPLES)
    if period > dt.value:
        draft.top["sample_period"] = period
        draft.differs(
            f"Samples are {period} s apart. For every corner, add --set sample_period={dt.value:g}."
        )


def _tell_the_rest(settings: Settings, draft: Tables, groups: list[Group]) -> None:
    ranges = {
        f"{line.text} m": None
        for group in groups
        for line in settings.find(settings.text(group.key("interface1"), "") + ".transmitRange")
    }
    if ranges:
        draft.differs(f"Radios reach {' or '.join(ranges)}. Give that to mo3 stats --range.")
    for key, text in settings.with_runs.items():
        draft.differs(f"Of {key} = {text[:100]}, the first run is taken.")
    if unused := settings.unused():
        draft.differs(f"Left out: {', '.join(key[:60] for key in unused)}.")
