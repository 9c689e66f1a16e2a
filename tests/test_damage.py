"""A damaged scenario, or a damaged file that it reads, gives a message or a sound start."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mo3core
from support import damaged, refusals_allowed

FILES = {
    "a.toml": """duration = 1
area = { x = [0, 50], y = [0, 50] }
nodes = [{ count = 2, positions = "start.csv" }]
obstacles = [{ file = "list.txt" }]
rules = [
    { use = "route-im", file = "route.csv" },
    { use = "binding-cm", file = "matrix.txt" },
    { use = "binding-cm", file = "groups.txt" },
    { use = "binding-cm", file = "edges.csv" },
]
""",
    "start.csv": "node,x,y\n0,1.5,2\n1,3,4\n",
    "list.txt": "Obstacle 1 20 20 5 5\nObstacle 2 40 40 2 3\n",
    "route.csv": "x;y;time;pause\n5;5,5;10;1\n9;9;20;\n",
    "matrix.txt": "1 1\n0 1\nnextSwitch 5\n1 0\n1 1\n",
    "groups.txt": "N 1\n0 1\n-1 5\n1 0\n-1 7.5\n",
    "edges.csv": "node,mate,distance\n0,1,5\n",
}


def start_of(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    return mo3core.Simulation(mo3core.load_scenario(folder / "a.toml")).position


def test_the_undamaged_files_run(tmp_path):
    assert start_of(tmp_path, FILES).tolist() == [[1.5, 2, 0], [3, 4, 0]]


@pytest.mark.parametrize("name", FILES)
@given(data=st.data())
def test_damage(name, data, tmp_path):
    with refusals_allowed():
        assert np.isfinite(
            start_of(tmp_path, FILES | {name: data.draw(damaged(FILES[name]))})
        ).all()
