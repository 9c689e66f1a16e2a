"""No figure counts a node that is absent."""

import numpy as np
import pytest

import mo3core
from mo3_analysis import METRICS, measure
from mo3core._traces.trace import in_memory
from support import run

OPTIONS = {"range": 12, "line_of_sight": True, "stations": "masts", "min_distance": 3}
BLOCK = {"shape": "rectangle", "center": [20, 20], "size": [8, 8]}
MASTS = {"name": "masts", "positions": [[8, 8], [30, 32]], "static": True, "present": [5, 90]}


def visitors(count, boundary):
    rules = [
        {"use": "random-waypoint-im", "speed": [1, 2], "pause": 3},
        {"use": "arrivals-im", "rate": 0.4, "stay": [9, 30], "entries": [[1, 5], [39, 35]]},
        {"use": "meeting-cm", "together_time": 9},
        "bounds-ub",
    ]
    keys = {"size": 40, "boundary": boundary, "obstacles": [BLOCK], "sample_period": 0.5}
    return run(*rules, nodes=[MASTS, {"count": count}], duration=100, **keys)


@pytest.mark.parametrize("boundary", ["reflect", "wrap"])
def test_neither_their_place_nor_their_number_matters(boundary):
    trace, more = visitors(30, boundary), visitors(70, boundary)
    arrays = {name: values.copy() for name, values in next(more.chunks(rows=999)).items()}
    absent = ~more.present
    arrays["position"][absent, :2] = np.random.default_rng(1).uniform(0, 40, (absent.sum(), 2))
    haunted = in_memory(arrays, more.scenario, {}, group_channels=("company",))
    expected, found = (measure(x, METRICS, **OPTIONS) for x in (trace, haunted))
    assert sum(bool(value) for value in expected.values()) > 25
    assert {k: x or 0 for k, x in found.items()} == pytest.approx(
        {k: x or 0 for k, x in expected.items()}
    )


def test_limits_count_as_events_have_left_them():
    def violations(*rules, **options):
        events = [{"at": 10, "set": {"limits.max_speed": 1}}]
        nodes = {"count": 3, "speeds": 4}
        trace = run(*rules, nodes=nodes, boundary="open", duration=40, events=events)
        return measure(trace, ["speed_violations"], **options)["speed_violations"]

    assert violations("bounds-ub") == 0
    assert violations() == pytest.approx(0.72, abs=0.01)
    assert violations("bounds-ub", max_speed=3.9) == pytest.approx(0.25, abs=0.01)


def test_a_run_is_measured_as_its_file_is(tmp_path):
    events = {"events": [{"at": 200, "set": {"limits.max_speed": 1}}]}
    scenario = mo3core.load_scenario("meetings", events)
    mo3core.save_trace(mo3core.stream(scenario), tmp_path / "a.npz")
    with mo3core.open_trace(tmp_path / "a.npz") as stored:
        assert measure(mo3core.stream(scenario)) == measure(stored)
