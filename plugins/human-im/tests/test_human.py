"""Each model against its known law, against BonnMotion's figures, and among walls."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.cluster import hierarchy

import mo3core
from bonnmotion import disagreements, flights_and_pauses, legs_of
from mo3_analysis import measure
from mo3_human_im import _crowding, _timetable
from mo3_human_im._fractal import clusters_of, fractal_points
from mo3core.testing import conformance_tests, limit_breaches
from support import run, scenario

MODELS = ["levy-walk-im", "slaw-im", "swim-im", "smooth-im"]
RARE = 1e-3  # the tests are seeded; a right model fails one seed in a thousand

test_conformance = conformance_tests(*MODELS)


def legs(use, keys=(), **top):
    top = {"nodes": 100, "size": 1000, "duration": 20_000} | top
    return legs_of(scenario({"use": use} | dict(keys), **top))


def stops(node, time, place):
    """The node and the place of each pause."""
    stands = (np.diff(node) == 0) & (np.linalg.norm(np.diff(place, axis=0), axis=1) < 1e-6)
    begins = np.flatnonzero(stands & ~np.r_[False, stands[:-1]])
    return node[begins], place[begins, :2]


@pytest.mark.parametrize(
    ("model", "nodes", "warmup", "rule"),
    [
        ("TLW", 20, 3600, {"use": "levy-walk-im", "flight": [5, 500], "pause": [10, 3600],
                           "speed": 1}),
        ("SLAW", 30, 3600, {"use": "slaw-im", "pause": [30, 3600]}),
        ("SWIM", 30, 3600, {"use": "swim-im", "flight_time": 100}),
        ("SMOOTH", 20, 0, {"use": "smooth-im"}),
    ],
)  # fmt: skip
def test_it_agrees_with_bonnmotion(model, nodes, warmup, rule):
    ours = scenario(rule, nodes=nodes, size=1000, warmup=warmup, duration=36_000)
    assert disagreements(model, ours) == {}


def test_another_model_does_not_agree():
    ours = scenario({"use": "slaw-im", "pause": [30, 3600], "distance_exponent": 2}, nodes=30,
                    size=1000, duration=9000)  # fmt: skip
    assert "flight_q50" in disagreements("SLAW", ours)


def test_levy_flights_and_pauses_are_cauchy_for_an_exponent_of_one():
    found = legs("levy-walk-im", {"pause": [10, 500]}, boundary="open", dt=0.01)
    for values, ends in zip(flights_and_pauses(*found), ([5, 1000], [10, 500]), strict=False):
        low, high = np.arctan(ends)
        assert np.median(values) == pytest.approx(math.tan((low + high) / 2), rel=0.03)
        assert stats.kstest(np.arctan(values), "uniform", (low, high - low)).pvalue > RARE


def test_levy_walkers_spread_faster_than_diffusion():
    rule = {"use": "levy-walk-im", "pause": 1, "speed": 1}
    place = run(rule, nodes=3000, boundary="open", duration=400, sample_period=40).position
    square = ((place[[1, 10]] - place[0]) ** 2).sum(axis=2).mean(axis=1)
    assert 1.3 < np.log10(square[1] / square[0]) < 2


@pytest.mark.parametrize("boundary", ["reflect", "wrap"])
@pytest.mark.parametrize("z", [None, 30])
def test_a_levy_flight_keeps_its_length_across_the_edge(boundary, z):
    rule = {"use": "levy-walk-im", "flight": 100, "pause": 1000, "speed": 1}
    trace = run(rule, nodes=200, size=30, z=z, boundary=boundary, duration=110)
    assert trace.speed.sum(axis=0) * 0.1 == pytest.approx(100, abs=1e-3)
    assert stats.kstest(trace.position[-1, :, 0] / 30, "uniform").pvalue > RARE


@pytest.mark.parametrize(("length", "time"), [(100, 18.72 * 100**0.21), (600, 1.37 * 600**0.64)])
@pytest.mark.parametrize("use", ["levy-walk-im", "smooth-im"])
def test_long_flights_are_faster(use, length, time):
    rule = {"use": use, "flight": length}
    trace = run(rule, nodes=5, size=1e5, duration=1)
    assert trace.speed[-1] == pytest.approx(length / time)


def test_smooth_pauses_follow_the_power_law_and_nine_flights_in_ten_explore():
    found = legs("smooth-im", {"pause": [10, 1000]}, dt=0.01)
    law = stats.truncpareto(0.5, 100, scale=10)
    assert stats.kstest(flights_and_pauses(*found)[1][::4], law.cdf).pvalue > RARE
    visits = np.column_stack(stops(*found)).round(1)
    assert len(np.unique(visits, axis=0)) / len(visits) == pytest.approx(0.92, abs=0.015)


@pytest.mark.parametrize("remembered", [20, 500])
def test_smooth_returns_favour_often_visited_places(remembered):
    keys = {"pause": 1, "flight": [5, 50], "explore_probability": 0.2, "speed": 10}
    node, place = stops(*legs("smooth-im", keys | {"remembered_visits": remembered}, size=30,
                              duration=1000))  # fmt: skip
    for own in range(10):
        visits = np.unique(place[node == own].round(1), axis=0, return_counts=True)[1]
        assert visits.max() > 5 * visits.mean()


def test_smooth_starts_at_landmarks_of_which_a_few_are_popular():
    start = run("smooth-im", nodes=2000, size=1000).position[0]
    groups = hierarchy.fclusterdata(start, 50, "distance", method="complete")
    assert groups.max() <= 22
    assert np.sort(np.bincount(groups))[-3:].sum() > 1000
    with pytest.raises(mo3core.InputError, match=r"landmarks: only \d+ of this size fit"):
        run({"use": "smooth-im", "landmark_size": 50})


def test_slaws_places_clump_as_the_hurst_parameter_says():
    def variance(hurst, level):
        points = [fractal_points(key, 20_000, hurst) for key in range(3)]
        counts = [np.histogram2d(*each.T, 2**level, [[0, 1]] * 2)[0] for each in points]
        return np.var(counts) / np.mean(counts) ** 2

    for hurst in (0.6, 0.75, 0.9):
        for level in (2, 4):
            wanted = 0.8 * 4 ** ((level - 1) * (2 - 2 * hurst))
            assert variance(hurst, level) == pytest.approx(wanted, rel=0.15)


def test_clusters_are_those_of_single_linkage():
    points = fractal_points(1, 500, 0.75)
    ours, plain = clusters_of(points, 0.04), hierarchy.fclusterdata(points, 0.04, "distance")
    assert np.array_equal(ours[:, None] == ours, plain[:, None] == plain)


def test_slaws_flights_are_heavy_tailed_and_shorten_with_the_exponent():
    flights = [
        flights_and_pauses(*legs("slaw-im", {"distance_exponent": power}, nodes=20))[0]
        for power in (0, 1.5, 3)
    ]
    medians = [np.median(each) for each in flights]
    assert medians[0] > 2 * medians[1] > 3 * medians[2]
    # An exponential law would give 6.6.
    assert np.quantile(flights[2], 0.99) > 15 * medians[2]


def test_slaw_walkers_share_the_places_of_one_map():
    _, places = stops(*legs("slaw-im", {"places": 60}, nodes=20, dt=0.01))
    assert 50 < hierarchy.fclusterdata(places[::5], 0.02, "distance").max() <= 60


def test_swims_pauses_follow_the_power_law_and_its_flights_take_equally_long():
    node, time, place = found = legs("swim-im", {"flight_time": 40, "pause": [1, 500]}, dt=0.01)
    pauses = flights_and_pauses(*found)[1]
    assert np.median(pauses) == pytest.approx(2 ** (1 / 0.45), rel=0.05)
    assert (pauses > 499).mean() == pytest.approx(500**-0.45, rel=0.1)
    moves = (np.diff(node) == 0) & (np.linalg.norm(np.diff(place, axis=0), axis=1) > 1)
    assert np.quantile(np.diff(time)[moves], [0.02, 0.98]) == pytest.approx(40, abs=0.05)


def test_swims_nodes_choose_cells_by_nearness_to_home():
    nodes = {"positions": [[300, 600]] * 100}
    _, places = stops(*legs("swim-im", {"home_weight": 1, "flight_time": 20}, nodes=nodes))
    centres = (np.indices((29, 29)).reshape(2, -1).T + 0.5) * 50 / math.sqrt(2)
    apart = np.linalg.norm(centres - [300, 600], axis=1)
    plain = np.average(apart, weights=(1 + apart / 50) ** -2)
    assert np.linalg.norm(places - [300, 600], axis=1).mean() == pytest.approx(plain, rel=0.05)


def test_swims_nodes_return_to_where_they_met_others():
    def repeats(nodes):
        keys = {"home_weight": 0, "flight_time": 5, "pause": [30, 300]}
        node, places = stops(*legs("swim-im", keys, nodes=nodes, duration=4000))
        cells = np.column_stack([node, places // (50 / math.sqrt(2))])
        return 1 - len(np.unique(cells, axis=0)) / len(cells)

    assert repeats(1) < 0.1
    assert repeats(100) > 0.5


@pytest.mark.parametrize("radius", [0.02, 0.05, 0.3, 1])
def test_swims_nodes_meet_all_within_twice_the_radius(radius):
    place = np.random.default_rng(1).uniform(-0.05, 1.05, (300, 2)).clip(0, 1)
    columns = int(np.ceil(2**0.5 / radius))
    planning = SimpleNamespace(
        society=SimpleNamespace(radius=radius, columns=columns),
        is_crowded=False,
        place=place,
        cell=(place * 2**0.5 / radius).astype(int) @ (1, columns),
        met=np.zeros(300, int),
        is_waiting=np.zeros(300, bool),
        first_waiting=np.full(columns**2, -1),
        next_waiting=np.full(300, -1),
    )
    for who in range(300):
        _timetable._arrive(planning, who)
    near = np.linalg.norm(place[:, None] - place, axis=2) <= 2 * radius
    assert planning.met.tolist() == (near.sum(axis=1) - 1).tolist()


def test_swims_meetings_by_cells_agree_with_those_of_all_pairs():
    random, radius, count = np.random.default_rng(1), 0.1, 4000
    place, columns = random.random((count, 2)), int(np.ceil(2**0.5 / radius))
    come = random.uniform(0, 10, count)
    go, cells = come + random.uniform(5, 20, count), (place * 2**0.5 / radius).astype(int)
    crowding, met = _crowding.new_crowding(columns, count), np.zeros(count)
    for event in np.argsort(np.append(come, go)):
        if event < count:
            _crowding.count_arrival(crowding, event, *cells[event])
        else:
            met[event - count] = _crowding.count_departure(
                crowding, event - count, *cells[event - count]
            )
    overlap = (come[:500, None] < go) & (go[:500, None] > come)
    exact = (overlap & (np.linalg.norm(place[:500, None] - place, axis=2) <= 2 * radius)).sum(1) - 1
    assert met[:500].mean() == pytest.approx(exact.mean(), rel=0.02)
    assert np.median(np.abs(met[:500] / exact - 1)) < 0.05


def test_swims_plan_is_the_same_in_short_slices():
    """Between two of them, Python can answer Ctrl-C."""
    whole, calls = run("swim-im", nodes=40, duration=300, dt=1), []

    def slice_of_the_plan(function, *_):
        return lambda *arguments: calls.append(1) or function(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_timetable, "_SLICE", 100)
        patch.setattr(_timetable, "compiled", slice_of_the_plan)
        sliced = run("swim-im", nodes=40, duration=300, dt=1)
    assert sliced.position == pytest.approx(whole.position, abs=1e-9)
    assert len(calls) > 6


def test_swims_times_between_contacts_have_a_heavy_tail_that_ends():
    rule = {"use": "swim-im", "flight_time": 10}
    place = run(rule, nodes=20, size=1000, duration=3e5, dt=1, sample_period=10).position
    gaps = []
    for first, second in zip(*np.triu_indices(20, 1), strict=True):
        met = np.flatnonzero(np.linalg.norm(place[:, first] - place[:, second], axis=1) < 100)
        gaps += [gap for gap in np.diff(met) if gap > 1]
    median, high, highest = np.quantile(gaps, [0.5, 0.9, 0.999])
    # An exponential law would give 3.3 and 3, and an endless power law 100 or more for the second.
    assert high / median > 5
    assert highest / high < 15


def test_swim_says_when_its_timetable_is_full(monkeypatch):
    monkeypatch.setattr(_timetable, "_MOST_EACH", 5)
    with pytest.warns(mo3core.Mo3Warning, match="10 trips at most.*repeat"):
        trace = run({"use": "swim-im", "pause": 1, "flight_time": 1}, nodes=2, duration=100)
    assert trace.speed[-30:].any(axis=0).all()


@pytest.mark.parametrize("use", [*MODELS, "markov-walk-im"])
@pytest.mark.parametrize("place", ["rescue", "city-block"])
def test_groups_walk_in_a_building_and_in_a_town(place, use):
    table = mo3core.load_scenario(place).to_dict()
    pauses = {} if use == "markov-walk-im" else {"pause": [1, 20], "speed": [0.9, 1.3]}
    walkers = [{"use": use} | pauses, {"use": "formation-cm", "group_size": 3, "spread": 0.2}]
    others = [rule for rule in table["rules"] if not rule["use"].endswith(("-im", "-cm"))]
    table |= {"nodes": [{"count": 12}], "rules": walkers + others, "duration": 400}
    trace = mo3core.simulate(mo3core.Scenario.from_dict(table))
    assert limit_breaches(trace) == []
    assert not any(measure(trace, ["obstacle_entries", "bounces"]).values())
    late = trace.position[2000:]
    assert (np.ptp(late, axis=0).max(axis=1) > 3).all()
    leaders = late[:, ::3].repeat(3, axis=1)
    assert np.quantile(np.linalg.norm(late - leaders, axis=2), 0.9) < 6


@pytest.mark.parametrize("use", MODELS)
def test_a_region_keeps_its_nodes_moving(use):
    nodes = {"count": 20, "region": {"shape": "disc", "center": [700, 300], "radius": 100}}
    trace = run({"use": use, "pause": 1, "speed": 5}, nodes=nodes, size=1000, duration=200)
    assert np.linalg.norm(trace.position[..., :2] - [700, 300], axis=2).max() <= 100
    assert trace.speed.mean() > 2


@pytest.mark.parametrize("use", MODELS)
def test_a_range_in_the_wrong_order_is_refused(use):
    with pytest.raises(mo3core.InputError, match=r"pause: the first value is above the second"):
        run({"use": use, "pause": [9, 1]})
