"""The speed and memory of a run."""

import math
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from measure import baseline, best_times, peak_memory, report, scenario, stepping

import mo3core
from mo3core.geometry import ObstacleIndex
from support import HAS_NS3, ns3_program

GROUPS = {"use": "binding-cm", "group_size": 4}


def rate(node_steps, seconds):
    return f"{node_steps / seconds / 1e6:.3g} M node-steps/s"


def free():
    for nodes, steps, target in [(16, 20_000, 20), (1000, 5000, 3), (1_000_000, 10, 3)]:
        setting = scenario(nodes, 1000, "boundless-im", "bounds-ub")
        bare, ours = best_times(baseline(nodes, steps), stepping(setting, steps))
        note = f"{rate(nodes * steps, ours)}; baseline {rate(nodes * steps, bare)}"
        report(
            f"Boundless, bounds at {nodes:,} nodes / baseline",
            bare / ours,
            at_least=target,
            note=note,
        )


def groups():
    steps = 20_000
    setting = scenario(16, 200, "boundless-im", GROUPS, "bounds-ub", duration=steps / 10)
    bare, stepped, kept = best_times(
        baseline(16, steps), stepping(setting, steps), lambda: mo3core.simulate(setting)
    )
    what = "Boundless, bindings, bounds at 16 nodes / baseline"
    report(what, bare / stepped, at_least=10, note=rate(16 * steps, stepped))
    report("  keeping every step, set-up included", bare / kept, at_least=10)


def ns3():
    """ns-3's model is three-dimensional. Neither side stores positions."""
    if not HAS_NS3:
        print("The comparison needs ns-3.")
        return
    with tempfile.TemporaryDirectory() as folder:
        command = [ns3_program(Path(__file__).with_name("gauss_markov.cc"), folder), "1000", "1000"]
        theirs = min(float(subprocess.check_output(command)) for _ in range(5))
    for name, z in [("2D", {}), ("3D", {"z": [0, 1000]})]:
        setting = scenario(1000, 0, "gauss-markov-im", area={"x": [0, 1000], "y": [0, 1000]} | z)
        (ours,) = best_times(stepping(setting, 1000), rounds=20)
        report(
            f"Gauss-Markov in {name} at 1,000 nodes / ns-3",
            theirs / ours,
            at_least=20,
            note=f"{rate(1e6, ours)}; ns-3 {rate(1e6, theirs)}",
        )


def five_rules(nodes, **keys):
    """5 nodes within 20 m on average, and an obstacle for 100 nodes. Groups start scattered."""
    side = math.sqrt(nodes * math.pi * 20**2 / 5)
    centers = np.random.default_rng(0).uniform(0, side, (nodes // 100, 2)).tolist()
    shapes = [{"shape": "rectangle", "size": [30, 20]}, {"shape": "ellipse", "semi_axes": [15, 10]}]
    obstacles = [{"center": x, **shapes[n % 2]} for n, x in enumerate(centers)]
    rules = "boundless-im", GROUPS, "trajectory-ca", "geometric-oa", "bounds-ub"
    return scenario(nodes, side, *rules, obstacles=obstacles, **keys)


def gathered(nodes):
    """`five_rules`, with each group within 10 m of its first node, as it soon would be."""
    setting = five_rules(nodes)
    firsts = np.repeat(mo3core.Simulation(setting).position[::4, :2], 4, axis=0)
    near = (firsts + np.random.default_rng(0).uniform(-7, 7, firsts.shape)).clip(*setting.area.x)
    is_free = ObstacleIndex(setting.obstacles, setting.area, 0).containing(near) < 0
    return setting.replace({"nodes.0.positions": np.where(is_free[:, None], near, firsts)})


def threads():
    """After 20 s, so that the groups have spread as far as their bindings let them."""
    nodes, steps = 100_000, 40
    settings = {
        "Boundless, bounds": scenario(nodes, 1000, "boundless-im", "bounds-ub"),
        "Five rules, gathered": gathered(nodes),
    }
    for name, setting in settings.items():
        runs = [mo3core.Simulation(setting, threads=count) for count in (1, 2)]
        for run in runs:
            run.step(200)
        jobs = [lambda run=run: run.step(steps) for run in runs]
        bare, one, two = best_times(baseline(nodes, steps), *jobs, rounds=8)
        note = f"{rate(nodes * steps, two)}; {bare / one:.2g} x baseline on one"
        report(f"{name}, 100,000 nodes: two threads / one", one / two, at_least=1.6, note=note)
    report("  on two threads / baseline", bare / two, at_least=0.4)


def five():
    """Each size takes as many steps, so that lists of neighbours are renewed as often."""
    sizes, steps = (1000, 10_000, 100_000, 1_000_000), 20
    ours = best_times(*(stepping(five_rules(nodes), steps) for nodes in sizes), rounds=4)
    for nodes, small, large in zip(sizes[1:], ours, ours[1:], strict=False):
        report(
            f"Five rules, time at {nodes:,} nodes / a tenth of them",
            large / small,
            at_most=12,
            note=rate(nodes * steps, large),
        )
    # Long enough that the groups' gathering, which brings more neighbours, hardly counts.
    runs = [five_rules(200, duration=x, sample_period=1) for x in (500, 5000)]
    short, long = best_times(*(lambda x=x: mo3core.simulate(x) for x in runs), rounds=3)
    report("  time at 10 times the duration", long / short, at_most=12)


def memory():
    with tempfile.TemporaryDirectory() as folder:

        def peak(setting):
            Path(folder, "a.toml").write_text(setting.to_toml())
            return peak_memory("run", f"{folder}/a.toml", "-o", f"{folder}/a.npz")

        _, short, long = (peak(five_rules(100, duration=x)) for x in (1, 300, 3000))
        report(
            "Peak memory at 10 times the duration", long / short, at_most=1.1, note=f"{long:.0f} MB"
        )
        report(
            "Peak memory at a million nodes, five rules, in GB",
            peak(five_rules(1_000_000)) / 1000,
            at_most=1,
        )
        few, many = (
            peak(scenario(x, 1000, "boundless-im", "binding-cm", "bounds-ub"))
            for x in (100, 10_000)
        )
        report(
            "Peak memory, one group of 10,000 / of 100",
            many / few,
            at_most=1.2,
            note=f"{many:.0f} MB",
        )


def one_group():
    settings = [
        scenario(10_000, 1000, "boundless-im", rule, "bounds-ub") for rule in ("binding-cm", GROUPS)
    ]
    one, fours = best_times(*(stepping(x, 5) for x in settings), rounds=2)
    report("One group of 10,000 / groups of 4, time", one / fours, note=rate(50_000, one))


def hour():
    """An hour of 16 nodes at 0.15 ms, sampled every 10 ms."""
    rules = {"use": "boundless-im", "period": 5}, GROUPS, "bounds-ub"
    setting = scenario(16, 500, *rules, duration=3600, dt=0.00015, sample_period=0.01)
    traces = []
    bare, ours = best_times(
        baseline(16, 24_000), lambda: traces.append(mo3core.simulate(setting)), rounds=1
    )
    report("An hour at 0.15 ms / baseline", 1000 * bare / ours, note=f"{ours:.0f} s")
    report(
        "  largest error of a sample's time, in s",
        abs(traces[-1].time - np.arange(360_001) / 100).max(),
        at_most=1e-9,
    )


BENCHMARKS = [free, groups, ns3, threads, five, memory, one_group, hour]
