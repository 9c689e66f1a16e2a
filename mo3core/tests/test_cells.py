"""Hexagonal cells, and their wrap-around."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mo3core
from mo3core.geometry import Cells, into_cells, short_way
from mo3core.testing import limit_breaches
from support import plain_way_round, run, scenario

layouts = st.fixed_dictionaries(
    {
        "sites": st.sampled_from([7, 19]),
        "distance": st.sampled_from([20, 1732]),
        "angle": st.sampled_from([0, "30 deg", 1]),
        "mirrored": st.booleans(),
    }
)
WRAP = {"cells": {"sites": 7, "distance": 50}, "boundary": "wrap"}


def cell_of(area, position):
    apart = np.linalg.norm(position[..., None, :2] - area.cells.positions(), axis=-1)
    assert apart.min(axis=-1).max() <= area.cells.distance / math.sqrt(3) + 1e-6
    return apart.argmin(axis=-1)


def test_the_sites_and_shifts_are_those_of_tr_38_901():
    cells, root = Cells(distance=2), math.sqrt(3)
    pairs = [(i, j) for i in range(-2, 3) for j in range(-2, 3) if abs(i + j) <= 2]
    expected = sorted((2 * i + j, j * root) for i, j in pairs)
    assert np.array(sorted(cells.positions().tolist())) == pytest.approx(np.array(expected))
    assert cells.images()[0] == pytest.approx([8, 2 * root])
    assert Cells(sites=7, distance=2).images()[0] == pytest.approx([5, root])


@given(layouts)
def test_the_wrap_agrees_with_trying_every_copy(cells):
    area = scenario(area={"cells": cells, "boundary": "wrap"}).area
    space, sites = area.space(), np.pad(area.cells.positions(), [(0, 0), (0, 1)])
    points = np.random.default_rng(1).uniform(-4, 4, (200, 3)) * cells["distance"]
    assert np.transpose(short_way(space, points.T)) == pytest.approx(plain_way_round(area, points))
    within = np.column_stack([*into_cells(space, *points.T[:2]), points[:, 2]])
    assert plain_way_round(area, within - points) == pytest.approx(0, abs=1e-6)
    assert len(set(cell_of(area, within))) == cells["sites"]
    apart = np.linalg.norm(plain_way_round(area, sites - sites[:, None]), axis=2)
    assert np.isclose(apart, cells["distance"]).sum(axis=1).tolist() == [6] * cells["sites"]


@pytest.mark.parametrize(
    ("boundary", "rules"),
    [("wrap", ()), ("reflect", ()), ("wrap", ({"use": "random-waypoint-im", "speed": 4},))],
)
def test_nodes_stay_uniform(boundary, rules):
    area = WRAP | {"boundary": boundary}
    trace = run(*rules, "bounds-ub", area=area, nodes=2000, dt=1, duration=300, sample_period=100)
    for cell in cell_of(trace.area, trace.position):
        assert stats.chisquare(np.bincount(cell)).pvalue > 1e-3
    assert trace.rebounded.any()


def test_a_straight_path_goes_on_in_the_next_copy_however_it_is_sampled():
    start = {"positions": [[3, 4, 5]], "speeds": 5, "headings": 1, "elevations": 0.1}
    keys = {"area": WRAP | {"z": [0, 30]}, "nodes": start, "duration": 100, "dt": 1}
    trace = run("bounds-ub", **keys)
    assert limit_breaches(trace) == []
    for each in trace, trace.resample(0.3), run("bounds-ub", sample_period=1.7, **keys):
        straight = (3, 4, 0) + each.time[:, None] * trace.velocity[0, 0]
        off = plain_way_round(trace.area, each.position[:, 0] - straight)
        assert off[:, :2] == pytest.approx(0, abs=1e-6)
        cell_of(trace.area, each.position)
    assert trace.position[-1, 0, 2] == pytest.approx(60 - 5 - 500 * math.sin(0.1))  # It bounces.
    again = mo3core.simulate(mo3core.Scenario.from_dict(trace.scenario))
    assert np.array_equal(again.position, trace.position)


def test_floors_are_drawn_as_tr_36_873_has_it():
    nodes = {"count": 20_000, "altitude": [1.5, 22.5], "floors": [4, 8]}
    floors = (run(nodes=nodes, z=30).position[-1, :, 2] - 1.5) / 3
    chances = [sum(1 / (5 * n) for n in range(max(f, 4), 9)) for f in range(1, 9)]
    counts = [np.isclose(floors, floor).sum() for floor in range(8)]
    assert stats.chisquare(counts, 20_000 * np.array(chances)).pvalue > 1e-3


DISC = {"shape": "disc", "center": [50, 0], "radius": 40}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rules": [{"use": "binding-cm"}]}, "binding-cm cannot see across"),
        ({"rules": [{"use": "guard-oa"}]}, "guard-oa cannot see across"),
        ({"rules": [{"use": "random-direction-im"}]}, "no edge to go to"),
        ({"rules": [{"use": "manhattan-im"}]}, "streets cannot wrap"),
        ({"events": [{"when": {"use": "near", "distance": 5}}]}, "not seen round cells"),
        ({"obstacles": [{"file": "a.wkt"}]}, "obstacles: cells that wrap can have none"),
        ({"area": WRAP | {"x": [0, 9]}}, "area.x: cells already give"),
        ({"area": {"cells": {"sites": 8, "distance": 9}}}, "area.cells.sites"),
        ({"nodes": {"count": 1, "region": DISC}}, "crosses the edge"),
        ({"nodes": {"count": 1, "region": {"shape": "cells", "min_distance": 25}}}, "no way"),
        ({"nodes": {"positions": [[70, 60]]}}, "outside the area"),
        ({"nodes": {"count": 3, "placement": "sites"}}, "there are 7 sites"),
        ({"nodes": {"count": 3, "floors": 4}}, "floors: they need heights"),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(mo3core.InputError, match=words):
        run(**{"area": WRAP} | keys)
