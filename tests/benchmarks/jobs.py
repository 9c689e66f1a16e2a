"""Whole jobs, from the command to the file."""

import gzip
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import baseline, best_times, report, scenario, stepping

import mo3core
from support import MO3

WAYPOINT = {"use": "random-waypoint-im", "speed": [1, 20], "pause": 10}


def waypoint_hour(nodes, *later, side=1000):
    return scenario(nodes, side, WAYPOINT, *later, duration=3600, limits={"max_speed": 20})


def command(folder, setting, output, *flags):
    file = Path(folder, f"{len(os.listdir(folder))}.toml")
    file.write_text(setting.to_toml())
    return [*MO3, "run", file, "-o", Path(folder, output), *flags]


def process(arguments):
    return lambda: subprocess.run(arguments, capture_output=True, check=True)


def waypoints():
    """The baseline runs for a tenth of the hour."""
    cases = [
        (10_000, (), ".movements.gz", (), 0.2),
        (10_000, (), ".ns_movements", (), 0.3),
        (10_000, ("bounds-ub",), ".movements.gz", (), 0.5),
        (10_000, ("bounds-ub",), ".ns_movements", (), 0.5),
        (10_000, ("bounds-ub",), ".ns_movements", ("--tolerance", "0.1"), None),
        (1000, (), ".movements.gz", (), None),
        (50, (), ".movements.gz", (), None),
    ]
    for nodes, later, ending, flags, target in cases:
        with tempfile.TemporaryDirectory() as folder:
            job = process(command(folder, waypoint_hour(nodes, *later), f"a{ending}", *flags))
            bare, ours = best_times(baseline(nodes, 3600), job, rounds=3)
            size = Path(folder, f"a{ending}").stat().st_size
        what = " ".join([f"{nodes:,} nodes", *later, ending, *flags])
        note = f"{ours:.1f} s, {size / 1e6:.3g} MB; baseline {10 * bare:.1f} s"
        report(f"{what} / baseline", ours / (10 * bare), at_most=target, note=note)


def models():
    """Each with its defaults, and for as long as makes as many waypoints as Random Waypoint has."""

    def count(setting):
        with tempfile.TemporaryDirectory() as folder:
            mo3core.save_trace(mo3core.stream(setting), path := Path(folder, "a.movements"))
            return (path.read_bytes().count(b" ") + setting.node_count) // 3

    theirs = waypoint_hour(10_000)
    wanted = count(theirs)
    for use in ("levy-walk-im", "slaw-im", "swim-im", "smooth-im", "markov-walk-im"):
        ours = scenario(10_000, 1000, use, duration=600)
        for _ in range(3):
            ours = ours.replace({"duration": round(ours.duration * wanted / count(ours))})
        with tempfile.TemporaryDirectory() as folder:
            jobs = [process(command(folder, x, "a.movements.gz")) for x in (theirs, ours)]
            usual, took = best_times(*jobs, rounds=3)
        note = (
            f"{took:.1f} s for {count(ours):,} in {ours.duration:g} s; {usual:.1f} s for {wanted:,}"
        )
        report(f"{use} / Random Waypoint", took / usual, at_most=2, note=note)


def disk():
    """All that the process has open in the output's folder, nameless files too. For Linux."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = command(folder, waypoint_hour(10_000), "a.movements.gz")
        child, peak = subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE), 0
        while child.poll() is None:
            try:
                opened = Path(f"/proc/{child.pid}/fd").iterdir()
                files = [x for x in opened if os.readlink(x).startswith(folder)]
                sizes = {
                    (x := file.stat()).st_ino: x.st_size
                    for file in (*files, *Path(folder).rglob("*"))
                }
                peak = max(peak, sum(sizes.values()))
            except OSError:  # A file was closed meanwhile.
                pass
            time.sleep(0.005)
        text = len(gzip.decompress(Path(folder, "a.movements.gz").read_bytes()))
    report("Most disk in use / the unpacked output", peak / text, at_most=3)


def npz():
    """Ours also has checksums, and waits until the disk has it all."""
    setting = scenario(1000, 1000, "boundless-im", "bounds-ub", duration=2000)
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = Path(folder, "a.npz"), Path(folder, "b.npy")
        data = np.ones(49 * 1000 * setting.sample_count, np.uint8)

        def save(synced):
            with theirs.open("wb") as file:
                np.save(file, data)
                if synced:
                    os.fsync(file.fileno())
            theirs.unlink()

        def write():
            mo3core.save_trace(mo3core.stream(setting), ours)
            ours.unlink()

        steps, saved, synced, took = best_times(
            stepping(setting, setting.step_count), lambda: save(False), lambda: save(True), write
        )
    note = (
        f"{took:.2f} s for {data.size / 1e9:.2f} GB; stepping {steps:.2f} s, saving {saved:.2f} s"
    )
    report(
        "Every step to .npz / (stepping + numpy.save)",
        took / (steps + saved),
        at_most=1.5,
        note=note,
    )
    report("  if that also waits for the disk", took / (steps + synced))


def million():
    """It keeps the first and the last sample."""
    setting = scenario(1_000_000, 1000, "boundless-im", "bounds-ub", duration=10, sample_period=10)
    bare, ours, alone = best_times(
        baseline(1_000_000, 100),
        lambda: mo3core.simulate(setting),
        lambda: mo3core.simulate(setting, threads=1),
        rounds=3,
    )
    what = "simulate, a million free nodes, 100 steps / baseline"
    report(what, bare / ours, at_least=5, note=f"{ours:.2f} s")
    report("  on one thread", bare / alone, note=f"{alone:.2f} s")


def imported():
    """200 nodes on each km²."""
    with tempfile.TemporaryDirectory() as folder:
        jobs = []
        for nodes in (200, 2000):
            file = Path(folder, f"{nodes}.movements.gz")
            mo3core.save_trace(
                mo3core.stream(waypoint_hour(nodes, side=(5000 * nodes) ** 0.5)), file
            )
            jobs.append(process([*MO3, "stats", file, "--range", "50"]))
        few, many = best_times(*jobs, rounds=2)
    note = f"{many:.1f} s; {few:.1f} s"
    report(
        "stats --range, an hour of 2,000 imported nodes / 200", many / few, at_most=15, note=note
    )


BENCHMARKS = [waypoints, models, disk, npz, million, imported]
