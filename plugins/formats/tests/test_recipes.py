"""The lines that are printed for each consumer."""

import ast
import re
import shutil
import subprocess

import pytest

import mo3core
from support import needs, run

ODD = "-a \"b\" 'c' ${d} \\ ??= ä\x01\n"


def settings(advice):
    return dict(line.split(" = ") for line in advice.splitlines() if line[0] != "#")


def test_the_one_gets_all_that_it_needs_to_start_and_keep_step(tmp_path):
    trace = run(nodes=3, duration=30, sample_period=0.5)
    found = settings(mo3core.save_trace(trace, tmp_path / f"{ODD}.one"))
    assert found.pop("ExternalMovement.file").encode().decode("unicode_escape") == f"{ODD}.one"
    assert found == {
        "Scenario.nrofHostGroups": "1",
        "Events.nrof": "0",
        "Scenario.endTime": "30",
        "Scenario.updateInterval": "0.5",
        "ExternalMovement.nrofPreload": "61",
        "Group.movementModel": "ExternalMovement",
        "Group.nrofHosts": "3",
        "MovementModel.worldSize": "101, 101",
    }


def test_inets_constraint_area_holds_the_ground_and_the_trace(tmp_path):
    trace = run(area={"x": [0, 100], "y": [-20, 50], "z": [40, 90]})
    found = settings(mo3core.save_trace(trace, tmp_path / f"{ODD}.movements"))
    edges = [x for key, x in found.items() if "constraintArea" in key]
    assert edges == ["-1m", "101m", "-21m", "51m", "-1m", "91m"]
    name = found["*.host[*].mobility.traceFile"]
    assert (ast.literal_eval(name), "${" in name) == (f"{ODD}.movements", False)


def test_no_recipe_names_a_model_that_fails(tmp_path):
    assert "Ns2MotionMobility" not in mo3core.save_trace(run(), tmp_path / "a.tcl")
    assert "Ns2MobilityHelper" not in mo3core.save_trace(run(), tmp_path / "a.tcl", id_offset=1)


@pytest.mark.parametrize("name", [ODD, "a b'$c"])
def test_a_shell_and_python_read_the_name_as_it_is(name, tmp_path):
    needs("bash", shutil.which("bash"))
    for ending, word, kept in [(".xml", "--fcd-input", ".xml"), (".movements.gz", "-f", "")]:
        (line,) = mo3core.save_trace(run(), tmp_path / (name + ending)).splitlines()
        command = f"printf '%s\\0' {line.partition(': ')[2]}"
        words = subprocess.check_output(["bash", "-c", command]).decode().split("\0")
        assert words[words.index(word) + 1].removeprefix("./") == name + kept
    call = ast.parse(mo3core.save_trace(run(), tmp_path / f"{name}.parquet"), mode="eval")
    assert call.body.args[0].value == f"{name}.parquet"


def test_a_compiler_reads_the_name_as_it_is(tmp_path):
    needs("g++", shutil.which("g++"))
    advice = mo3core.save_trace(run(), tmp_path / f"{ODD}.ns3.csv")
    literal = re.search(r"InstallWaypoints\((.*), nodes", advice)[1]
    source = f'extern "C" int puts(const char*); int main() {{ puts({literal}); }}'
    command = ["g++", "-std=c++11", "-xc++", "-", "-o", tmp_path / "name"]
    subprocess.run(command, input=source.encode(), check=True)
    assert subprocess.check_output(tmp_path / "name").decode() == f"{ODD}.ns3.csv\n"
