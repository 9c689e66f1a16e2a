"""The claims that hold, on the seeds of `--quick`. Each states its own tolerance in the study."""

import csv
from pathlib import Path

import pytest
from PIL import Image

from mo3_sweep import _sweep, _task

# What does not come out at the full settings either; docs/validation.md says why.
KNOWN = {
    "mixed": [
        "D_c 15 m",
        "with literal requests",
        "RPGM, turn violations there",
        "RVGM, turn violations, worst",
    ],
    "switching": [],
    "mimo": ["with literal requests"],
    "collisions": ["by the definition", "held requests, by the inequalities, d_min 0.5"],
    "baselines": [],
    "avoidance": [],
}


def run_in_this_process(tasks, workers):
    return ((task, _task.perform(task)) for task in tasks)


@pytest.mark.parametrize("name", KNOWN)
def test_claims(name, cli, monkeypatch):
    if name != "switching":  # Starting a process for each of their sweeps takes long.
        monkeypatch.setattr(_sweep, "run_locally", run_in_this_process)
    result = cli("study", name, "--quick", "--workers", "1")
    assert (result.status, "warning" in result.err) == (0, False), result.err
    with open(f"studies/{name}-claims.csv", encoding="utf-8") as file:
        claims = list(csv.DictReader(file))
    failed = [row["claim"] for row in claims if row["verdict"].startswith("does not hold")]
    assert len(claims) > 5
    assert [
        x
        for x in failed
        if not any(x.endswith(y) or (y in x and y != "D_c 15 m") for y in KNOWN[name])
    ] == []
    with Image.open(next(Path("studies").glob(f"{name}*.png"))) as picture:
        assert picture.width > 300
