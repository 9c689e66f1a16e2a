"""Reading other tools' traces, as people save them."""

import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from support import damaged, refusals_allowed, saved_as_people_do, shared

# Node 0 goes from (1.5, 2) to (4.5, 6) in 5 s. Node 1 stands at (7, 8.25).
SAMPLES = {
    "a.tcl": '$node_(0) set X_ 1.5\n$node_(0) set Y_ 2\n$ns_ at 0 "$node_(0) setdest 4.5 6 1"\n'
    "$node_(1) set X_ 7\n$node_(1) set Y_ 8.25\n",
    "a.movements": "0 1.5 2 5 4.5 6\n0 7 8.25\n",
    "a.one": "0 5 0 9 0 9\n0 0 1.5 2\n0 1 7 8.25\n5 0 4.5 6\n5 1 7 8.25\n",
    "a.csv": "time,node,x,y\n0,0,1.5,2\n0,1,7,8.25\n5,0,4.5,6\n5,1,7,8.25\n",
    "a.xml": '<fcd-export>\n<timestep time="0">\n<vehicle id="0" x="1.5" y="2"/>\n'
    '<person id="1" x="7" y="8.25"/>\n</timestep>\n<timestep time="00:00:05">\n'
    '<vehicle id="0" x="4.5" y="6"/>\n<person id="1" x="7" y="8.25"/>\n'
    "</timestep>\n</fcd-export>\n",
}
EXPECTED = [[[1.5, 2, 0], [7, 8.25, 0]], [[4.5, 6, 0], [7, 8.25, 0]]]


GEO = '<!-- <fcd-output.geo value="true"/> -->'


def fcd(*rows):
    step = '<timestep time="{}"><vehicle id="a" x="{}" y="{}" speed="11.1"/></timestep>'
    return f"<fcd-export>{''.join(step.format(*row) for row in rows)}</fcd-export>"


def read(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return mo3core.load_trace(folder / name)


def forms(name, text):
    found = saved_as_people_do(text) | {"gzip": gzip.compress(text.encode()), "upper": text.upper()}
    if name == "a.xml":
        legacy = '<?xml version="1.0" encoding="windows-1251"?><!-- Жук -->\n' + text
        return found | {"code page": legacy.encode("cp1251"), "blank first": "\n" + text}
    gap, lines = "," if name == "a.csv" else " ", text.splitlines(keepends=True)
    found |= {"tabs": text.replace(gap, "\t"), "title": "Walk of two\n" + text}
    found["decimal commas"] = text.replace(gap, " " if name == "a.tcl" else ";").replace(".", ",")
    if name != "a.movements":
        found["unsorted"] = "".join(lines[:1] + lines[:0:-1])
    return found


@pytest.mark.parametrize("name", SAMPLES)
def test_every_form_gives_the_same(name, tmp_path):
    for form, content in forms(name, SAMPLES[name]).items():
        trace = read(tmp_path, name, content)
        assert (trace.time.tolist(), trace.position.tolist()) == ([0, 5], EXPECTED), form
        assert trace.speed[1] == pytest.approx([1, 0])


ENTITY = '<!DOCTYPE a [<!ENTITY b "c">]>\n<fcd-export/>'


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.tcl", SAMPLES["a.tcl"][:70], "line 3: .*cut short"),
        ("a.tcl", SAMPLES["a.tcl"][:-22], "line 4: node 1 has no start"),
        ("a.tcl", SAMPLES["a.tcl"] + "$node_(1) set X_ 9", "line 6: .*another start"),
        ("a.tcl", SAMPLES["a.tcl"].replace("at 0", "at -1"), "line 3: times and speeds"),
        ("a.tcl", "# nothing\n", "no positions"),
        ("a.movements", SAMPLES["a.movements"][:-6], "line 2: .*cut short"),
        ("a.movements", "0 1 2 3 4 5 6 7 8 9 10 11", "2D or 3D"),
        ("a.movements", "0 1 2 0 4 5", "line 1: .*another position"),
        ("a.one", SAMPLES["a.one"][:-6], "line 5: .*cut short"),
        ("a.one", SAMPLES["a.one"][12:], "line 1: expected the header"),
        ("a.csv", SAMPLES["a.csv"][:-11], "line 4: .*cut short"),
        ("a.csv", SAMPLES["a.csv"] + "5,1,0,0\n", "line 6: .*another position"),
        ("a.csv", "0,0,1,2\n", "line 1: .*header"),
        ("a.xml", SAMPLES["a.xml"][:-20], "line 9: .*cut short"),
        ("a.xml", ENTITY, "line 1: .*entities"),
        ("a.xml", GEO + fcd((0, 500, 45)), "holds no degrees"),
        ("a.xml", "<routes/>", "expected <fcd-export>"),
        ("a.parquet", "", "whole Parquet file"),
    ],
    ids=lambda value: value[:12],
)
def test_a_doubtful_file_is_refused(name, content, words, tmp_path):
    with pytest.raises(mo3core.InputError, match=f"{name}: .*{words}"):
        read(tmp_path, name, content)


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.one", SAMPLES["a.one"][:-11]), ("a.csv", "time,node,x,y\n0,0,1,2.123456789\n1,0,1,2.1")],
    ids=["rows", "digits"],
)
def test_a_file_that_may_be_cut_short_gets_a_warning(name, content, tmp_path):
    with pytest.warns(mo3core.Mo3Warning, match=r"line \d: .*cut short"):
        read(tmp_path, name, content)


