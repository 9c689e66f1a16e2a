"""Resting, and jumping over a rest, change nothing but the time that a run takes."""

import warnings

import numpy as np
import pytest
from hypothesis import example, given, reject
from hypothesis import strategies as st

import mo3core
from mo3core._engine.drivers import choice, node_by_node
from mo3core._engine.stepping.rest import added
from mo3core.kernels import compiled
from support import angle_between, scenario

MODELS = [
    {"use": "random-waypoint-im", "speed": [0.5, 5], "pause": [0, 4]},
    {"use": "random-waypoint-im", "speed": [1, 5], "steady_state": True},
    {"use": "random-direction-im", "speed": [1, 9], "pause": 1},
    {"use": "random-walk-im", "leg_time": 7.3},
    {"use": "ko-vaidya-im", "speed": [0.5, 5]},
    {"use": "inertia-im", "leg_time": 3},
    {"use": "route-im", "pause": 2},
    {"use": "route-im", "waypoints": [[1, 1], [9, 2], [5, 9]], "loop": True, "speed": 0.2},
    {"use": "rpgm-im", "speed": [1, 5], "pause": [0, 4], "group_size": 2},
]
REGIONS = [
    {"shape": "disc", "center": [5, 5], "radius": 30},
    {"shape": "polygon", "points": [[0, 0], [90, 0], [90, 40], [40, 45], [40, 90], [0, 90]]},
]
SHUTTLE = {"use": "route-im", "waypoints": [[1, 1], [9, 2]], "loop": True}
SETS = [{"name": "a", "count": 3}, {"count": 1, "static": True}, {"name": "b", "count": 2}]


@st.composite
def resting_scenarios(draw):
    dt = draw(st.sampled_from([0.1, 0.03, 1]))
    model = draw(st.sampled_from(MODELS))
    z = None if "waypoints" in model else draw(st.sampled_from([None, 30]))
    zone = draw(st.sampled_from([{}, {}, *({"region": x} for x in REGIONS)]))
    zone = zone | (draw(st.sampled_from([{}, {"altitude": [5, 9]}])) if z else {})
    return scenario(
        model,
        *draw(st.sampled_from([(), ("bounds-ub",)])),
        nodes=[SETS[0] | zone, *SETS[1:]],
        size=draw(st.sampled_from([10, 100])),
        z=z,
        boundary=draw(st.sampled_from(["reflect", "open", "open" if "region" in zone else "wrap"])),
        limits={"min_speed": draw(st.sampled_from([0, 0, 0.5]))},
        dt=dt,
        sample_period=dt * draw(st.sampled_from([1, 1, 7])),
        duration=draw(st.sampled_from([0, 0.01, 60, 77.77, 90])),
        seed=draw(st.integers(0, 99)),
    )


@pytest.fixture(autouse=True)
def _quiet():
    warnings.simplefilter("ignore", mo3core.Mo3Warning)


TIES = st.integers(-99, 99).map(lambda n: (n + 0.5) * 2.0**-43)


@given(st.floats(-2000, 2000), st.floats(-3, 3) | TIES, st.integers(0, 3000))
@example(1024.0, -(2.0**-43), 50)
@example(512 + 2.0**-43, 1.5 * 2.0**-43, 50)
@example(-3.0, 0.01, 1000)
def test_added_rounds_as_one_addition_after_another(total, term, times):
    plain = total
    for _ in range(times):
        plain += term
    assert compiled(added, total, term, times)(total, term, times) == plain


@given(resting_scenarios())
@example(scenario(MODELS[0], "bounds-ub", nodes=9, duration=200, limits={"min_speed": 1}))
@example(scenario(MODELS[1], "bounds-ub", nodes=SETS, size=10, duration=60, seed=56))
def test_resting_moves_nodes_as_steering_them_in_every_step(setting):
    rested = mo3core.simulate(setting)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "_reasons_against_rest", lambda *_: ["a test"])
        steered = mo3core.simulate(setting)
    np.testing.assert_allclose(rested.position, steered.position, rtol=0, atol=1e-7)
    np.testing.assert_allclose(rested.speed, steered.speed, rtol=0, atol=1e-7)
    assert angle_between(rested.heading, steered.heading).max() < 1e-6


