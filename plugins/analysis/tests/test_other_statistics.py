"""A stranger's statistic in `mo3 stats`, in `measure` and in a sweep."""

import csv
import json
import subprocess
from typing import ClassVar

import attrs
import numpy as np
import pytest
import tomli_w

import mo3core
from mo3_analysis import METRICS, check_metrics, measure
from support import MO3, run, table

NODES = {"positions": [[10, 5], [30, 5]], "speeds": 1, "headings": 0}


@attrs.frozen
class East(mo3core.Statistic):
    name = "In the east"
    figures: ClassVar = {"east_share": "%", "farthest": "m", "never": "s"}
    details = ("last_x",)

    line: float = mo3core.parameter(20.0, "Where the east begins.", unit="m")

    def measure(self, trace):
        x = trace.position[..., 0]
        share = np.mean(x > self.line, dtype=np.float32)
        return {"east_share": share, "farthest": x.max(), "never": np.nan, "last_x": x[-1]}


def statistic(body, *fields, **members):
    members = {"name": "odd", "figures": {"odd": ""}, "measure": body} | members
    keys = {name: mo3core.parameter(unit="m") for name in fields}
    members |= keys | {"__annotations__": dict.fromkeys(keys, float)}
    return attrs.frozen(type("Odd", (mo3core.Statistic,), members))


@pytest.fixture
def add(install):
    return lambda *x: install(type("Plugin", (), {"mo3_statistics": mo3core.hookimpl(lambda: x)}))


@pytest.fixture
def trace():
    return run(nodes=NODES, duration=4)


def test_ours_come_through_the_hook():
    ((ours, package),) = mo3core.installed_statistics().items()
    assert (tuple(ours.figures), package) == (METRICS, "mo3-analysis")


def test_it_is_in_the_table_and_has_its_flag(cli, add, trace):
    add(East)
    mo3core.save_trace(trace, "a.npz")
    rows = [" ".join(x.split()) for x in cli("stats", "a.npz", "a.npz").out.splitlines()]
    place = rows.index("In the east")
    assert rows[place + 1 : place + 4] == [
        "east share 50 % 50 %",
        "farthest 34 m 34 m",
        "never - -",
    ]
    found = json.loads(cli("stats", "a.npz", "--json", "--line", "99").out)
    assert (found["east_share"], found["never"], found["mean_speed"] > 0) == (0, None, True)
    assert found["last_x"] == pytest.approx([14, 34])
    assert "Where the east begins." in cli("stats", "--help").out
    assert "--line: expected a number" in cli("stats", "a.npz", "--line", "far").err


def test_it_is_measured_by_name(add, trace):
    add(East, statistic(lambda self, trace: pytest.fail("it was not asked for")))
    found = measure(trace, ["east_share", "links"], line=0, range=50)
    assert found == {"east_share": 1, "links": 1}
    assert check_metrics(["farthest"], line=3, range=5).range == 5
    with pytest.raises(mo3core.InputError, match="Did you mean 'east_share'"):
        check_metrics(["east_shar"])
    with pytest.raises(mo3core.InputError, match="lane: unknown key"):
        measure(trace, lane=3)


def test_it_is_left_out_without_its_channel_or_its_key(add, trace):
    add(statistic(lambda self, trace: {"odd": 1 / 0}, channels=("charge",)))
    add(statistic(lambda self, trace: {"reach": self.range}, "range", figures={"reach": "m"}))
    assert not {"odd", "reach"} & set(measure(trace))
    assert measure(trace, ["odd"]) == {"odd": None}
    assert measure(trace, range=7)["reach"] == 7
    assert "reach" not in measure(trace, range=[7, 9])
    with pytest.raises(mo3core.InputError, match="range: this key is missing"):
        measure(trace, ["reach"])


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (lambda self, trace: 1 / 0, "raised ZeroDivisionError"),
        (lambda self, trace: 3, "gave no 'odd'"),
        (lambda self, trace: {"odd": trace.time}, "must give one number"),
    ],
)
def test_a_faulty_one_is_named_and_costs_no_other_figure(add, trace, body, words):
    add(statistic(body), East)
    with pytest.warns(mo3core.Mo3Warning, match=f"'odd' from stranger.*{words}"):
        assert {"mean_speed", "farthest"} <= set(measure(trace))
    with pytest.raises(mo3core.Mo3Error, match=words):
        measure(trace, ["odd"])


def test_it_cannot_take_the_name_of_one_of_ours(add, trace):
    add(statistic(lambda self, trace: {"mean_speed": 99}, figures={"mean_speed": "m/s"}))
    with pytest.warns(mo3core.Mo3Warning, match="that name is taken"):
        assert measure(trace)["mean_speed"] == pytest.approx(1)
    assert measure(trace, ["mean_speed"]) == {"mean_speed": pytest.approx(1)}


@pytest.mark.parametrize("members", [{"figures": ["odd"]}, {"name": None}, {"channels": "x"}])
def test_a_class_that_breaks_the_contract_is_refused(add, members):
    with pytest.raises(TypeError, match="Odd needs"):
        add(statistic(lambda self, trace: {}, **members))


PLUGIN = """
import attrs, mo3core

@attrs.frozen
class Far(mo3core.Statistic):
    name, figures = "far", {"farthest": "m"}
    extra: float = 0.0

    def measure(self, trace):
        return {"farthest": trace.position.max() + self.extra + %d}

@mo3core.hookimpl
def mo3_statistics():
    return [Far]
"""


def test_it_is_a_metric_of_a_sweep_which_sees_its_code_change(fake_package, tmp_path):
    environment = fake_package("far", PLUGIN % 0) | {"PYTHONDONTWRITEBYTECODE": "1"}
    (tmp_path / "a.toml").write_text(tomli_w.dumps(table("bounds-ub", nodes=NODES)))
    command = [*MO3, "sweep", "a.toml", "--vary", "duration=1,2", "--repetitions", "1"]
    command += ["--metric", "farthest", "--stat", "extra=100", "-o", "a.csv"]
    for more in (0, 1000):
        (tmp_path / "site/far.py").write_text(PLUGIN % more)
        subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True)
        rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
        assert [float(x["mean"]) - more for x in rows] == pytest.approx([131, 132])
