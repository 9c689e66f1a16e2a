"""`mo3 schema` under a real validator, and completion as a shell asks for it."""

import copy
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Literal

import attrs
import pytest
import tomli
from hypothesis import given
from jsonschema import Draft7Validator

import mo3core
from mo3core._contract.registry import registry
from mo3core._scenario.schema import scenario_schema
from mo3core.testing import strategies
from support import ROOT, table


@pytest.fixture(scope="module")
def validator():
    Draft7Validator.check_schema(schema := scenario_schema())
    return Draft7Validator(schema)


def examples():
    return {x.name: tomli.loads(x.item.read_text("utf-8")) for x in registry().all("example")}


def test_every_example_passes(validator):
    assert [name for name, keys in examples().items() if not validator.is_valid(keys)] == []


def test_the_whole_scenarios_of_the_docs_pass(validator):
    texts = (x.read_text("utf-8") for x in (ROOT / "docs").glob("*.md"))
    found = [tomli.loads(x) for text in texts for x in re.findall("(?s)```toml\n(.*?)```", text)]
    whole = [keys for keys in found if {"duration", "area", "nodes"} <= set(keys)]
    assert len(whole) > 5
    assert [keys for keys in whole if not validator.is_valid(keys)] == []


@given(strategies.scenarios("gauss-markov-im", "binding-cm", "bounds-ub"))
def test_what_mo3_writes_passes(validator, scenario):
    validator.validate(tomli.loads(scenario.to_toml()))


def places(value, path=()):
    """Of each key, but those whose names are the user's."""
    for key, item in enumerate(value) if isinstance(value, list) else value.items():
        if isinstance(key, str):
            yield *path, key
        if isinstance(item, list | dict) and key not in ("set", "places", "read"):
            yield from places(item, (*path, key))


def test_no_misspelt_key_passes(validator):
    seen = set()
    for name, keys in examples().items():
        for *path, last in places(keys):
            place = changed = copy.deepcopy(keys)
            for part in path:
                place = place[part]
            kind = *(x for x in path if isinstance(x, str)), place.get("use"), last
            if kind not in seen:
                seen.add(kind)
                place[f"{last}x"] = place[last]
                assert not validator.is_valid(changed), (name, path, last)
    assert len(seen) > 150


@pytest.mark.parametrize(
    ("keys", "is_valid"),
    [
        ({"dt": 0}, False),
        ({"dt": "fast"}, False),
        ({"limits": {"max_turn_rate": "90 deg/s"}}, True),
        ({"limits": {"max_turn_rate": "-0.5 pi / 2"}}, None),
        ({"limits": {"max_turn_rate": "sharp"}}, False),
        ({"area": {"x": [0, 9]}}, False),
        ({"area": {"x": [0, 9, 9], "y": [0, 9]}}, False),
        ({"area": {"cells": {"distance": 50}}}, True),
        ({"area": {"cells": {"distance": 50, "sites": 8}}}, False),
        ({"nodes": [{"count": 1.5}]}, False),
        ({"nodes": [{"count": 2, "headings": ["pi", 0], "present": [1, 2]}]}, True),
        ({"rules": [{"use": "bound-ub"}]}, False),
        ({"rules": [{"use": "mo3-bounds-ub:bounds-ub"}]}, True),
        ({"rules": [{"use": "not-installed", "enabled": False, "key": 1}]}, True),
        ({"rules": [{"use": "bounds-ub", "distance": 1}]}, False),
        ({"events": [{"when": {"use": "inside", "region": {"shape": "disc"}}}]}, False),
        ({"events": [{"when": {"use": "inside"}}]}, False),
    ],
)
def test_it_agrees_with_mo3(validator, keys, is_valid):
    """With None, the fault is one that only mo3 can see."""
    keys = table() | keys
    assert validator.is_valid(keys) == (is_valid is not False)
    if is_valid:
        mo3core.Scenario.from_dict(keys)
    else:
        with pytest.raises(mo3core.InputError):
            mo3core.stream(mo3core.Scenario.from_dict(keys))


@attrs.frozen
class Stop:
    place: tuple[float, float] = mo3core.parameter(unit="m")
    then: "tuple[Stop, ...]" = ()


@attrs.frozen
class Tour(mo3core.IndividualRule):
    """Sees the sights."""

    name = "tour-im"
    pace: float = mo3core.parameter(1.5, "How fast.", unit="m/s", above=0, symbol="v")
    most: float = mo3core.parameter(float("inf"))
    mode: Literal["walk", "ride"] = "walk"
    stops: tuple[Stop, ...] = attrs.Factory(tuple)

    def apply(self, step):
        pass


def test_a_strangers_rule_is_in_it_with_its_units(cli, install):
    install(type("Plugin", (), {"mo3_individual_rules": mo3core.hookimpl(lambda: [Tour])}))
    schema = json.loads(cli("schema").out, parse_constant=pytest.fail)
    assert "#:schema a.json" in cli("schema", "-o", "a.json").out
    assert json.loads(Path("a.json").read_text()) == schema
    assert "How fast. Unit: m/s. Range: above 0. Symbol: v." in json.dumps(schema)
    stops = [{"place": [1, 2], "then": [{"place": [3, 4]}]}]
    for keys, is_valid in [
        ({"pace": 2, "mode": "ride", "stops": stops}, True),
        ({"pace": 0}, False),
        ({"pase": 2}, False),
        ({"mode": "fly"}, False),
        ({"stops": [{"place": [1, 2], "then": [{}]}]}, False),
    ]:
        assert Draft7Validator(schema).is_valid(table({"use": "tour-im"} | keys)) == is_valid


@pytest.fixture
def offered(cli, monkeypatch):
    def complete(line):
        monkeypatch.setenv("_MO3_COMPLETE", "bash_complete")
        monkeypatch.setenv("COMP_WORDS", f"mo3 {line}")
        monkeypatch.setenv("COMP_CWORD", str(line.count(" ") + 1))
        done = cli()
        assert (done.status, done.err) == (0, "")
        return [x.removeprefix("plain,") for x in done.out.split()]

    return complete


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("sch", ["schema"]),
        ("examples tou", ["tour"]),
        ("rules random-wa", ["random-walk-im", "random-waypoint-im"]),
        ("run tou", ["tourists.toml", "tour"]),
        ("check tou", ["tourists.toml", "tour"]),
        ("sweep tou", ["tourists.toml", "tour"]),
        ("run ./a", ["file,./a"]),
        ("run tour --format ht", ["html"]),
        ("stats a.html --from ht", []),
        ("stats a.npz --from np", ["npz"]),
        ("stats a.npz --obstacles m", ["file,m"]),
        ("stats a.npz --line-o", ["--line-of-sight"]),
        ("nonsense x", []),
    ],
)
def test_completion(offered, line, words):
    Path("tourists.toml").touch()
    Path("tour.npz").touch()
    assert offered(line) == words


@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not installed")
def test_the_line_in_the_docs_turns_completion_on_in_bash(tmp_path):
    (line,) = re.findall('eval .*bash_source.*"', (ROOT / "docs/usage.md").read_text("utf-8"))
    script = f"{line}; COMP_WORDS=(mo3 rules gauss); COMP_CWORD=2; _mo3_completion mo3"
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = ["bash", "--norc", "-c", f'{script}; echo "${{COMPREPLY[@]}}"']
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | path)
    assert done.stdout == "gauss-markov-im\n", done.stderr
