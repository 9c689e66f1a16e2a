"""A run that its caller steps is a trace."""

import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from mo3core._contract.registry import registry
from mo3core._traces.format import can_write
from support import scenario

RULES = {"use": "random-walk-im", "speed": 4}, {"use": "binding-cm", "group_size": 2}, "bounds-ub"
SETS = [{"count": 2}, {"name": "late", "count": 2, "present": [1, 50]}]


@given(
    duration=st.sampled_from([0, 2.95, 3, 3.01]),
    sample_period=st.sampled_from([0.1, 0.25, 1, 7]),
    warmup=st.sampled_from([0, 0.35]),
    strides=st.lists(st.integers(0, 12), max_size=6),
)
def test_it_is_what_simulate_gives_however_it_was_stepped(duration, sample_period, warmup, strides):
    times = {"duration": duration, "sample_period": sample_period, "warmup": warmup}
    events = [{"name": "regroup", "at": duration / 2, "set": {"rules.1.group_size": 4}}]
    keys = scenario(*RULES, nodes=SETS, size=3, events=events, **times)
    simulation, left = mo3core.Simulation(keys, record=True), keys.step_count
    for stride in strides:
        simulation.step(stride := min(stride, left))
        simulation.position_at(simulation.time)
        simulation.trace()
        simulation, left = copy.deepcopy(simulation), left - stride
    simulation.step(left)
    driven, whole = simulation.trace(), mo3core.simulate(keys)
    for name in ("time", "position", "speed", "heading", "rebounded", *whole.channels):
        assert np.array_equal(driven[name], whole[name]), name
    assert (driven.scenario, driven.versions) == (whole.scenario, whole.versions)
    assert (driven.channels, driven.events) == (whole.channels, whole.events)
    assert np.array_equal(driven.groups(whole.time), whole.groups(whole.time))


def test_it_ends_where_the_run_is_and_may_go_past_the_duration():
    simulation = mo3core.Simulation(scenario(duration=2.5, sample_period=1), record=True)
    simulation.step(13)
    assert simulation.trace().time == pytest.approx([0, 1, 1.3])
    simulation.step(30)
    trace = simulation.trace()
    assert trace.time == pytest.approx([0, 1, 2, 2.5, 3, 4, 4.3])
    assert np.array_equal(trace.position[-1], simulation.position)
    simulation.reset()
    assert simulation.trace().time.tolist() == [0]


def test_it_must_be_asked_for():
    with pytest.raises(mo3core.InputError, match="record=True"):
        mo3core.Simulation(scenario()).trace()


@pytest.mark.filterwarnings("ignore::mo3core.Mo3Warning")
def test_every_format_writes_what_was_asked(tmp_path):
    block = {"shape": "rectangle", "center": [90, 90], "size": [5, 5], "height": 9}
    nodes = [{"positions": [[10, 10]], "speeds": 0, "headings": 0}, *SETS]
    keys = scenario(*RULES, nodes=nodes, obstacles=[block], origin=[13.4, 52.5], duration=60)
    simulation = mo3core.Simulation(keys, record=True)
    simulation.request_velocity(0, [2, 0])
    simulation.step(40)
    trace = simulation.trace()
    assert trace.position[-1, 0] == pytest.approx([17.7, 10, 0])
    for form in (x.item for x in registry().all("format") if can_write(x.item)):
        if form.endings and form.name != "gif":
            mo3core.save_trace(trace, file := tmp_path / f"a{form.endings[0]}", format=form.name)
            assert file.stat().st_size
    assert np.array_equal(mo3core.load_trace(tmp_path / "a.npz").position, trace.position)
