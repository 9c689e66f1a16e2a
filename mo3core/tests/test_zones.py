"""Where node sets start and stay: region, altitude, hotspots and placement."""

import copy
import math

import numpy as np
import pytest
import shapely

import mo3core
from mo3core.testing import limit_breaches
from support import run, scenario

DISC = {"shape": "disc", "center": [40, 50], "radius": 30}
HEXAGON = DISC | {"shape": "hexagon"}
ELL = {"shape": "polygon", "points": [[5, 5], [90, 5], [90, 30], [30, 30], [30, 90], [5, 90]]}
MODELS = [
    f"{x}-im"
    for x in ("boundless", "gauss-markov", "random-walk", "random-waypoint", "random-direction")
]


def outline(trace, index=0):
    return shapely.Polygon(trace.node_sets[index].region.outlines()[0])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("later", [[], ["bounds-ub"], ["guard-oa", "bounds-ub"]], ids=len)
def test_each_set_stays_in_its_region(model, later):
    nodes = [{"count": 10, "region": x} for x in (DISC, HEXAGON, ELL)] + [{"count": 10}]
    trace = run(model, *later, nodes=nodes, duration=100, limits={"min_speed": 1})
    for index in range(3):
        x, y, _ = trace.position[:, trace.node_sets[index].ids].T
        assert shapely.contains_xy(outline(trace, index).buffer(1e-8), x, y).all()
        assert np.ptp(x) > 45
    assert np.ptp(trace.position[:, 30:, 0]) > 85
    assert not later or limit_breaches(trace) == []
    assert "guard-oa" not in later or not trace.rebounded.any()


@pytest.mark.parametrize("region", [DISC, HEXAGON], ids=lambda x: x["shape"])
@pytest.mark.parametrize(
    "model", [[], ["random-walk-im"], ["boundless-im"], ["gauss-markov-im"]], ids=str
)
def test_density_stays_uniform(region, model):
    nodes = {"count": 1000, "region": region}
    trace = run(*model, "bounds-ub", nodes=nodes, duration=200, sample_period=10)
    whole, (x, y, _) = outline(trace), trace.position.T
    assert whole.area == pytest.approx(900 * (math.pi if region is DISC else 1.5 * 3**0.5), 0.002)
    for share in (0.25, 0.5, 0.9):
        inner = shapely.affinity.scale(whole, share**0.5, share**0.5)
        assert shapely.contains_xy(inner, x, y).mean() == pytest.approx(share, abs=0.03)


def test_a_region_may_lie_in_a_closed_room():
    yard = ELL | {
        "points": [[1, 1], [60, 1], [60, 60], [1, 60]],
        "holes": [[[9, 9], [30, 9], [30, 30], [9, 30]]],
    }
    nodes = {"count": 9, "region": {"shape": "disc", "center": [20, 20], "radius": 15}}
    trace = run("random-waypoint-im", nodes=nodes, obstacles=[yard], duration=30)
    assert 9 < trace.position[..., :2].min() < trace.position[..., :2].max() < 30


@pytest.mark.parametrize(
    "model", [*MODELS, {"use": "random-waypoint-im", "steady_state": True}], ids=str
)
@pytest.mark.parametrize("later", [[], ["navigate-oa", "guard-oa", "bounds-ub"]], ids=len)
def test_people_stay_on_the_ground_among_drones(model, later):
    nodes = [{"count": 8, "altitude": 0}, {"count": 8, "altitude": [20, 40]}, {"count": 8}]
    tower = {"shape": "rectangle", "center": [50, 50], "size": [9, 9], "height": 30}
    keys = {"z": 50, "obstacles": [tower], "limits": {"min_speed": 1}}
    trace = run(model, *later, nodes=nodes, duration=60, **keys)
    z = trace.position[..., 2]
    assert (z[:, :16] == z[0, :16]).all()
    assert (z[0, :8] == 0).all()
    assert 20 < z[0, 8:16].min() < z[0, 8:16].max() - 5 < 35
    assert np.ptp(z[:, 16:], axis=0).min() > 0.5
    assert np.ptp(trace.position[:, :16, :2], axis=0).max(axis=1).mean() > 30


