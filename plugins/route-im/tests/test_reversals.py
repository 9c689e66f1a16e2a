"""Which routes double back, and so keep a bounded node from resting."""

import pytest

import mo3core
from support import scenario


@pytest.mark.parametrize(
    ("start", "waypoints", "loop", "rests"),
    [
        ([5, 9], [[10, 10], [50, 10]], False, True),
        ([10, 10], [[10, 10], [50, 10], [50, 50], [10, 10]], True, True),
        ([5, 9], [[10, 10], [50, 10]], True, False),
        ([30, 10], [[10, 10], [50, 10]], False, False),
        ([5, 9], [[10, 10], [50, 50], [50, 50], [20, 20]], False, False),
        ([5, 9], [[30, 10], [30, 50], [10, 10], [50, 10]], True, False),
    ],
)
def test_a_bounded_node_rests_unless_its_route_doubles_back(start, waypoints, loop, rests):
    rule = {"use": "route-im", "waypoints": waypoints, "loop": loop}
    setting = scenario(rule, "bounds-ub", nodes={"count": 1, "positions": [start]})
    assert (mo3core.stream(setting).tracks() is not None) == rests
