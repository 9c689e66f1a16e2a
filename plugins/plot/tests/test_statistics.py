"""Plots of statistics, and of several traces."""

from xml.etree import ElementTree

import numpy as np
import pytest

import mo3core
from mo3_analysis import measure
from mo3_plot import draw
from support import run

RADIO = "--range 40,70 --line-of-sight --stations masts"


def walk(**keys):
    nodes = [{"name": "masts", "count": 2, "static": True}, {"name": "users", "count": 6}]
    block = {"shape": "rectangle", "center": [50, 50], "size": [40, 10]}
    model = {"use": "random-waypoint-im", "pause": [1, 9]}
    return run(model, nodes=nodes, obstacles=[block], **{"duration": 200, "dt": 1} | keys)


def test_tails_are_log_log_with_a_line_for_each_trace():
    traces = {"one": walk(), "_other": walk(seed=2)}
    figure = draw(traces, "flights")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == list(traces)
    for axes, key in zip(figure.axes, ["flight_lengths", "pause_times"], strict=True):
        assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
        for line, trace in zip(axes.lines, traces.values(), strict=True):
            tail = measure(trace)[key]["tail"]
            assert line.get_xydata().T.tolist() == [tail["values"], tail["shares"]]


def test_the_curves_are_the_figures():
    trace = walk()
    found = measure(trace, range=70, line_of_sight=True)
    (line,) = draw(trace, "los", range=70).axes[0].lines
    assert line.get_xdata()[:2] == pytest.approx([1.75, 5.25])
    assert np.array_equal(
        line.get_ydata(), np.array(found["los_probability"]["values"], float), equal_nan=True
    )
    panels = draw(trace, "links", range=70, line_of_sight=True).axes
    assert [x.lines[0].get_ydata().mean() for x in panels[:3]] == pytest.approx(
        [found[name] for name in ("mean_degree", "mean_partitions", "path_availability")]
    )
    (line,) = draw(trace, "degree", range=70, line_of_sight=True).axes[0].lines
    assert line.get_xdata()[1:].tolist() == sorted(found["node_degree"])


@pytest.mark.parametrize(
    "kind", ["paths", "speed", "gyration", "degree", "links", "contacts", "blockage", "stations"]
)
def test_a_long_trace_beside_a_lone_sample(kind, cli):
    mo3core.save_trace(walk(), "a.npz")
    mo3core.save_trace(walk(duration=0), "$b\x01.npz")
    flags = [] if kind in ("paths", "speed") else RADIO.split()
    result = cli("plot", "a.npz", "$b\x01.npz", "--kind", kind, "-o", "a.svg", *flags)
    assert (result.status, "warning" in result.err) == (0, False), result.err
    assert ElementTree.parse("a.svg").getroot().tag.endswith("svg")


def test_options_must_fit_the_kind(cli):
    mo3core.save_trace(walk(duration=1), "a.npz")
    assert "needs a radio range" in cli("plot", "a.npz", "--kind", "contacts").err
    assert "needs stations" in cli("plot", "a.npz", "--kind", "stations", "--range", "9").err
    assert "is for the kinds" in cli("plot", "a.npz", "--range", "9").err
