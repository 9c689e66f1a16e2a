"""Sweeps in local processes: the table, resuming, and failures."""

import csv
import os
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy import stats

import mo3core
from mo3_analysis import Options, measure
from mo3_sweep import stored_runs, sweep
from support import MO3, scenario


def rows(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_table_agrees_with_plain_runs_on_shared_seeds(tmp_path):
    base = scenario("boundless-im", "bounds-ub", nodes=3, duration=5, boundary="open")
    keys = {"metrics": ["mean_speed"], "store": tmp_path, "keep_traces": True}
    result = sweep(base, {"limits.max_speed": np.array([1, 4])}, repetitions=4, seed=7, **keys)
    for row, limit in zip(result.table, [1, 4], strict=True):
        traces = [
            mo3core.simulate(base.replace({"limits.max_speed": limit, "seed": x}))
            for x in range(7, 11)
        ]
        speeds = [trace.speed[1:].mean() for trace in traces]
        interval = stats.t.interval(0.95, 3, np.mean(speeds), stats.sem(speeds))
        assert (row["limits.max_speed"], row["n"]) == (limit, 4)
        assert [row["mean"], row["ci_low"], row["ci_high"]] == pytest.approx(
            [np.mean(speeds), *interval]
        )
    assert np.array_equal(
        mo3core.load_trace(result.runs[-1]["trace"]).position, traces[-1].position
    )


SCENARIO = """
duration = 1
[area]
x = [0, 50]
y = [0, 50]
[[nodes]]
positions = "start.csv"
speeds = 0
[[rules]]
use = "bounds-ub"
"""
PLAN = """
scenario = "s.toml"
repetitions = 2
metrics = ["mean_distance"]
[grid]
nodes.0.name = ["=1+1", "b"]
"""


def test_only_what_changed_is_run_again(cli):
    Path("s.toml").write_text(SCENARIO)
    Path("plan.toml").write_text(PLAN)
    for start, flags, reused, distance in [
        ("0,0\n3,4", [], 0, 5),
        ("0,0\n3,4", [], 4, 5),
        ("0,0\n3,4", ["--repetitions", "3"], 4, 5),
        ("0,0\n6,8", [], 0, 10),
        ("0,0\n6,8", ["--set", "duration=2"], 0, 10),
    ]:
        Path("start.csv").write_text(start)
        assert f"{reused} of them from" in cli("sweep", "plan.toml", "--workers", "1", *flags).out
        table = rows("plan-sweep.csv")
        assert [float(row["mean"]) for row in table] == pytest.approx([distance] * 2)
    assert table[0]["nodes.0.name"] == "'=1+1"  # A spreadsheet must not run it.


def test_a_killed_sweep_resumes_and_repeats_nothing(cli):
    def count():
        with suppress(mo3core.Mo3Error):
            return len(stored_runs("a.sweep"))
        return 0

    arguments = [
        "sweep",
        "groups",
        "--set",
        "duration=600",
        "--repetitions",
        "40",
        "--metric",
        "mean_speed",
    ]
    with subprocess.Popen([*MO3, *arguments, "-o", "a.csv"], start_new_session=True) as process:
        while count() < 3 and process.poll() is None:
            time.sleep(0.01)
        os.killpg(process.pid, 9)
    assert 3 <= (stored := count()) < 40
    assert not Path("a.csv").exists()
    assert f"40 runs, {stored} of them from" in cli(*arguments, "-o", "a.csv").out
    cli(*arguments, "-o", "b.csv")
    assert rows("a.csv") == rows("b.csv")


def test_failed_points_are_reported_and_the_others_go_on():
    def count(trace):
        return {1: lambda: 1 / 0, 2: lambda: os._exit(1), 3: lambda: 3}[trace.node_count]()

    result = sweep(
        scenario(), {"nodes.0.count": [1, 2, 3]}, repetitions=1, metrics=[count], workers=1
    )
    assert [(row["mean"], row["failed"]) for row in result.table] == [(None, 1), (None, 1), (3, 0)]
    assert "ZeroDivisionError" in result.failures[0]["error"]
    assert "process died" in result.failures[1]["error"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--vary", "dt=0.1,-1"], "At the point dt = -1"),
        (["--vary", "limits.max_sped=1,2"], "Did you mean 'max_speed'"),
        (["--vary", "rules.0.use=boundless-im,nothing"], "no installed plugin has the rule"),
        (["--vary", "dt=1,1"], "each once"),
        (["--vary", "dt="], "one or more values"),
        (["--vary", "dt"], "expected KEY=A,B,C"),
        (["--vary", "seed=1,2"], "repetitions give the seeds"),
        (["--metric", "mean_sped"], "Did you mean 'mean_speed'"),
        (["--metric", "mean_degree"], "needs a radio range"),
        (["--metric", "no_such:thing"], "cannot import"),
        (["--repetitions", "2000000"], "more than the limit"),
    ],
)
def test_a_bad_grid_is_refused_before_any_run(flags, words, cli):
    result = cli("sweep", "groups", *flags)
    assert (result.status, list(Path().iterdir())) == (2, [])
    assert words in result.err


@pytest.mark.parametrize("name", ["start.csv", "link.csv"])
def test_an_input_is_never_overwritten(name, cli):
    Path("s.toml").write_text(SCENARIO.replace("start.csv", "other.csv"))
    for file in ("start.csv", "other.csv"):
        Path(file).write_text("0,0\n3,4")
    Path("link.csv").symlink_to("other.csv")
    result = cli("sweep", "s.toml", "--vary", "nodes.0.positions=other.csv,start.csv", "-o", name)
    assert (result.status, Path(name).read_text()) == (2, "0,0\n3,4")
    assert "this command reads this file" in result.err


def test_line_of_sight_and_stations_are_metrics_at_each_range(cli):
    nodes = [{"name": "masts", "count": 2, "static": True}, {"name": "users", "count": 6}]
    block = {"shape": "rectangle", "center": [50, 50], "size": [40, 10]}
    base = scenario("boundless-im", nodes=nodes, obstacles=[block], duration=20)
    Path("a.toml").write_text(base.to_toml())
    flags = "--range 40,80 --line-of-sight --stations masts --repetitions 1 --workers 1 -o a.csv"
    assert cli("sweep", "a.toml", *flags.split()).status == 0
    means = {row["metric"]: row["mean"] for row in rows("a.csv")}
    names = ["mean_degree", "los_share", "handovers", "outage_share"]
    options = {"range": [40, 80], "line_of_sight": True, "stations": "masts"}
    expected = measure(mo3core.simulate(base), names, **options)
    assert {name: float(means[name]) for name in expected} == pytest.approx(expected)
    assert "mean_degree" not in means
    assert "use no files" in cli("sweep", "a.toml", "--range", "9", "--stat", "series=s.csv").err


def test_every_option_that_names_a_file_is_refused_whatever_the_metrics():
    files = [x.name for x in attrs.fields(Options) if x.type == Path | None]
    assert "events" in files
    for key in files:
        with pytest.raises(mo3core.InputError, match="use no files"):
            sweep(scenario(), {}, metrics=[len], stats={"range": 9, key: "a.csv"})