def test_ns2_commands_interrupt_stop_and_jump(tmp_path):
    commands = [(0, "setdest 10 0 1"), (4, "setdest 4 10 2"), (6, "setdest 9 9 0"), (8, "set X_ 1")]
    commands += [(8, "set Y_ 1"), (9, "setdest 1 1 3 1")]
    text = "$node_(3) set X_ 0\n$node_(3) set Y_ 0\n$god_ set-dist 0 1 2\n"
    text += "".join(f'$ns_ at {time} "$node_(3) {what}"\n' for time, what in commands)
    with pytest.warns(mo3core.Mo3Warning) as caught:
        trace = read(tmp_path, "a.tcl", text)
    jump, stop = (str(x.message) for x in caught)
    assert "line 7: this jump" in jump
    assert "line 6: this setdest names another place at a speed of 0" in stop
    assert trace.time.tolist() == [0, 4, 6, 8, 8.000001, 9, 12]
    corners = [[0, 0, 0], [4, 0, 0], [4, 4, 0], [4, 4, 0], [1, 1, 0], [1, 1, 0], [1, 1, 3]]
    assert (trace.position[:, 0].tolist(), trace.node_names) == (corners, ["3"])


@pytest.mark.parametrize("comment", [GEO, ""])
def test_floating_car_data_in_degrees_is_projected(comment, tmp_path):
    trace = read(tmp_path, "a.xml", comment + fcd((0, 7, 0), (2, 7.0002, 0)))
    assert trace.scenario["origin"] == [7, 0]
    # A degree of the equator is 111,319.5 m.
    assert trace.position[:, 0, 0] == pytest.approx([0, 22.2639], abs=1e-3)


def test_vehicles_come_and_go(tmp_path):
    rows = [(0, "car"), (1, "car"), (1, "a&amp;b"), (2, "a&amp;b")]
    steps = "".join(
        f'<timestep time="{t}"><vehicle id="{x}" x="{t}" y="0"/></timestep>' for t, x in rows
    )
    trace = read(tmp_path, "a.xml", f"<fcd-export>{steps}</fcd-export>")
    for name in ("b.npz", "b.xml"):
        mo3core.save_trace(trace, tmp_path / name)
        copy = mo3core.load_trace(tmp_path / name)
        assert copy.node_names == ["car", "a&b"]
        assert copy.present.tolist() == [[True, False], [True, True], [False, True]]


def test_bonnmotions_own_files_keep_every_waypoint():
    file = shared("samples/bonnmotion/walk.movements.gz")
    trace = mo3core.load_trace(file)
    exported = mo3core.load_trace(file.with_name("walk.ns_movements"))
    for node, line in enumerate(gzip.decompress(file.read_bytes()).splitlines()):
        rows = np.array(line.split(), float).reshape(-1, 3)
        assert (trace.position[np.isin(trace.time, rows[:, 0]), node, :2] == rows[:, 1:]).all()
        for axis in range(2):
            there = np.interp(rows[:, 0], exported.time, exported.position[:, node, axis])
            assert there == pytest.approx(rows[:, 1 + axis], abs=1e-6)


@pytest.mark.parametrize("name", SAMPLES)
@given(data=st.data())
def test_damage_gives_a_message_or_a_sound_trace(name, data, tmp_path):
    with refusals_allowed():
        trace = read(tmp_path, name, data.draw(damaged(SAMPLES[name])))
        assert np.isfinite([*trace.position.ravel(), *trace.speed.ravel()]).all()
        assert (np.diff(trace.time) > 0).all()
