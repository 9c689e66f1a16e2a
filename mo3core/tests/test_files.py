"""Tables as people save them, and numbers as text."""

import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mo3core import InputError
from mo3core.files import read_table, render_rows
from support import saved_as_people_do

PLAIN = "x,y\n1.5,2\n3,-4.25\n"
FORMS = {
    "tabs": "x\ty\n1.5\t2\n3\t-4.25",
    "spaces": "x  y\n 1.5  2\n 3  -4.25",
    "semicolons": "x;y\n1,5;2\n3;-4,25\n;\n",
    "quoted commas": '"x","y"\n"1,5",2\n3,"-4,25"\n',
    "order and case": "Y (m), X (m),note\n2, 1.5,a\n-4.25, 3,\n",
    "title": "Places, x and y\nsep=,\n\nx,y,,\n1.5,2,,\n3,-4.25,,\n",
    "no header": "1.5,2\n3,-4.25\n",
    "title alone": "My nodes\n1,5 2\n3 -4,25\n",
    "numpy": "# x y\n1.5e0 2\n3 -4.25\n",
}
FILES = saved_as_people_do(PLAIN) | {name: text.encode() for name, text in FORMS.items()}
FILES["gzip"] = gzip.compress(PLAIN.encode(), mtime=0)


def points(path, content):
    path.write_bytes(content)
    table = read_table(path, {"x": (), "y": ()}, required=2)
    return np.column_stack([table.numbers("x"), table.numbers("y")]).tolist()


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_every_form_gives_the_same_table(tmp_path, content):
    assert points(tmp_path / "a.csv", content) == [[1.5, 2], [3, -4.25]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"x,y\n1,2\n3", "line 3: .*cut short"),
        (b"x,y\n1,5,2,5\n", "line 2: .*semicolons"),
        (b"x;y\n1.234;2\n1,5;2\n", "line 2: .*thousands"),
        (b"x,y\n1,nan\n", "line 2: .*finite"),
        (b"x,y\n1,2\n#REF!,2\n", "line 3: .*finite"),
        (b"x,y\n1,\n", "line 2: .*empty"),
        (b"x,y,X\n1,2,3\n", "line 1: two columns"),
        (b"lat,lon\n1,2\n", "line 1: .*header"),
        (b"l.5,2\n1,2\n", "line 1: expected numbers"),
        (b"x (km),y (km)\n1,2\n", "in km"),
        (b"", "no data"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "cut short"),
        (b"x;y\n1,5;7\n2,5;1.200\n", "line 3: .1.200. may hold a thousands"),
        (PLAIN.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        points(tmp_path / "a.csv", content)


def test_compressed_input_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setenv("MO3_MAX_UNPACKED_MB", "1")
    with pytest.raises(InputError, match="limit of 1 MB"):
        points(tmp_path / "a.csv", gzip.compress(b"1,2\n" * 300_000))


@given(st.lists(st.floats(-1e12, 1e12) | st.floats(), max_size=20), st.integers(0, 12))
def test_rendered_numbers_read_back(values, decimals):
    text = render_rows(f"<{{:label}} {{:{decimals}}}\n", [[1] * len(values), values], ["a", "é"])
    rows = [line.split() for line in text.decode().splitlines()]
    assert all(label == "<é" and "e" not in number for label, number in rows)
    within = pytest.approx(values, abs=0.501 * 10**-decimals, rel=1e-15, nan_ok=True)
    assert [float(number) for _, number in rows] == within


def test_rendered_numbers_are_short():
    text = render_rows("{:3} ", [[0, -0.0001, 0.9996, 10, -2.5, 0.012]])
    assert text == b"0 0 1 10 -2.5 0.012 "
