"""Floor plans, and the space that obstacles close off."""

import numpy as np
import pytest
import shapely

import mo3core
from mo3_analysis import measure
from support import run, scenario, shared

PLAN = "POLYGON ((0 0, 30 0, 30 8, 12 8, 12 20, 0 20, 0 0), (4 4, 8 4, 8 6, 4 6, 4 4))"
YARD = {
    "shape": "polygon",
    "points": [[10, 10], [90, 10], [90, 90], [10, 90]],
    "holes": [[[25, 25], [75, 25], [75, 75], [25, 75]]],
}


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "plan.wkt").write_text(PLAN)
    return str(tmp_path / "plan.wkt")


def in_the_yard(position):
    return (np.abs(position[..., :2] - 50) < 25).all(axis=-1)


@pytest.mark.parametrize("model", ["boundless-im", "random-waypoint-im"])
def test_nodes_start_and_stay_on_the_floor(model, plan):
    trace = run(model, "guard-oa", "bounds-ub", area={"walkable": plan}, nodes=40, duration=60)
    assert (trace.area.x, trace.area.y) == ((0, 30), (0, 20))
    assert shapely.contains_xy(shapely.from_wkt(PLAN), *trace.position.T[:2]).all()
    assert measure(trace, ["obstacle_entries"]) == {"obstacle_entries": 0}


def test_starts_are_even_over_the_floor(plan):
    y = run("boundless-im", area={"walkable": plan}, nodes=4000).position[0, :, 1]
    assert (y > 8).mean() == pytest.approx(144 / 376, abs=0.03)


def test_a_floor_plan_given_as_an_obstacle_gets_a_hint():
    file = shared("cases/maps/walkable.wkt")
    with pytest.warns(mo3core.Mo3Warning, match='walkable = "walkable.wkt"'):
        scenario("boundless-im", area={"x": [0, 20], "y": [0, 10]}, obstacles=[{"file": file}])
    assert scenario("boundless-im", area={"walkable": file}).area.x == (0, 20)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"boundary": "wrap"}, "cannot wrap"), ({"x": [50, 60]}, "lies outside the area")],
)
def test_an_area_that_does_not_fit_its_plan(keys, message, plan):
    with pytest.raises(mo3core.InputError, match=message):
        scenario("boundless-im", area={"walkable": plan} | keys)


def test_no_start_is_drawn_in_a_closed_yard():
    assert not in_the_yard(run("boundless-im", obstacles=[YARD], nodes=300).position).any()


def test_a_sliver_that_rounding_leaves_beside_a_yard_is_no_error(monkeypatch):
    buffer, sliver = shapely.buffer, shapely.Polygon([(70, 95), (71, 96), (70, 95 + 1e-12)])

    def with_sliver(shapes, distance, **keys):
        grown = buffer(shapes, distance, **keys)
        return grown if "mitre_limit" in keys else np.append(grown, sliver)

    monkeypatch.setattr(shapely, "buffer", with_sliver)
    assert not in_the_yard(run("boundless-im", obstacles=[YARD], nodes=50).position).any()


def test_four_houses_close_a_yard_too_unless_they_leave_a_gate():
    def share(length):
        sides = [((50, 20), (length, 10)), ((50, 80), (70, 10))]
        sides += [((x, 50), (10, 70)) for x in (20, 80)]
        houses = [{"shape": "rectangle", "center": x, "size": size} for x, size in sides]
        return in_the_yard(run("boundless-im", obstacles=houses, nodes=300).position[0]).mean()

    assert share(70) == share(49.95) == 0
    assert share(48) > 0.2


def test_destinations_lie_where_the_node_can_get():
    """With no obstacle rule a node goes through walls, so its pauses show its destinations."""
    nodes = [{"count": 20}, {"positions": [[50, 50]]}]
    rule = {"use": "random-waypoint-im", "speed": 5, "pause": 2}
    trace = run(rule, obstacles=[YARD], nodes=nodes, duration=200)
    is_inside, pauses = in_the_yard(trace.position), trace.speed == 0
    assert pauses.any(axis=0).all()
    assert not (is_inside & pauses)[:, :20].any()
    assert is_inside[:, 20].all()


def test_drones_may_start_in_a_yard_that_they_can_fly_out_of():
    trace = run("boundless-im", obstacles=[YARD | {"height": 10}], nodes=300, z=40)
    assert in_the_yard(trace.position[0]).any()
