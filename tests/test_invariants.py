"""What holds for every scenario, with all the rules together."""

import numpy as np
import pytest
from hypothesis import given, note
from hypothesis import strategies as st

import mo3core
from mixes import NEED_KEYS, installed
from mo3core.testing import limit_breaches, strategies
from support import run

STAGES = ("individual", "correlated", "collision", "obstacle")
ARRAYS = ("time", "position", "speed", "heading", "elevation", "rebounded")


def pipelines(dimensions):
    """Any installed rules in any order, with extreme keys. test_mixes.py has the usual ones."""
    names = [cls.name for stage in STAGES for cls in installed(stage, dimensions)]
    orders = st.lists(
        st.sampled_from([x for x in names if x not in NEED_KEYS]), min_size=1, max_size=6
    )
    return orders.flatmap(lambda x: strategies.scenarios(*x, "bounds-ub", dimensions=dimensions))


scenarios = pipelines(2) | pipelines(3)
pytestmark = pytest.mark.filterwarnings("ignore::mo3core.Mo3Warning")  # of orders that are odd


@given(scenarios)
def test_nodes_keep_their_limits_and_the_area(scenario):
    note(scenario.to_toml())
    trace = mo3core.simulate(scenario)
    assert limit_breaches(trace) == []
    assert all(np.isfinite(trace[name]).all() for name in ARRAYS)
    if scenario.area.boundary != "open":
        assert (
            (trace.position >= scenario.area.low) & (trace.position <= scenario.area.high)
        ).all()
    for each in scenario.node_sets:
        assert not each.static or (trace.position[:, each.ids] == trace.position[0, each.ids]).all()


@pytest.mark.parametrize(
    "limit", ["min_speed", "max_speed", "max_acceleration", "max_turn_rate", "max_pitch_rate"]
)
def test_the_measure_sees_each_breach(limit):
    wild = {"use": "gauss-markov-im", "decay_rate": 10, "deviation": 5}
    trace = run(wild, nodes=5, z=100, duration=10, limits={"min_speed": 2})
    assert any(limit in breach for breach in limit_breaches(trace))


@given(scenarios, st.integers(1, 7), st.sampled_from([1, 2, 2.3]))
def test_chunk_size_does_not_change_the_trace(scenario, rows, steps_per_sample):
    scenario = scenario.replace({"sample_period": steps_per_sample * scenario.dt})
    whole = mo3core.simulate(scenario)
    chunks = list(mo3core.stream(scenario).chunks(rows=rows))
    for name in (*ARRAYS, *whole.channels):
        assert np.array_equal(np.concatenate([chunk[name] for chunk in chunks]), whole[name])


@given(scenarios)
def test_the_resolved_scenario_gives_the_same_trace(scenario):
    first = mo3core.simulate(scenario)
    second = mo3core.simulate(mo3core.Scenario.from_dict(first.scenario))
    assert np.array_equal(first.position, second.position)


@given(
    seed=st.integers(0, 2**32),
    size=st.integers(2, 6),
    distance=st.floats(10, 40),
    z=st.sampled_from([None, 200]),
    boundary=st.sampled_from(["reflect", "wrap"]),
)
def test_bound_groups_gather(seed, size, distance, z, boundary):
    """From hundreds of metres apart to within the binding distance and a turning circle."""
    binding = {"use": "binding-cm", "group_size": size, "distance": distance}
    keys = {"nodes": 2 * size, "size": 500, "z": z, "boundary": boundary, "seed": seed}
    trace = run("boundless-im", binding, "bounds-ub", duration=600, **keys)
    groups = trace.position[-1000:].reshape(1000, 2, size, 3)
    gaps = np.abs(groups[:, :, :, None] - groups[:, :, None])
    if boundary == "wrap":
        gaps = np.minimum(gaps, [500, 500, z or 0] - gaps)
    assert np.median(np.linalg.norm(gaps, axis=-1).max(axis=(2, 3))) < distance + 2 * 5 / (
        np.pi / 2
    )


def rms_distance(dt, **keys):
    free = {"use": "boundless-im", "period": 0.1}
    keys |= {"nodes": 2000, "boundary": "open", "duration": 60, "sample_period": 60}
    trace = run(free, "bounds-ub", dt=dt, **keys)
    return np.sqrt((np.diff(trace.position, axis=0) ** 2).sum(axis=2).mean())


def test_free_nodes_spread_alike_at_any_dt():
    coarse = rms_distance(0.1)
    assert rms_distance(0.01) == pytest.approx(coarse, rel=0.05)
    assert rms_distance(0.001) == pytest.approx(coarse, rel=0.05)
    assert rms_distance(0.01, hold_requests=False) > 1.3 * coarse
