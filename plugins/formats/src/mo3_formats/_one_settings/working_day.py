"""The ONE's models of people who take buses: the working day, and the plain bus traveller."""

import math
from typing import Any

from mo3_formats._drafting import Given, Table
from mo3_formats._one_settings.group import Group
from mo3_formats._one_settings.models import random_waypoint

_DAY, _MORNING = 86400, 28800  # s
_KEYS = ("timeDiffSTD", "workDayLength", "probGoShoppingAfterWork")
_LEAST_PAUSE = 0.01  # s; a power law cannot begin at 0
_HOME = 100.0  # m; the side of the square in which the ONE's hosts sleep
_DEPARTURES = (
    "A day has 86,400 s, where the ONE's has 86,000. Nodes leave home at uniform times with the "
    "deviation timeDiffSTD, where the ONE's are normal.",
    "Homes and offices are discs with the area of the ONE's squares.",
    "Friends are the same every evening, and may be as many as maxGroupSize; the ONE forms parties "
    "anew, always smaller. They stay within 5 m of their spot, and take no walk together first.",
)


def bus_traveller(group: Group) -> None:
    random_waypoint(group)
    _transport(group, [group.name], [group.name])
    group.draft.differs("Bus travellers have random goals, and do not get off at random.")


def working_day(group: Group) -> None:
    share = group.number("ownCarProb")
    if not 0 <= share.value <= 1:
        raise group.settings.line(group.key("ownCarProb")).error("ownCarProb must be from 0 to 1.")
    drivers = round(share.value * group.count)
    counts = {group.name: group.count - drivers, f"{group.name}-cars": drivers}
    names = [group.add_nodes(name, count) for name, count in counts.items() if count]
    day = _day(group)
    for name in names:
        group.draft.rule("agenda-im", nodes=[name], speed=group.speed, **day)
    _transport(group, [name for name in names if name == group.name], names)
    for text in _DEPARTURES:
        group.draft.differs(text)
    if drivers:
        group.draft.differs(
            "Car owners are a set of their own. As in the ONE, they go at walking speed: for a "
            "car's, raise their rule's speed and their set's max_speed."
        )


def _transport(group: Group, walkers: list[str], everyone: list[str]) -> None:
    if walkers and (buses := group.buses()):
        group.draft.rule("riding-cm", nodes=walkers, vehicles=buses)
        group.draft.differs(
            "Passengers take the bus if they expect to be there sooner, and only one that goes "
            "their way. The ONE compares distances, and boards the first bus in either direction."
        )
    group.draft.rule("street-oa", nodes=everyone, **group.world.streets(group.prefix))


def _places(group: Group, file_key: str, count_key: str | None = None) -> Given:
    settings = group.settings
    if settings.key_for(group.key(file_key)):
        settings.key_for(group.key(count_key or file_key))
        return settings.path(group.key(file_key))
    if count_key is None:
        return Given(group.world.vertices(), ())
    count = group.number(count_key)
    return Given({"file": group.world.vertices(), "count": count.value}, count.keys)


def _day(group: Group) -> Table:
    deviation = group.number("timeDiffSTD").value
    spread = _DAY / 2 if deviation < 0 else min(round(math.sqrt(3) * deviation), _DAY / 2)
    start = max(_MORNING, spread)

    def pair(*keys: str) -> list[Any]:
        return [group.number(key).value for key in keys]

    def radius(side: float) -> float:
        return round(side / math.sqrt(math.pi), 1)

    home = {"place": "home", "wander": radius(_HOME), "pause": _DAY}
    work = {"place": "work", "stay": group.number("workDayLength").value}
    work |= {"wander": radius(group.number("officeSize").value)}
    work |= {
        "pause": [max(x, _LEAST_PAUSE) for x in pair("officeMinWaitTime", "officeMaxWaitTime")]
    }
    evening = {"place": "evening", "probability": group.number("probGoShoppingAfterWork").value}
    evening |= {"stay": pair("minAfterShoppingStopTime", "maxAfterShoppingStopTime")}
    evening |= {"friends": pair("minGroupSize", "maxGroupSize"), "wander": 5, "pause": _DAY}
    agenda = [home | {"until": [start - spread, start + spread]}, work, evening]
    return {
        "shift": group.world.shift,
        "start": start,
        "pause_exponent": group.number("officeWaitTimeParetoCoeff"),
        "agenda": Given(
            agenda, tuple(filter(None, (group.settings.key_for(group.key(x)) for x in _KEYS)))
        ),
        "places": {
            "home": _places(group, "homeLocationsFile"),
            "work": _places(group, "officeLocationsFile", "nrOfOffices"),
            "evening": _places(group, "meetingSpotsFile", "nrOfMeetingSpots"),
        },
    }