@given(resting_scenarios(), st.sampled_from([3, 1000]))
def test_tracks_are_the_samples_but_for_straight_legs(setting, rows):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(node_by_node, "_ROWS", rows)
        steps = []
        blocks = list(mo3core.stream(setting, progress=steps.append).tracks() or reject())
    assert sum(steps) == setting.step_count
    tracks = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    whole, where = mo3core.simulate(setting), (tracks["sample"], tracks["node"])
    assert (np.diff(tracks["node"] * whole.sample_count + tracks["sample"]) > 0).all()
    np.testing.assert_array_equal(tracks["time"], whole.time[tracks["sample"]])
    for name in ("position", "speed", "heading", "elevation", "rebounded"):
        np.testing.assert_array_equal(tracks[name], whole[name][where], err_msg=name)
    assert tracks["rebounded"].sum() == whole.rebounded.sum()
    for node, axis in np.ndindex(whole.node_count, 3):
        own = tracks["node"] == node
        between = np.interp(whole.time, tracks["time"][own], tracks["position"][own, axis])
        np.testing.assert_allclose(between, whole.position[:, node, axis], rtol=0, atol=1e-9)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model["use"])
@pytest.mark.parametrize(("later", "share"), [((), 0.03), (("bounds-ub",), 0.15)])
def test_most_samples_are_left_out(model, later, share):
    model = model | ({"leg_time": 30} if "leg_time" in model else {})
    model = model | ({"mean_distance": 100} if model["use"] == "ko-vaidya-im" else {})
    trace = mo3core.stream(scenario(model, *later, nodes=10, size=300, duration=1000))
    assert sum(len(block["node"]) for block in trace.tracks()) < share * 10 * trace.sample_count


@pytest.mark.parametrize(
    "zone", [{"region": REGIONS[1]}, {"altitude": 20}], ids=["region", "altitude"]
)
@pytest.mark.parametrize("model", [MODELS[0], MODELS[3] | {"leg_time": 30}], ids=lambda x: x["use"])
def test_nodes_rest_in_a_region_and_at_an_altitude(zone, model):
    nodes = [{"count": 10} | zone]
    z = 50 if "altitude" in zone else None
    setting = scenario(model | {"speed": 1}, "bounds-ub", nodes=nodes, z=z, duration=1000)
    trace = mo3core.stream(setting)
    assert sum(len(block["node"]) for block in trace.tracks()) < 0.2 * 10 * trace.sample_count


@pytest.mark.parametrize(
    ("rules", "keys"),
    [
        (["boundless-im"], {}),
        (["random-waypoint-im", "guard-oa"], {}),
        (["bounds-ub", "random-waypoint-im"], {}),
        (["random-waypoint-im", "random-walk-im"], {}),
        ([{"use": "random-waypoint-im", "period": 1}], {}),
        (["random-waypoint-im"], {"sample_period": 0.25}),
        ([SHUTTLE, "bounds-ub"], {}),
    ],
)
def test_other_runs_have_no_tracks(rules, keys):
    assert mo3core.stream(scenario(*rules, **keys)).tracks() is None


@pytest.mark.parametrize("model", [MODELS[0], MODELS[3], MODELS[4]], ids=lambda x: x["use"])
def test_a_request_wakes_a_node(monkeypatch, model):
    def ends():
        simulation = mo3core.Simulation(scenario(model, "bounds-ub", nodes=20, size=200))
        for velocity in ([1, 1], None, [0, -2], None):
            simulation.step(47)
            simulation.request_velocity(range(15), velocity)
        simulation.step(400)
        return simulation.position

    rested = ends()
    monkeypatch.setattr(choice, "_reasons_against_rest", lambda *_: ["a test"])
    np.testing.assert_allclose(rested, ends(), rtol=0, atol=1e-9)
