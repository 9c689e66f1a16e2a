"""The working day: what a week costs, and its contacts. Both need the shared maps."""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from jobs import process
from measure import best_times, report

import mo3core
from mo3_analysis import measure
from support import MO3, ROOT, SHARED

DAY = 86400
SOURCES = {
    "Neukölln": (["samples/maps/neukoelln.osm", "--kind", "working-day"], ["nodes.0.count=1000"]),
    "the ONE's Manhattan": (["samples/one/wdm_settings/Manhattan.txt"], []),
}


@contextlib.contextmanager
def made_from(file, *flags):
    with tempfile.TemporaryDirectory() as folder:
        command = [*MO3, "new-scenario", SHARED / file, *flags]
        text = subprocess.run(command, capture_output=True, check=True).stdout
        (scenario := Path(folder, "a.toml")).write_bytes(text)
        yield scenario


def week():
    """1,000 people with buses, every step sampled; and the same if nobody ever leaves home."""
    if not SHARED.exists():
        return print("week: skipped, since shared/ is not beside this checkout")
    numba = process([sys.executable, "-c", "import numba"])
    for name, (source, changes) in SOURCES.items():
        with made_from(*source) as file:
            output = file.with_suffix(".movements")
            sets = [f"--set={x}" for x in (*changes, f"duration={7 * DAY}", "sample_period=1")]
            job = process([*MO3, "run", file, "-o", output, *sets])
            unit, ours = best_times(numba, job, rounds=3)
            note = f"{ours:.1f} s, {output.stat().st_size / 1e6:.0f} MB"
        report(f"A week in {name} / importing Numba", ours / unit, at_most=60, note=note)
    with made_from(*SOURCES["Neukölln"][0]) as file:
        at_home = {"rules.agenda-im.agenda": [{"place": "home"}], "duration": DAY}
        settings = [
            mo3core.load_scenario(file, at_home | {"nodes.0.count": n}) for n in (1, 10_001)
        ]
        runs = [mo3core.Simulation(x, threads=1) for x in settings]
        buses, all_ = best_times(*(lambda x=x: x.step(DAY) for x in runs))
    note = f"{(all_ - buses) / 1e4 / DAY * 1e9:.2f} ns a step"
    return report("A node at home / a bus", (all_ - buses) / 1e4 / (buses / 2), note=note)


def contacts_of(trace, folder):
    """When each contact began, and the gaps between two contacts of a pair."""
    measure(trace, ["links"], range=10, events=folder / "links.csv")
    time, node, other, is_up = np.loadtxt(
        folder / "links.csv", delimiter=",", skiprows=1, converters={3: lambda x: x == "up"}
    ).T
    order = np.argsort(pair := node * trace.node_count + other, kind="stable")
    is_gap = (np.diff(pair[order]) == 0) & (is_up[order][:-1] == 0)
    return time[(is_up > 0) & (time > 0)], np.diff(time[order])[is_gap]


def rhythm():
    """Five days of the ONE's Manhattan settings, beside the same people on random trips."""
    from matplotlib.figure import Figure

    if not SHARED.exists():
        return print("rhythm: skipped, since shared/ is not beside this checkout")
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    hours, tails = figure.subplots(1, 2)
    with made_from(*SOURCES["the ONE's Manhattan"][0]) as file:
        day = mo3core.load_scenario(file, {"duration": 5 * DAY, "sample_period": 2})
        rules = day.to_dict()["rules"]
        roaming = {key: rules[0][key] for key in ("use", "file", "shift", "side")}
        roaming |= {"nodes": ["P", "P-cars"], "speed": [0.8, 1.4], "pause": [0, 120]}
        random = day.replace({"rules": [x for x in rules if x["use"] == "street-im"] + [roaming]})
        for name, setting in ("working day", day), ("random trips", random):
            trace = mo3core.stream(setting).select("P", "P-cars")
            begins, gaps = contacts_of(trace, file.parent)
            hourly = np.histogram(begins, 120, (0, 5 * DAY))[0]
            hours.stairs(hourly / hourly.mean(), 8 + np.arange(121), label=name, baseline=None)
            times = np.geomspace(10, 4 * DAY, 100)
            tails.loglog(times, 1 - np.searchsorted(np.sort(gaps), times) / len(gaps))
            swing = hourly - hourly.mean()
            by_hour = hourly.reshape(5, 24).mean(axis=0)
            report(f"{name}: contacts", len(begins))
            report("  an hour, at most", by_hour.max(), note=f"at least {by_hour.min():.0f}")
            report("  correlation with the next day", np.corrcoef(swing[24:], swing[:-24])[0, 1])
            report("  median gap, s", np.median(gaps), note=f"mean {gaps.mean():.0f} s")
            report("  deviation of the gaps / their mean", gaps.std() / gaps.mean())
            for time in (100, 1000):
                slope = np.log10((gaps > 10 * time).mean() / (gaps > time).mean())
                report(f"  slope of their tail, {time:,} to {10 * time:,} s", slope)
    hours.set(
        xlabel="hours since the first midnight", ylabel="new contacts, over their mean", ylim=0
    )
    hours.set_xticks(range(24, 129, 24))
    hours.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    tails.set(xlabel="inter-contact time (s)", ylabel="share that is longer", ylim=(0.01, 1.2))
    tails.axvline(DAY / 2, color="grey", linestyle=":")
    return figure.savefig(ROOT / "docs/pictures/working-day.png", dpi=90)


BENCHMARKS = [week, rhythm]
