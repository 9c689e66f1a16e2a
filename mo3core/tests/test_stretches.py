"""Parts of a run and of a trace: the warm-up, --start and --until, and several seeds."""

import json
from pathlib import Path

import click
import numpy as np
import pytest

import mo3core
from mo3core._contract.registry import Extension, registry
from mo3core.commands import with_trace
from support import run, scenario

ARRAYS = ("position", "speed", "heading")
WAYPOINTS = {"use": "random-waypoint-im", "speed": [1, 5], "pause": 2}


@pytest.mark.parametrize("model", ["boundless-im", WAYPOINTS], ids=["steps", "rests"])
def test_a_warm_up_drops_the_head_of_a_longer_run(model):
    keys = {
        "nodes": [{"count": 30}, {"count": 1, "static": True}],
        "size": 30,
        "sample_period": 0.5,
    }
    whole = run(model, "bounds-ub", duration=50, **keys)
    late = scenario(model, "bounds-ub", warmup=30, duration=20, **keys)
    trace, simulation = mo3core.simulate(late), mo3core.Simulation(late)
    assert trace.time == pytest.approx(whole.time[:41])
    assert all(np.array_equal(trace[name], whole[name][60:]) for name in ARRAYS)
    assert np.array_equal(trace.rebounded[1:], whole.rebounded[61:])
    assert not trace.rebounded[0].any()
    for _ in range(2):
        assert simulation.time == 0
        assert np.array_equal(simulation.position, trace.position[0])
        simulation.step(200)
        assert simulation.done
        simulation.reset()
    blocks = list(mo3core.stream(late).tracks() or ())
    assert bool(blocks) == (model is WAYPOINTS)
    for block in blocks:
        assert np.array_equal(block["position"], trace.position[block["sample"], block["node"]])
        assert (block["sample"] == 0).sum() == 31


def test_times_that_users_write_begin_after_the_warm_up(tmp_path):
    (file := tmp_path / "a.movements").write_text("0 10 10 10 30 10\n")
    route = {"use": "route-im", "waypoints": [{"position": [30, 10], "time": 10}]}
    for rule in (route, {"use": "replay-im", "file": file}):
        trace = run(rule, nodes={"positions": [[10, 10]]}, warmup=7, duration=10)
        assert trace.position[[0, 50, 100], 0, 0] == pytest.approx([10, 20, 30])
    apart = {"nodes": {"positions": [[0, 0], [90, 90]], "speeds": 0}, "warmup": 7, "duration": 9}
    trace = run({"use": "binding-cm", "schedule": [{"at": 5, "pattern": "group"}]}, **apart)
    assert trace.time[trace.forced[:, 1].argmax()] == pytest.approx(5.1)
    rule, keys = {"use": "rvgm-cm", "switch_times": [5]}, {"nodes": 3, "duration": 9}
    late = run("boundless-im", rule, warmup=7, **keys)
    whole = run("boundless-im", rule | {"switch_times": [12]}, **keys | {"duration": 16})
    assert np.array_equal(late.position, whole.position[70:])


def test_a_stretch_of_samples():
    schedule = [{"at": 0, "pattern": "group"}, {"at": 4, "pattern": "none"}]
    rule = {"use": "binding-cm", "schedule": schedule, "repeat": 6}
    whole = run("boundless-im", rule, nodes=20, size=9, duration=20)
    part = whole.between(5, 12.25)
    assert (part.span, part.scenario["duration"]) == ((0, 7.25), 7.25)
    assert all(part[name][:-1] == pytest.approx(whole[name][50:123]) for name in ARRAYS)
    assert part.position[-1] == pytest.approx(whole.position[122:124].mean(axis=0))
    assert np.array_equal(part.rebounded[1:-1], whole.rebounded[51:123])
    assert not part.rebounded[0].any()
    assert np.array_equal(part.ties[0].table_at(part.time), whole.ties[0].table_at(part.time + 5))


@pytest.mark.parametrize("come_and_go", [False, True])
def test_a_stretch_of_waypoints(come_and_go):
    node, time = ["a", "a", "b", "b", "c", "c"], [0, 100, 0, 10, 50, 60]
    whole = mo3core.trace_from_waypoints(
        node, time, [[x, 1] for x in time], come_and_go=come_and_go
    )
    part = whole.between(20, 80)
    assert part.time.tolist() == [0, 30, 40, 60]
    assert part.node_names == (["a", "c"] if come_and_go else ["a", "b", "c"])
    assert part.position[:, [0, -1], 0].T.tolist() == [[20, 50, 60, 80], [50, 50, 60, 60]]
    assert not come_and_go or part.present[:, 1].tolist() == [False, True, True, False]
    assert whole.between(until=30).span == (0, 30)


def test_every_command_that_takes_a_trace_can_cut_it(cli):
    Path("a.csv").write_text("time,node,x,y\n0,0,0,0\n10,0,10,0\n20,0,40,0\n")
    assert json.loads(cli("stats", "a.csv", "--json", "--start", 10).out)["mean_speed"] == 3
    assert cli("convert", "a.csv", "b.movements", "--start", 5, "--until", 15).status == 0
    assert Path("b.movements").read_text() == "0 5 0 5 10 0 10 25 0\n"
    for command in ("plot", "view"):
        assert "--start: this leaves nothing" in cli(command, "a.csv", "--start", 30).err


def test_a_plugins_own_flag_of_such_a_name_stays_its_own(cli, monkeypatch):
    @click.command()
    @click.option("--start")
    @click.option("--sources", default="")
    @with_trace
    def own(trace, source, start, sources):
        click.echo(f"{start}{sources} {trace.span}")

    found = [*registry().extensions, Extension("command", "own", own, "other")]
    monkeypatch.setattr(registry(), "extensions", found)
    Path("a.csv").write_text("time,node,x,y\n0,0,0,0\n10,0,10,0\n")
    assert cli("own", "a.csv", "--start", "north", "--until", 4).out == "north (0.0, 4.0)\n"


def test_several_seeds_go_to_several_files(cli):
    short = ["run", "random-waypoint", "--set", "duration=5"]
    assert cli(*short, "--seeds", "2-3,7", "-o", "a.movements.gz", "-o", "s{seed}.npz").status == 0
    assert sorted(x.name for x in Path().glob("*.gz")) == [f"a-{x}.movements.gz" for x in (2, 3, 7)]
    cli(*short, "--seed", 3, "-o", "alone.npz")
    assert (
        Path("s3.npz").read_bytes() == Path("alone.npz").read_bytes() != Path("s2.npz").read_bytes()
    )
    for bad in ("3-1", "x", "1-9999999999"):
        assert "error: --seeds: " in cli(*short, "--seeds", bad).err
