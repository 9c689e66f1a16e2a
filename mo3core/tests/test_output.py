"""Traces on disk: whole, readable without mo3, and never in place of something good."""

import json
import os
import pickle
import signal
import subprocess
import time
import zipfile

import numpy as np
import pytest

import mo3core
from mo3core.files import whole_output
from support import MO3, scenario

SHORT = ("run", "tour", "--set", "duration=3")


def test_npz_and_csv_hold_the_trace(cli):
    result = cli(*SHORT, "-o", "a.npz", "-o", "a.csv", "--seed", 7)
    assert (result.status, "seed 7" in result.out) == (0, True)
    trace = mo3core.simulate(mo3core.load_scenario("tour", {"duration": 3, "seed": 7}))
    rows = np.genfromtxt("a.csv", delimiter=",", names=True).reshape(61, 12)
    with np.load("a.npz") as stored:
        assert (stored["format_version"], stored["seed"]) == (1, 7)
        assert json.loads(str(stored["scenario"])) == trace.scenario
        assert "mo3-binding-cm" in json.loads(str(stored["versions"]))
        for name in ("time", "position", "speed", "heading", "elevation", "rebounded", "forced"):
            assert np.array_equal(stored[name], trace[name])
            assert np.array_equal(mo3core.load_trace("a.npz")[name], trace[name])
    assert np.stack([rows[axis] for axis in "xyz"], 2) == pytest.approx(trace.position, abs=1e-9)
    assert np.array_equal(rows["forced"], trace.forced)
    assert rows["time"][:, 5] == pytest.approx(trace.time)
    assert np.array_equal(pickle.loads(pickle.dumps(trace)).forced, trace.forced)


def test_a_run_without_outputs_overwrites_nothing(cli, tmp_path):
    assert "tour.npz" in cli(*SHORT).out
    assert "tour-2.npz" in cli(*SHORT).out
    assert (tmp_path / "tour.npz").read_bytes() == (tmp_path / "tour-2.npz").read_bytes()


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ("a.npx", "Did you mean '.npz'"),
        ("no/a.npz", "does not exist"),
        ("no/../a.npz", "does not exist"),
        ("no/../in.csv", "does not exist"),
        ("in.csv", "reads this"),
    ],
)
def test_a_bad_output_is_refused_before_the_run(cli, tmp_path, output, words):
    (tmp_path / "in.csv").write_text("1,1")
    result = cli("run", "boundless", "--set", f"nodes.0.positions={tmp_path}/in.csv", "-o", output)
    assert (result.status, words in result.err) == (2, True)


@pytest.mark.parametrize("damage", ["cut", "flipped", "newer", "foreign"])
def test_a_bad_trace_is_bad_input(tmp_path, damage):
    path = tmp_path / "a.npz"
    mo3core.save_trace(mo3core.stream(scenario(nodes=9, duration=9)), path)
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    if damage in ("cut", "flipped"):
        path.write_bytes(data[:-30] if damage == "cut" else data)
    else:
        np.savez(path, **{"format_version" if damage == "newer" else "other": 99})
    with pytest.raises(mo3core.InputError, match="Upgrade" if damage == "newer" else "no whole"):
        mo3core.load_trace(path)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupted_run_leaves_the_old_output(tmp_path, stop):
    (old := tmp_path / "a.npz").write_text("precious")
    endless = ["--set", "duration=1e9", "--set", "sample_period=1e6"]
    with subprocess.Popen(
        [*MO3, "run", "tour", *endless, "-o", old],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(tmp_path.glob(".mo3-*/a.npz")):
            time.sleep(0.05)
        time.sleep(1)
        process.send_signal(stop)
        try:
            assert "Traceback" not in process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 1
    assert (old.read_text(), list(tmp_path.iterdir())) == ("precious", [old])


@pytest.mark.parametrize("name", ["a.npz", "a.csv"])
def test_a_full_disk_leaves_the_old_output(tmp_path, name):
    resource = pytest.importorskip("resource")
    (old := tmp_path / name).write_text("precious")
    done = subprocess.run(
        [*MO3, "run", "tour", "-o", old],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000)),
    )
    assert (done.returncode, "cannot write" in done.stderr) == (1, True)
    assert (old.read_text(), list(tmp_path.iterdir())) == ("precious", [old])


def test_drafts_lie_in_a_plain_folder_unless_their_target_is_private(tmp_path):
    """On Windows, files from a folder of mode 0o700 stay owner-only wherever they are moved."""
    (plain := tmp_path / "plain").mkdir()
    target = tmp_path / "a.txt"
    with whole_output(target) as draft:
        assert draft.parent.stat().st_mode == plain.stat().st_mode
        draft.write_text("first")
    target.chmod(0o600)
    with whole_output(target) as draft:
        assert draft.parent.stat().st_mode & 0o777 == 0o700
        draft.write_text("second")
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("second", 0o600)
    assert set(tmp_path.iterdir()) == {plain, target}


def test_output_is_written_as_the_run_goes(tmp_path):
    """The writer must never ask for a whole array."""
    trace = mo3core.stream(scenario(nodes=50, duration=1000))
    mo3core.save_trace(trace, tmp_path / "a.npz")
    assert trace._arrays == {}
    assert max(len(chunk["time"]) for chunk in trace.chunks()) < trace.sample_count / 2


def test_an_npz_file_is_a_sound_archive(tmp_path):
    trace = mo3core.stream(scenario("boundless-im", "binding-cm", nodes=700, duration=90))
    mo3core.save_trace(trace, tmp_path / "a.npz")
    with zipfile.ZipFile(tmp_path / "a.npz") as archive:
        assert archive.testzip() is None
    with np.load(tmp_path / "a.npz") as arrays:
        for name in ("time", "position", "heading", "rebounded", "forced"):
            np.testing.assert_array_equal(arrays[name], trace[name])


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("name", ["pipe", "pipe.csv", "-"])
def test_a_pipe_as_output_is_refused_with_the_reason(name, cli):
    if name != "-":
        os.mkfifo(name)
    result = cli("run", "groups", "-o", name)
    assert (result.status, "cannot write into a pipe" in result.err) == (2, True)
