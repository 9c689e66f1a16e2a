"""How a sweep scales over local processes."""

from measure import best_times, report, scenario

from mo3_sweep import sweep


def workers():
    """Starting the processes is included."""
    rules = "boundless-im", {"use": "binding-cm", "group_size": 4}, "bounds-ub"
    base = scenario(16, 1000, *rules, duration=30_000)
    jobs = (
        lambda n=n: sweep(base, {}, repetitions=40, metrics=["mean_speed"], workers=n)
        for n in (1, 2)
    )
    one, two = best_times(*jobs, rounds=1)
    report("Sweep, rate of two workers / one", one / two, at_least=1.7, note=f"{two:.0f} s")


BENCHMARKS = [workers]
