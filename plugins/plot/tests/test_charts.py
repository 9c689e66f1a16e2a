"""`mo3 plot`: what each kind shows."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import mo3core
from mo3_plot import draw
from support import run


def test_density_is_a_probability_per_square_metre_where_the_nodes_are():
    (image,) = draw(run(nodes={"positions": [[95, 5]], "static": True}), "density").axes[0].images
    assert image.get_array()[0, -1] == pytest.approx(1 / 100) == image.get_array().sum()


def test_speed_and_distance_lines():
    trace = run("boundless-im", {"use": "binding-cm", "group_size": 2}, nodes=4, duration=10)
    assert draw(trace, "speed").axes[0].lines[0].get_ydata() == pytest.approx(
        trace.speed.mean(axis=1)
    )
    within = np.linalg.norm(trace.position[:, ::2] - trace.position[:, 1::2], axis=2).mean(axis=1)
    assert draw(trace, "distance").axes[0].lines[0].get_ydata() == pytest.approx(within)


@pytest.mark.parametrize("kind", ["paths", "density", "speed", "distance"])
def test_one_sample(kind, cli):
    mo3core.save_trace(run(nodes=2, duration=0), "a.npz")
    assert cli("plot", "a.npz", "--kind", kind).status == 0
    with Image.open(f"a-{kind}.png") as picture:
        assert picture.width > 500


@pytest.mark.parametrize("z", [None, 50])
def test_a_gif_moves(z, cli):
    mo3core.save_trace(run(nodes=3, z=z, duration=10), "a.npz")
    assert cli("plot", "a.npz", "-o", "a.gif").status == 0
    with Image.open("a.gif") as gif:
        first = np.array(gif.convert("RGB"))[40:]  # below the clock
        gif.seek(100)
        assert (np.array(gif.convert("RGB"))[40:] != first).any()


def test_what_cannot_be_drawn_is_refused(cli):
    mo3core.save_trace(run(), "a.npz")
    assert "one node has no distance" in cli("plot", "a.npz", "--kind", "distance").err
    assert "for paths, .gif" in cli("plot", "a.npz", "--kind", "speed", "-o", "a.gif").err
    assert list(Path().iterdir()) == [Path("a.npz")]


def test_events_are_marked_and_the_limit_follows_them():
    events = [{"name": "$slow$", "at": 4, "set": {"limits.max_speed": 2}}]
    axes = draw(run("boundless-im", "bounds-ub", duration=10, events=events), "speed").axes[0]
    (name,), (_, limit, mark) = axes.texts, axes.lines
    assert (name.get_text(), name.get_parse_math(), mark.get_xdata()[0]) == ("$slow$", False, 4)
    assert limit.get_ydata()[[0, -1]].tolist() == [5, 2]


@pytest.mark.parametrize("kind", ["paths", "density", "speed", "distance", "degree", "contacts"])
def test_a_trace_in_which_no_node_ever_exists(kind):
    options = {"range": 5} if kind in ("degree", "contacts") else {}
    figure = draw(run(nodes={"count": 3, "present": False}, duration=2), kind, **options)
    assert not any(
        np.isfinite(x.get_xydata()).all(axis=1).any()
        for x in figure.axes[0].lines
        if x.get_label() != "limit"
    )
