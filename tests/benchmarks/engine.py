"""The speed and memory of a run."""

import tempfile

from measure import baseline, best_times, peak_memory, report, scenario, stepping

import mo3core


def groups():
    steps = 20_000
    rules = "boundless-im", {"use": "binding-cm", "group_size": 4}, "bounds-ub"
    setting = scenario(16, 200, *rules, duration=steps / 10)
    bare, stepped, kept = best_times(
        baseline(16, steps), stepping(setting, steps), lambda: mo3core.simulate(setting)
    )
    what = "Boundless, bindings, bounds at 16 nodes / baseline"
    report(
        what, bare / stepped, at_least=10, note=f"{16 * steps / stepped / 1e6:.1f} M node-steps/s"
    )
    report("  keeping every step, set-up included", bare / kept, at_least=10)


def memory():
    with tempfile.TemporaryDirectory() as folder:
        command = "run", "tour", "-o", f"{folder}/a.npz", "-o", f"{folder}/a.csv"
        _, short, long = (
            peak_memory(*command, "--set", f"duration={x}") for x in (1, 2000, 20_000)
        )
    report("Peak memory at 10 times the duration", long / short, at_most=1.1, note=f"{long:.0f} MB")


BENCHMARKS = [groups, memory]
