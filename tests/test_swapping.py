"""One model takes another's place, with the keys that they share."""

import json
import logging
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from mixes import NEED_KEYS
from mo3core._contract.registry import registry
from support import ROOT, run, scenario

RULES = {rule.name: rule.item for rule in registry().all("rule")}
WAYPOINTS = {"use": "random-waypoint-im", "pause": 3, "speed": [1, 2], "period": 0.5}
CLASSICS = [
    "random-waypoint-im",
    "random-direction-im",
    "random-walk-im",
    "ko-vaidya-im",
    "inertia-im",
]


@pytest.mark.parametrize("example", [each.name for each in registry().all("example")])
def test_any_rule_of_the_stage_can_be_swapped_in(example):
    base = mo3core.load_scenario(example, {"events": None})  # They set the old rules' keys.
    for index, old in enumerate(base.rule_classes):
        for name, new in RULES.items():
            fits = old and new.stage == old.stage and base.area.dimensions in new.dimensions
            if fits and name not in NEED_KEYS:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", mo3core.Mo3Warning)
                    swapped = base.replace({f"rules.{index}.use": name})
                    assert mo3core.Simulation(swapped).scenario.rule_classes[index] is new


@pytest.mark.parametrize(
    ("use", "kept", "dropped"),
    [("random-walk-im", {"speed": [1, 2]}, "pause"), ("route-im", {"pause": 3}, "speed")],
)
def test_shared_keys_stay_and_the_others_are_named(use, kept, dropped):
    with pytest.warns(mo3core.Mo3Warning, match=rf"rules\[0\]: dropped {dropped}, which {use}"):
        (rule,) = scenario(WAYPOINTS).replace({"rules[0].use": use}).to_dict()["rules"]
    assert (kept | {"period": 0.5}).items() <= rule.items()
    assert dropped not in rule


@pytest.mark.parametrize("order", [1, -1])
def test_a_key_that_is_set_with_the_swap_is_never_dropped(order):
    changes = [("rules.0.use", "inertia-im"), ("rules.random-waypoint-im.pause", 1)][::order]
    with pytest.raises(mo3core.InputError, match="pause: unknown key for inertia-im"):
        scenario(WAYPOINTS).replace(dict(changes))


def test_an_unknown_key_names_the_rule_and_those_that_have_the_key():
    words = "unknown key for boundless-im. It is a key of gauss-markov-im."
    with pytest.raises(mo3core.InputError, match=words):
        scenario({"use": "boundless-im", "Decay_rate": 1})


def test_a_sweep_swaps_and_sets_keys_that_only_the_new_rules_have(cli):
    uses = "rules.0.use=random-waypoint-im,random-direction-im"
    flags = ["--set", "rules.0.pause=1", "--set", "duration=1", "--repetitions", 1, "--workers", 1]
    result = cli("sweep", "gauss-markov", "--vary", uses, *flags, "--metric", "mean_speed")
    assert result.status == 0, result.err
    assert "dropped" in result.err
    assert "random-direction-im,1,mean_speed" in Path("gauss-markov-sweep.csv").read_text()


@pytest.mark.parametrize("use", ["mo3-boundless-im:boundless-im", "MO3_Boundless.im"])
def test_use_may_name_the_package(use):
    named = scenario(use, duration=3).replace({"rules.boundless-im.period": 1})
    plain = scenario({"use": "boundless-im", "period": 1}, duration=3)
    assert named.to_dict()["rules"][0]["use"] == "mo3-boundless-im:boundless-im"
    assert np.array_equal(mo3core.simulate(named).position, mo3core.simulate(plain).position)


@pytest.mark.parametrize(
    ("use", "words"),
    [
        ("mo3-classic-im", "several rules. Choose from: mo3-classic-im:inertia-im"),
        ("mo3-clasic-im:inertia-im", "Did you mean 'mo3-classic-im:inertia-im'"),
    ],
)
def test_a_package_that_names_no_rule(use, words):
    with pytest.raises(mo3core.InputError, match=words):
        scenario(use)


def test_every_rule_since_the_first_release_yields_its_name():
    """So a scenario that uses a stranger's rule of that name goes on using it."""
    surface = json.loads((ROOT / "tests/released/da3f180/surface.json").read_text("utf-8"))
    for name, rule in RULES.items():
        assert vars(rule).get("yields_name", False) == (f"rule {name}" not in surface), name
        assert rule.dt_independent is not None, name


@pytest.mark.parametrize("use", [*CLASSICS, "boundless-im"])
@given(st.floats(0.1, 9), st.floats(0, 9), st.sampled_from([{}, {"headings": 1}]))
def test_speeds_come_from_the_rules_own_range(use, low, width, start):
    rule, nodes = {"use": use, "speed": [low, low + width]}, {"count": 50} | start
    speed = run(rule, nodes=nodes, size=1e9, duration=12).speed
    assert low <= speed.min() <= low + 0.2 * width
    assert low + 0.8 * width <= speed.max() <= low + width


def test_other_models_take_the_range_too():
    def speeds(*rules, **keys):
        return run(*rules, nodes=200, boundary="open", duration=5, **keys).speed

    as_limits = {"limits": {"min_speed": 7, "max_speed": 9}}
    rule = {"use": "gauss-markov-im"}
    assert np.array_equal(speeds(rule | {"speed": [7, 9]}), speeds(rule, **as_limits))
    rule = {"use": "rvgm-cm", "reference": "random"}
    assert np.array_equal(speeds(rule | {"speed": [7, 9]})[1:], speeds(rule, **as_limits)[1:])
    rule = {"use": "rpgm-cm", "reference": "moving", "distance": 0, "speed": 8}
    assert speeds(rule)[2:] == pytest.approx(8)


@pytest.mark.parametrize("steady", [False, True])
def test_waypoints_keep_their_pauses_under_a_bounds_rule(steady):
    rule = {"use": "random-waypoint-im", "speed": [1, 20], "pause": 10, "steady_state": steady}
    keys = {"nodes": 100, "size": 1000, "duration": 900, "sample_period": 1}
    free = run(rule, **keys).speed
    bounded = run(rule, "bounds-ub", limits={"max_speed": 20}, **keys).speed
    assert (free == 0).mean() > 0.08
    assert (bounded < 1e-3).mean() == pytest.approx((free == 0).mean(), rel=0.15)


def test_the_user_hears_where_limits_defeat_the_rule(caplog):
    with pytest.warns(mo3core.Mo3Warning, match="1 to 20 m/s, but the limits .* to 1 to 5"):
        run({"use": "inertia-im", "speed": [1, 20]}, "bounds-ub")
    with caplog.at_level(logging.INFO, "mo3"):
        run(WAYPOINTS, "bounds-ub", limits={"min_speed": 1})
    assert "circle through pauses" in caplog.text
    with pytest.raises(mo3core.InputError, match=r"rules\[0\].speed: the first value is above"):
        run({"use": "inertia-im", "speed": [2, 1]})


def test_a_given_heading_leaves_the_start_speed_to_the_rule():
    rule = {"use": "gauss-markov-im", "mean_speed": 30, "deviation": 0}
    assert run(rule, nodes={"count": 1, "headings": 0}).speed[0] == pytest.approx(30)
