"""Reading scenarios, and refusing bad ones with the key and the fix."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from support import run, saved_as_people_do, scenario, table

TEXT = """
duration = 1
seed = 1
[area]
x = [0, 100]
y = [0, 100]
[[nodes]]
name = "team"
count = 2
[[rules]]
use = "binding-cm"
[[rules]]
use = "bounds-ub"
"""
BLOCK = '[{shape = "rectangle", center = [50, 50], size = [%s, %s]}]'


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["rules.0.use=bindng-cm"], ["rules[0].use", "Did you mean 'binding-cm'?"]),
        (["rules.0.distanse=1"], ["rules[0].distanse", "Did you mean 'distance'?"]),
        (["durration=1"], ["durration", "Did you mean 'duration'?"]),
        (["dt=nan"], ["dt", "finite"]),
        (["limits.max_speed=inf"], ["limits.max_speed", "finite"]),
        (["dt=0"], ["dt", "at least"]),
        (["dt=true"], ["dt", "expected a number"]),
        (["seed=-1"], ["seed", "at least 0"]),
        (["area.x=[5, 5]"], ["area.x", "empty"]),
        (["area.boundary=bounce"], ["area.boundary", "reflect"]),
        (["limits.min_speed=9"], ["limits.min_speed", "Lower it"]),
        (["limits.max_turn_rate=fast"], ["limits.max_turn_rate", "90 deg"]),
        (["nodes.team.count=1.5"], ["nodes[0].count", "whole number"]),
        (["nodes.tem.count=1"], ["Did you mean 'team'?"]),
        (["nodes.0.positions=[[1, 1]]"], ["nodes[0].positions", "1 entries for 2 nodes"]),
        (["nodes.0.positions=[[1, 1], [1, nan]]"], ["nodes[0].positions[1][1]", "finite"]),
        (["nodes.0.positions=[[1, 1], [1, 101]]"], ["nodes[0].positions[1]", "outside the area"]),
        (["nodes.0.positions=gone.csv"], ["gone.csv", "cannot read"]),
        (
            ["nodes.0.positions=[[1, 1], [50, 50]]", "obstacles=" + BLOCK % (9, 9)],
            ["nodes[0].positions[1]", "inside obstacle 0"],
        ),
        (["obstacles=" + BLOCK % (100, 100)], ["obstacles", "no free room"]),
        (['obstacles=[{shape = "ellipse", center = [1, 1], size = [1, 1]}]'], ["semi_axes"]),
        (["rules.0.matrix=[[1]]"], ["rules[0].matrix", "1 rows for 2 nodes"]),
        (["rules.0.period=0.01"], ["rules[0].period", "shorter than dt"]),
        (["rules.0.nodes=teams"], ["rules[0].nodes", "Did you mean 'team'?"]),
        (["rules.0.use=trajectory-ca", "area.z=[0, 9]"], ["trajectory-ca does not work in 3D"]),
        (["rules.0.use=trajectory-ca", "area.z=[0, 9]"], ["enabled = false"]),
        (["nodes.0.count=1e13"], ["nodes", "of memory", "limit"]),
        (["duration=1e10", "nodes.0.count=1000"], ["sample_period", "of disk", "limit"]),
        (["duration=1e12"], ["duration", "limit of 1e+12"]),
    ],
)
@pytest.mark.parametrize("command", ["check", "run"])
def test_bad_input_names_the_key_and_the_fix(cli, tmp_path, command, settings, words):
    (tmp_path / "walk.toml").write_text(TEXT)
    result = cli(command, "walk.toml", *(x for setting in settings for x in ("--set", setting)))
    assert result.status == 2
    assert all(word in result.err for word in words), result.err
    assert "walk.toml" in result.err or "gone.csv" in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["walk.toml"]


def test_broken_toml_names_the_line(tmp_path):
    (tmp_path / "a.toml").write_text(TEXT.replace("count = 2", "count = 2,5"))
    with pytest.raises(mo3core.InputError, match=r"a.toml: line 9: .*decimals as 1.5"):
        mo3core.load_scenario(tmp_path / "a.toml")


def test_a_trace_too_large_for_memory_is_refused():
    with pytest.raises(mo3core.InputError, match="of memory"):
        run(nodes=1000, duration=1e10)


@pytest.mark.parametrize("content", saved_as_people_do(TEXT).values(), ids=saved_as_people_do(""))
def test_any_encoding_gives_the_same_scenario(tmp_path, content):
    (tmp_path / "a.toml").write_bytes(content)
    (tmp_path / "b.toml").write_text(TEXT.replace("count", "Count").replace("bounds", "BOUNDS"))
    first, second = (mo3core.load_scenario(tmp_path / name) for name in ("a.toml", "b.toml"))
    assert first.to_dict() == second.to_dict()


@pytest.mark.parametrize(
    ("text", "radians"),
    [
        ("90 deg", math.pi / 2),
        ("pi/2", math.pi / 2),
        ("-3*pi/4", -0.75 * math.pi),
        ("22.5°", math.pi / 8),
    ],
)
def test_angles_as_text(text, radians):
    assert run(nodes={"count": 1, "headings": text}).heading[0, 0] == pytest.approx(radians)


def test_paths_start_from_the_scenario_file(tmp_path):
    (tmp_path / "start.csv").write_text("Node;Heading (deg);Y;X\n1;90;4;3,5\n0;0;2;1\n")
    keys = 'positions = "start.csv"\nheadings = "start.csv"'
    (tmp_path / "a.toml").write_text(TEXT.replace("count = 2", keys))
    simulation = mo3core.Simulation(mo3core.load_scenario(tmp_path / "a.toml"))
    assert simulation.position.tolist() == [[1, 2, 0], [3.5, 4, 0]]
    assert simulation.heading == pytest.approx([0, math.pi / 2])


def test_a_node_set_inherits_the_limits_that_it_does_not_state():
    sets = [{"count": 1, "limits": {"max_speed": 2}}, {"count": 1}]
    own, other = (x.limits for x in scenario(nodes=sets, limits={"min_speed": 1}).node_sets)
    assert (own.min_speed, own.max_speed, other.max_speed) == (1, 2, 5)


def test_random_starts_find_a_sliver_of_free_room():
    wall = {"shape": "rectangle", "center": [50.05, 50], "size": [99.9, 101]}
    assert (run(nodes=50, obstacles=[wall]).position[0, :, 0] <= 0.1001).all()


def test_arrays_serve_as_lists():
    points = np.arange(6).reshape(3, 2)
    assert np.array_equal(run(nodes={"positions": points}).position[0, :, :2], points)


values = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=6,
)
KEYS = ["duration", "dt", "seed", "sample_period", "area", "area.x", "area.z", "limits"]
KEYS += ["limits.max_turn_rate", "nodes", "nodes.0", "obstacles", "rules", "rules.0"]
KEYS += [f"nodes.0.{key}" for key in ("name", "limits", "positions", "speeds", "headings")]
KEYS += [f"rules.0.{key}" for key in ("use", "nodes", "period", "edges", "matrix", "schedule")]
KEYS += ["rules.0.file", "rules.0.pattern", "rules.0.group_size"]


@pytest.mark.filterwarnings("ignore::mo3core.Mo3Warning")
@pytest.mark.parametrize("key", KEYS)
@given(value=values)
def test_any_value_runs_or_is_bad_input(key, value):
    try:
        changed = mo3core.Scenario.from_dict(table("binding-cm", nodes=2)).replace({key: value})
        first = next(mo3core.stream(changed).chunks(rows=1))
    except mo3core.InputError as error:
        assert error.key or error.file  # noqa: PT017
    else:
        assert np.isfinite(first["position"]).all()


def test_a_name_in_a_legacy_code_page_is_read_with_a_warning(tmp_path):
    (tmp_path / "a.toml").write_bytes(TEXT.replace("team", "équipe").encode("cp1252"))
    with pytest.warns(mo3core.Mo3Warning, match="line 8: .*Windows-1252"):
        assert mo3core.load_scenario(tmp_path / "a.toml").node_sets[0].name == "équipe"
