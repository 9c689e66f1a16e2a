"""Members keep their places, their pace and their file."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import mo3core
from mo3core.testing import conformance_tests, limit_breaches
from support import example, run

test_conformance = conformance_tests("formation-cm")
OFFSETS = [[-3, 3], [-3, -3], [2, 0]]
LIMITS = {"max_speed": 3, "max_acceleration": 2}


def led(waypoints, *later, start=(20, 20), members=None, formation=(), **keys):
    formation = {"use": "formation-cm", "offsets": OFFSETS} | dict(formation)
    nodes = [
        {"name": "leader", "positions": [start], "speeds": 0, "headings": 0, "elevations": 0},
        members or {"count": len(formation["offsets"])},
    ]
    route = {"use": "route-im", "nodes": "leader", "waypoints": waypoints, "speed": 1.4}
    keys = {"nodes": nodes, "limits": LIMITS, "duration": 100} | keys
    return run(route, formation, *later, "bounds-ub", **keys)


def places(trace):
    """(samples, members, 2): ahead and left of the leader."""
    way = (trace.position[:, 1:, :2] - trace.position[:, :1, :2]) @ [1, 1j]
    turned = way * np.exp(-1j * trace.heading[:, :1])
    return np.stack([turned.real, turned.imag], axis=-1)


def turning(trace):
    return np.abs(np.angle(np.exp(1j * np.diff(trace.heading, axis=0)))).sum(axis=0)


@pytest.mark.parametrize("dt", [0.02, 0.1, 0.5])
def test_places_turn_with_the_leader_and_all_stop_with_it(dt):
    trace = led([[70, 20], [70, 70]], dt=dt)
    for time in (0, 30, 60):
        assert places(trace)[round(time / dt)] == pytest.approx(np.array(OFFSETS), abs=0.05)
    assert trace.speed[round(60 / dt)] == pytest.approx(1.4, abs=0.01)
    assert places(trace)[-1] == pytest.approx(np.array(OFFSETS), abs=0.4)
    assert not trace.speed[round(80 / dt) :].any()
    assert turning(trace).max() < 2 * np.pi  # no loop
    assert limit_breaches(trace) == []


def test_the_leader_moves_as_it_would_alone():
    # The event does nothing but keep it from resting, which would change the last digits.
    alone = led([[70, 20], [70, 70]], formation={"enabled": False}, events=[{"at": 0}])
    assert np.array_equal(led([[70, 20], [70, 70]]).position[:, 0], alone.position[:, 0])


@given(st.lists(st.tuples(st.integers(1, 99), st.integers(1, 99)), min_size=3, max_size=3))
def test_members_join_from_anywhere(starts):
    trace = led([[90, 20], [90, 90]], members={"positions": starts}, duration=110)
    assert places(trace)[900] == pytest.approx(np.array(OFFSETS), abs=0.05)


def test_each_member_strays_by_its_own_spread():
    keys = {"formation": {"spread": [0, 0.5, 1]}, "size": 300, "duration": 200}
    strayed = np.linalg.norm(places(led([[290, 20]], **keys))[50:1800] - OFFSETS, axis=2).max(0)
    assert strayed[0] < 0.05
    assert 0.3 < strayed[1] <= 0.5 < strayed[2] <= 1


def test_offsets_alone_make_the_groups_and_the_default_is_a_v():
    pairs = run("boundless-im", {"use": "formation-cm", "offsets": [[0, 1]]}, nodes=5)
    assert pairs.groups(pairs.time)[0].tolist() == [0, 0, 2, 2, -1]
    nodes = [{"positions": [[50, 50]], "headings": 0}, {"count": 4}]
    v = run("formation-cm", nodes=nodes)
    assert places(v)[0] == pytest.approx(np.array([[-2, 2], [-2, -2], [-4, 4], [-4, -4]]))


def test_places_hold_across_an_edge_that_wraps():
    nodes = [{"positions": [[1, 1]], "headings": 0.5, "speeds": 1.4}, {"count": 3}]
    rule = {"use": "formation-cm", "offsets": OFFSETS}
    trace = run(rule, "bounds-ub", nodes=nodes, size=30, boundary="wrap", duration=100)
    way = (trace.position[:, 1:, :2] - trace.position[:, :1, :2] + 15) % 30 - 15
    assert np.abs(way @ [1, 1j] - OFFSETS @ np.array([1, 1j]) * np.exp(0.5j)).max() < 1e-6


def test_drones_keep_their_heights():
    formation = {"offsets": [[-3, 3, 2], [-3, -3, -2]]}
    trace = led([[90, 20, 40]], start=(20, 20, 10), formation=formation, z=50)
    heights = trace.position[200:, 1:, 2] - trace.position[200:, :1, 2]
    assert np.abs(heights - [2, -2]).max() < 0.4


def test_the_v_of_drones_holds_through_its_turns():
    trace = example("v-formation")
    distances = np.array([pdist(each) for each in trace.position])
    assert np.abs(distances / distances[0] - 1).max() < 0.4
    assert np.median(np.abs(distances / distances[0] - 1)) < 0.01


def test_a_convoy_keeps_to_the_leaders_way_and_its_order():
    trace = example("convoy")
    way = shapely.LineString([[0, 18], *trace.position[:, 0, :2]])
    way = shapely.remove_repeated_points(way, 1e-6)  # Old GEOS divides by a segment's length.
    points = shapely.points(trace.position[..., :2])
    assert shapely.distance(way, points).max() < 4
    assert -np.diff(shapely.line_locate_point(way, points)) == pytest.approx(14, abs=4)


def test_a_family_files_through_gates_and_forms_again():
    trace = example("family")
    x = trace.position[..., 0]
    for gate in (14, 28):
        assert (np.diff((x > gate).argmax(axis=0)) > 0).all()
    side_by_side = np.array([[0, 0.8], [0, -0.8], [0, 1.6]])
    for sample in (50, 220, -1):
        assert places(trace)[sample] == pytest.approx(side_by_side, abs=0.35)
    assert min(pdist(each).min() for each in trace.position) >= 0.45


@pytest.mark.parametrize("door", [0.9, 2])
def test_the_trail_leads_through_a_door_without_a_router(door):
    walls = [
        {"shape": "rectangle", "center": [50, y], "size": [0.2, size]}
        for y, size in ((10 - door / 4, 20 - door / 2), (60 + door / 4, 80 - door / 2))
    ]
    trace = led([[90, 20]], "guard-oa", obstacles=walls, duration=60)
    assert places(trace)[-1] == pytest.approx(np.array(OFFSETS), abs=0.4)
    assert turning(trace).max() < 2 * np.pi


@pytest.mark.parametrize("follow_trail", [False, True])
def test_members_let_their_leader_out_of_a_corner(follow_trail):
    formation = {"offsets": [[-0.5, 0.5], [-0.5, -0.5], [-1.1, 0]], "follow_trail": follow_trail}
    corners = [{"position": x, "pause": 5} for x in ([0.1, 0.1], [29.9, 0.1], [29.9, 29.9])]
    avoid = {"use": "lookahead-ca", "min_distance": 0.45}
    trace = led([*corners, [15, 15]], avoid, "guard-oa", formation=formation, size=30, duration=130)
    assert trace.position[-1, 0, :2] == pytest.approx([15, 15], abs=0.1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"offsets": [[0, 1]], "group_size": 3}, "offsets: a group of 3 needs 2"),
        ({"offsets": [[0, 1, 1]]}, "offsets: the area is flat"),
        ({"spread": [1]}, "spread: a group of 3 needs 2 values"),
    ],
)
def test_keys_that_do_not_fit_are_named(keys, message):
    with pytest.raises(mo3core.InputError, match=message):
        run({"use": "formation-cm"} | keys, nodes=3)


@pytest.mark.parametrize("angle", [0, 0.3, 1, np.pi / 2])
@pytest.mark.parametrize("width", [0.5, 1.2])
def test_in_an_aisle_members_start_apart(angle, width):
    across = np.array([-np.sin(angle), np.cos(angle)])
    shelves = [
        {"shape": "rectangle", "center": 20 + x * across, "size": [20, 0.2], "angle": angle}
        for x in (width / 2 + 0.1, -width / 2 - 0.1)
    ]
    formation = {"offsets": [[0, 0.8], [0, -0.8], [-1, 0]]}
    trace = led([[20, 20]], "guard-oa", formation=formation, obstacles=shelves, duration=0)
    starts = trace.position[0, :, :2]
    assert pdist(starts).min() > 0.79
    assert np.abs((starts - 20) @ across).max() < width / 2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("width", [0.45, 0.6])
def test_a_leader_gets_out_of_a_dead_end_past_its_members(width, seed):
    sides = [([35, 20 + x * (2 + width / 2)], [10, 4]) for x in (1, -1)]
    walls = [
        {"shape": "rectangle", "center": center, "size": size}
        for center, size in [*sides, ([40.5, 20], [1, 8])]
    ]
    later = "navigate-oa", {"use": "lookahead-ca", "min_distance": 0.5}, "guard-oa"
    keys = {"formation": {"offsets": [[0, 0.8], [0, -0.8], [-1, 0]]}, "obstacles": walls}
    trace = led([{"position": [39, 20], "pause": 5}, [15, 20]], *later, seed=seed, **keys)
    assert trace.position[:, 0, 0].max() > 38.9
    assert np.linalg.norm(trace.position[-1, :, :2] - [15, 20], axis=1).max() < 1.5


@pytest.mark.parametrize(("company", "places"), [(False, (-0.75, 0)), (True, (0, -0.75))])
def test_a_companion_changes_sides_at_a_wall(company, places):
    wall = {"shape": "rectangle", "center": [60, 22.3], "size": [60, 4]}
    formation = {"offsets": [[0, 0.75]], "company": company}
    trace = led(
        [[88, 20]], "guard-oa", "bounds-ub", formation=formation, obstacles=[wall], duration=60
    )
    beside_it = trace.position[(trace.position[:, 0, 0] > 45) & (trace.position[:, 0, 0] < 80)]
    assert (beside_it[:, 1] - beside_it[:, 0])[:, :2].mean(axis=0) == pytest.approx(places, abs=0.1)
