"""The ONE's plain movement models."""

import math
from typing import Any

import numpy as np

from mo3_formats._drafting import Given
from mo3_formats._one_settings.group import Group
from mo3_formats._one_settings.world import shapes_in

_EDGES_OF_A_PATH = 10, 100


def _trips(group: Group, use: str, **keys: Any) -> None:
    group.draft.rule(use, nodes=[group.name], **keys, speed=group.speed, pause=group.pause)


def stationary(group: Group) -> None:
    point = group.world.point(group.settings.numbers(group.key("nodeLocation"), 2))
    group.add_nodes(static=True, positions=Given([point.value] * group.count, point.keys))


def random_waypoint(group: Group) -> None:
    group.add_nodes()
    _trips(group, "random-waypoint-im")


def cluster(group: Group) -> None:
    center = group.world.point(group.settings.numbers(group.key("clusterCenter"), 2, 100, 100))
    radius = group.number("clusterRange", 100)
    region = {"shape": "disc", "center": center.value, "radius": radius.value}
    group.add_nodes(region=Given(region, center.keys + radius.keys))
    _trips(group, "random-waypoint-im")


def map_based(group: Group) -> None:
    group.add_nodes()
    length = [math.ceil(edges * group.world.mean_edge) for edges in _EDGES_OF_A_PATH]
    _trips(
        group, "street-im", **group.world.streets(group.prefix), trips="turns", trip_length=length
    )
    group.draft.differs(
        "A path of MapBasedMovement has 10 to 100 edges. Here it is as long as so many usual ones."
    )


def shortest_paths(group: Group) -> None:
    group.add_nodes()
    _trips(group, "street-im", **group.world.streets(group.prefix), **_points_of_interest(group))
    group.draft.differs(
        "Trips end at any point of the streets, and not only at the maps' vertices."
    )


def _points_of_interest(group: Group) -> dict[str, Given]:
    settings, key = group.settings, group.key("pois")
    if not settings.key_for(key):
        return {}
    given, places = settings.numbers(key, None), []
    pairs = list(zip(given.value[::2], given.value[1::2], strict=False))
    if len(given.value) % 2 or not 0 < (share := sum(x for _, x in pairs)) <= 1 + 1e-9:
        message = "give pairs of an index and a probability, with a sum above 0 and up to 1."
        raise settings.line(key).error(message)
    for index, probability in (each for each in pairs if each[1] > 0):
        points = np.vstack(shapes_in(settings.path(f"PointsOfInterest.poiFile{index:g}").value))
        points = (points + group.world.shift).round(3).tolist()
        places += [{"position": x, "weight": probability / len(points)} for x in points]
    return {"places": Given(places, given.keys), "place_share": Given(min(share, 1), given.keys)}


def route(group: Group) -> None:
    kind = group.number("routeType")
    if kind.value not in (1, 2):
        raise group.settings.line(group.key("routeType")).error("routeType must be 1 or 2.")
    group.add_nodes()
    stops, loop = group.settings.path(group.key("routeFile")), Given(kind.value == 1, kind.keys)
    _trips(group, "street-im", **group.world.streets(group.prefix), stops=stops, loop=loop)
    group.draft.differs("The vehicles of a route start spread evenly over its stops.")
