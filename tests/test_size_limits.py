"""A job beyond a stated limit is refused at once, and within a cap on memory."""

import subprocess
from pathlib import Path

import pytest

from support import MO3

resource = pytest.importorskip("resource")
CAP = 2 * 2**30  # bytes


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("convert short.csv a.tcl --sample-period 1e-9", "The limit is 1e+08"),
        ("convert far.csv a.one", "the limit is 1e+08"),
        ("run manhattan --set rules.0.blocks=[1000,1000]", "the limit is 250,000"),
        ("stats wide.csv", "line 1: this line is longer than the limit of 1,000,000"),
    ],
)
def test_a_job_beyond_a_limit_is_refused(command, words, tmp_path):
    files = {
        "short.csv": "time,node,x,y\n0,0,200,1\n1,0,202,1\n",
        "far.csv": "time,node,x,y\n0,0,200,1\n1,0,202,1\n3e8,0,205,1\n",
        "wide.csv": 'x (,"' * 4_000_000 * ("wide" in command),
    }
    for name, text in files.items():
        Path(tmp_path, name).write_text(text)
    done = subprocess.run(
        [*MO3, *command.split()],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        timeout=120,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP)),
    )
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr
    assert {x.name for x in tmp_path.iterdir()} == set(files)