def test_a_level_set_needs_no_z_and_each_zone_its_own_route(tmp_path):
    (file := tmp_path / "a.csv").write_text("node,x,y\n0,40,60\n1,80,10\n")
    nodes = [
        {"positions": [[40, 40]], "altitude": 1.5, "region": DISC},
        {"positions": [[10, 10]], "altitude": 9, "region": ELL},
    ]
    rules = {"use": "route-im", "file": file}, "navigate-oa", "bounds-ub"
    trace = run(*rules, nodes=nodes, z=20, duration=40)
    assert trace.position[-1] == pytest.approx(np.array([[40, 60, 1.5], [80, 10, 9]]), abs=0.02)


def test_hotspots_draw_starts_and_destinations():
    spots = [{"center": [20, 30], "spread": 3, "weight": 3}, {"center": [99, 70], "spread": 3}]
    rule = {"use": "random-waypoint-im", "speed": 200, "pause": 99}
    trace = run(rule, nodes={"count": 4000, "hotspots": spots}, duration=1)
    inside = (1 + math.erf(1 / 3 / 2**0.5)) / 2  # Beyond the edge, both draws are made again.
    for points in trace.position[[0, -1], :, :2]:
        first = points[points[:, 0] < 60]
        assert len(first) / 4000 == pytest.approx(3 / (3 + inside), abs=0.02)
        assert [*first.mean(axis=0), *first.std(axis=0)] == pytest.approx([20, 30, 3, 3], abs=0.2)
    assert (trace.position[0] != trace.position[-1]).any(axis=1).all()


def test_a_grid():
    trace = run(
        "boundless-im", nodes={"count": 6, "placement": "grid"}, area={"x": [0, 60], "y": [0, 40]}
    )
    assert trace.position[0, :, :2].tolist() == [[x, y] for y in (10, 30) for x in (10, 30, 50)]
    trace = run(nodes={"count": 50, "placement": "grid", "region": ELL, "static": True})
    points = shapely.MultiPoint(trace.position[0, :, :2])
    assert outline(trace).contains(points)
    assert shapely.minimum_clearance(points) > 7


def test_each_group_starts_together():
    wall = {"shape": "rectangle", "center": [5, 5], "size": [0.05, 9.5]}
    nodes, rule = {"count": 200, "placement": "together"}, {"use": "binding-cm", "group_size": 5}
    groups = run(rule, nodes=nodes, obstacles=[wall], size=10).position[0].reshape(40, 5, 3)
    assert np.linalg.norm(groups - groups[:, :1], axis=2).max() < 1.8
    assert np.ptp(groups[:, 0, 0]) > 7
    sights = shapely.linestrings(np.stack(np.broadcast_arrays(groups[:, :1], groups[:, 1:]), 2))
    assert not shapely.intersects(sights, shapely.box(4.975, 0.25, 5.025, 9.75)).any()
    assert np.ptp(run(nodes=nodes).position[0], axis=0).max() < 23


def test_zones_survive_files_copies_and_updates(tmp_path):
    zone = {"region": HEXAGON, "altitude": [1, 9], "hotspots": [{"center": [40, 50], "spread": 9}]}
    loaded = scenario(
        "random-waypoint-im", nodes=[{"count": 3} | zone, {"count": 2}], z=20, duration=9
    )
    trace = mo3core.simulate(loaded)
    mo3core.save_trace(trace, tmp_path / "a.npz")
    stored = mo3core.load_trace(tmp_path / "a.npz")
    assert stored.node_sets == loaded.node_sets
    again = mo3core.Simulation(mo3core.Scenario.from_dict(stored.scenario))
    again.step(40)
    again = copy.deepcopy(again)
    again.step(50)
    assert np.array_equal(again.position, trace.position[-1])
    again.update("random-waypoint-im", speed=0.5)
    again.step()
    assert again.speed.tolist() == [0.5] * 5


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"altitude": 60}, r"altitude: .*within the area's z"),
        ({"region": DISC | {"center": [900, 0]}}, "region: it lies outside"),
        ({"region": DISC | {"shape": "circle"}}, "unknown choice"),
        ({"region": ELL | {"height": 3}}, "with `altitude`"),
        ({"region": DISC, "positions": [[99, 99, 1]]}, "outside its region"),
        ({"altitude": 2, "positions": [[9, 9, 1]]}, "not its set's altitude"),
        ({"placement": "grid", "positions": [[9, 9, 1]]}, "Keep one"),
        ({"region": DISC, "hotspots": [{"center": [99, 99], "spread": 0}]}, "no room"),
    ],
)
def test_bad_keys(keys, words):
    with pytest.raises(mo3core.InputError, match=rf"nodes\[0\].*{words}"):
        run(nodes={"count": 1} | keys, z=50)
