"""Files as other tools really write them."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

import mo3core
from support import run

START = "$node_(0) set X_ 5\n$node_(0) set Y_ 7\n"
MOVE = '$ns_ at 0 "$node_(0) setdest 25 7 4"\n'


def load(folder, name, text):
    (folder / name).write_bytes(gzip.compress(text.encode()) if ".gz" in name else text.encode())
    return mo3core.load_trace(folder / name)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *(
            (x, f"#\n{START}{MOVE}")
            for x in ("scen-9x9-1.0-1", "a.txt", "a.csv", "a.movements", "a.npz")
        ),
        ("god.tcl", f"set god_ [God instance]\n{START}{MOVE}$god_ set-dist 0 1 2\n"),
        ("one.tcl", START + MOVE.replace('"$', '"\\$')),
        ("status.tcl", START + MOVE.replace('4"', '4 0"')),
        ("disaster.movements.gz", "0\n5\n7\n0\n5\n25\n7\n2\n"),
        ("early.one", "0 10 0 99 0 99\n0 a 5 7\n5 a 25 7\n"),
    ],
    ids=lambda value: value[:12],
)
def test_each_gives_the_same_move(name, text, tmp_path):
    trace = load(tmp_path, name, text)
    assert (trace.time.tolist(), trace.position[:, 0].tolist()) == ([0, 5], [[5, 7, 0], [25, 7, 0]])


def test_altitudes_are_kept(tmp_path):
    climb = START + "$node_(0) set Z_ 0\n" + MOVE.replace("25 7 4", "5 7 6 2")
    assert load(tmp_path, "a.tcl", climb).position[-1].tolist() == [[5, 7, 6]]
    one = "0 1 0 9 0 9 0 9\n0 a 5 7 2\n1 a 5 7 6\n"
    assert load(tmp_path, "a.one", one).position[-1].tolist() == [[5, 7, 6]]


@pytest.mark.parametrize("between", [" ", "\n"])
def test_disaster_area_with_several_nodes(between, tmp_path):
    (tmp_path / "a.params").write_text("model=DisasterArea\nnn=2\n")
    text = "0 1 1 0 9 2 2 1\n0 3 3 2 4 3 3 0 9 4 4 0\n".replace(" ", between)
    assert load(tmp_path, "a.movements.gz", text).position[-1, :, 0].tolist() == [2, 4]


def test_a_slow_last_move_gets_a_note(cli):
    Path("a.tcl").write_text(START + MOVE + '$ns_ at 5 "$node_(0) setdest 25 57 0.1"\n')
    assert (
        "end at 5 s, but the last move goes on until 505 s. --until 5" in cli("stats", "a.tcl").err
    )
    assert json.loads(cli("stats", "a.tcl", "--json", "--until", 5).out)["mean_speed"] == 4


@pytest.mark.parametrize("twin", ["Zoë", "zoe\u0308"])
def test_names_that_look_alike(twin, tmp_path):
    with pytest.warns(mo3core.Mo3Warning, match="differ only in letter case or Unicode form"):
        assert load(tmp_path, "a.csv", f"t,id,x,y\n0,zoë,1,1\n0,{twin},2,2\n").node_count == 2


def test_degrees_taken_as_metres_get_a_warning(tmp_path):
    text = "time,node,x,y\n0,a,8.5,47.3\n60,a,8.501,47.3\n"
    with pytest.warns(mo3core.Mo3Warning, match="look like degrees.*geographic=true"):
        load(tmp_path, "a.csv", text)
    assert load(tmp_path, "a.csv", text.replace("8.501", "9.5")).node_count == 1


def test_a_cell_may_run_over_several_lines(tmp_path):
    (file := tmp_path / "a.csv").write_text(
        'x,y,label\n1,2,"a, ""b""\n\n5,6"\n3,4,5" pipe\n7,8,1" pipe\n'
    )
    assert run(nodes={"positions": file}).position[0, :, 0].tolist() == [1, 3, 7]


@pytest.mark.parametrize("name", ["a.csv", "a.npz"])
def test_replay_keeps_who_is_present(name, tmp_path):
    recorded = load(tmp_path, "a.csv", "t,id,x,y\n0,a,1,1\n4,a,5,1\n1,b,1,9\n3,b,3,9\n")
    mo3core.save_trace(recorded, tmp_path / "a.npz")
    rule = {"use": "replay-im", "file": tmp_path / name, "nodes": "real"}
    nodes = [{"count": 1}, {"name": "real", "count": 2}]
    trace = run(rule, nodes=nodes, duration=4, warmup=3, sample_period=1)
    assert np.array_equal(trace.present.T, [[1] * 5, [1] * 5, [0, 1, 1, 1, 0]])
