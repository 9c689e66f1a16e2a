"""What nodes do at walls: free ones leave as from a bounce, and those with a goal get to it."""

import math

import numpy as np
import pytest
import shapely

import mo3core
from mo3_analysis import measure
from mo3core.steering import steer
from mo3core.testing import limit_breaches
from support import angle_between, run, shared

GUARDED = ("guard-oa", "bounds-ub")
FREE_MODELS = ["boundless-im", "gauss-markov-im", "random-walk-im", "ko-vaidya-im", "inertia-im"]


def block(x, y, width, depth, angle=0):
    return {"shape": "rectangle", "center": [x, y], "size": [width, depth], "angle": angle}


@pytest.mark.parametrize("model", FREE_MODELS)
@pytest.mark.parametrize("slowest", [0.5, 2])
def test_nodes_spend_no_more_time_near_walls_than_elsewhere(model, slowest):
    """The tightest turn at full speed has a radius of 3.2 m, so the last metre is turning room."""
    keys = {"size": 50, "obstacles": [block(25, 25, 18, 18, 0.6)], "limits": {"min_speed": slowest}}
    trace = run(model, *GUARDED, nodes=60, duration=700, sample_period=1, **keys)
    solid, area = shapely.Polygon(trace.obstacles[0].outlines()[0]), shapely.box(0, 0, 50, 50)
    points = shapely.points(trace.position[100:, :, :2])
    for wall in (solid, area.exterior):
        for width, least in ((1, 0.4), (3, 0.75)):
            even = ((wall.buffer(width) & area) - solid).area / (area - solid).area
            assert least < (shapely.distance(wall, points) < width).mean() / even < 1.25


@pytest.mark.parametrize("slant", [0, 0.4, -1.1])
@pytest.mark.parametrize(
    "rule", [[], [{"use": "gauss-markov-im", "deviation": 0, "decay_rate": 1}]]
)
def test_a_node_leaves_a_wall_at_the_angle_at_which_it_came(slant, rule):
    """Gauss-Markov keeps the new course only if its mean has turned with it."""
    node = {"positions": [[0, 0]], "speeds": 2.5, "headings": slant + 0.7}
    wall = block(30 * math.cos(slant), 30 * math.sin(slant), 20, 500, slant)
    trace = run(*rule, *GUARDED, nodes=node, obstacles=[wall], boundary="open", duration=40)
    assert angle_between(trace.heading[-1], slant + math.pi - 0.7) < 1e-4


def test_a_rule_that_steers_without_a_goal_still_gets_round_a_block():
    class Homing(mo3core.IndividualRule):
        name = "homing"

        def apply(self, step):
            for node in step.nodes:
                steer(step, node, (80, 52, 0) - step.position[node], 3, True, True)

    keys = {"nodes": {"positions": [[20, 50]]}, "obstacles": [block(50, 50, 10, 30)]}
    trace = run(Homing, *GUARDED, duration=60, **keys)
    assert trace.position[-1, 0] == pytest.approx([80, 52, 0], abs=0.02)


@pytest.mark.parametrize(
    ("stop", "clearance", "off"),
    [([0.25, 0.25], 0.01, 0.01), ([0, 20], 0.01, 0.03), ([35.1, 40], 0.3, 0.22)],
)
def test_a_stop_in_plain_sight_is_reached(stop, clearance, off):
    """One within the clearance counts as reached from as near as a node may come."""
    route = {"use": "route-im", "waypoints": [{"position": stop, "pause": 1}, [45, 10]]}
    starts = {"positions": [[x, y] for x in (40, 45) for y in (3, 15, 30)]}
    keys = {"nodes": starts, "size": 50, "obstacles": [block(30, 45, 10, 20)], "duration": 90}
    trace = run(route, {"use": "guard-oa", "clearance": clearance}, "bounds-ub", **keys)
    assert (np.linalg.norm(trace.position[..., :2] - stop, axis=2).min(axis=0) <= off).all()
    assert np.abs(trace.position[-1, :, :2] - [45, 10]).max() < 0.02


@pytest.mark.parametrize("dt", [0.1, 1])
@pytest.mark.parametrize("clearance", [0.01, 0.5])
def test_points_to_pass_on_a_wall_hold_nobody_up(dt, clearance):
    """A node that had braked just short of one could not start again without overshooting it."""
    points = [[90, 40], [95, 0], [5, 0.02], [30, 50], [10, 90]]
    route = {"use": "route-im", "waypoints": points, "speed": 10}
    keys = {"nodes": 20, "obstacles": [block(40, 50, 20, 20)], "duration": 150, "dt": dt}
    keys["limits"] = {"max_speed": 12, "max_acceleration": 3, "max_turn_rate": 1}
    guard = {"use": "guard-oa", "clearance": clearance}
    trace = run(route, "navigate-oa", guard, "bounds-ub", **keys)
    assert np.abs(trace.position[-1, :, :2] - points[-1]).max() < 0.1


@pytest.mark.parametrize("gap", [0, 0.5, 3])
def test_a_fast_node_does_not_circle_before_a_point_in_a_corner(gap):
    points = [[85, 40], [100 - gap, gap], [gap, gap], [50, 50]]
    route = {"use": "route-im", "waypoints": points, "speed": 12}
    limits = {"max_speed": 12, "max_acceleration": 3, "max_turn_rate": 1}
    trace = run(route, *GUARDED, nodes=40, limits=limits, duration=120)
    assert np.abs(trace.position[-1, :, :2] - points[-1]).max() < 0.1


def test_random_direction_gets_to_the_edge():
    rule = {"use": "random-direction-im", "speed": 4, "pause": 1}
    position = run(rule, *GUARDED, nodes=10, size=50, duration=60).position[..., :2]
    assert (np.abs(position - 25).max(axis=(0, 2)) > 24.97).all()


def test_a_node_that_swings_wide_of_a_door_comes_back_to_it():
    route = {"use": "route-im", "waypoints": [[50, 49], [50, 60]], "speed": 5}
    walls = [block(24.75, 50, 49.5, 0.2), block(75.25, 50, 49.5, 0.2)]
    nodes = {"positions": [[x, 48] for x in (10, 30, 70, 90)]}
    trace = run(route, *GUARDED, nodes=nodes, obstacles=walls, duration=40)
    assert np.abs(trace.position[-1, :, :2] - [50, 60]).max() < 0.02


@pytest.mark.parametrize(("case", "stop"), [("rooms", [25, 16]), ("corner-stop", [0.25, 0.25])])
def test_all_arrive_in_the_shared_cases(case, stop):
    scenario = mo3core.load_scenario(shared(f"cases/motion/{case}.toml"), {"duration": 90})
    assert np.abs(mo3core.simulate(scenario).position[-1, :, :2] - stop).max() < 0.02


@pytest.mark.parametrize(
    "rules", [("bounds-ub", "guard-oa"), ("guard-oa", {"use": "bounds-ub", "period": 1})]
)
@pytest.mark.parametrize("model", ["random-waypoint-im", {"use": "boundless-im", "period": 2}])
def test_the_promise_holds_wherever_the_bounds_rule_stands(model, rules):
    keys = {"nodes": 20, "size": 40, "obstacles": [block(20, 20, 15, 15)], "duration": 200}
    with pytest.warns(mo3core.Mo3Warning, match="bounds rule"):
        trace = run(model, *rules, **keys)
    assert set(measure(trace, ["obstacle_entries", "bounces"]).values()) == {0}
    assert limit_breaches(trace) == []
