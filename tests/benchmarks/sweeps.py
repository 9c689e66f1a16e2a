"""How a sweep scales over local processes."""

import numpy as np
from measure import all_times, report, scenario

from mo3_sweep import sweep


def workers():
    """Starting the processes is included."""
    rules = "boundless-im", {"use": "binding-cm", "group_size": 4}, "bounds-ub"
    base = scenario(16, 1000, *rules, duration=30_000)
    jobs = [
        lambda n=n: sweep(base, {}, repetitions=20, metrics=["mean_speed"], workers=n)
        for n in (1, 2)
    ]
    times = all_times(*jobs, rounds=5)
    ratios = times[:, 0] / times[:, 1]
    note = f"median of 5, from {ratios.min():.2f} to {ratios.max():.2f}; {times[:, 1].min():.0f} s"
    report("Sweep, rate of two workers / one", np.median(ratios), at_least=1.7, note=note)


BENCHMARKS = [workers]
