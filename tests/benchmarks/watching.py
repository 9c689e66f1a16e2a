"""How statistics grow with a trace, and how fast the player draws."""

import tempfile
from pathlib import Path

from measure import best_times, report, scenario

import mo3core
from mo3_analysis import measure
from support import HAS_CHROMIUM, chromium

RULES = "boundless-im", {"use": "binding-cm", "group_size": 4, "distance": 1e4}, "bounds-ub"


def statistics():
    """All figures, with about 5 nodes in radio range."""
    traces = [
        mo3core.simulate(scenario(nodes, 25 * nodes**0.5, *RULES, duration=duration))
        for nodes, duration in [(1000, 30), (10_000, 30), (1000, 300)]
    ]
    # The small one runs ten times over, or its best time would come from one quiet moment.
    batches = [traces[:1] * 10, traces[1:2], traces[2:]]
    small, many, long = best_times(
        *(lambda x=x: [measure(y, range=30) for y in x] for x in batches), rounds=3
    )
    small /= 10
    report("Statistics, 10,000 / 1,000 nodes", many / small, at_most=12, note=f"{many:.1f} s")
    report("Statistics, 10 times the duration", long / small, at_most=12)


def stations():
    """Users among 19 sites, with a range of 1,000 m."""

    def job(users, only):
        changes = {"nodes.users.count": users // 5, "nodes.indoor-users.count": users * 4 // 5}
        trace = mo3core.simulate(mo3core.load_scenario("3gpp-19-sites", changes))
        return lambda: measure(trace, range=1000, stations="sites", stations_only=only)

    every, few, many = best_times(job(570, False), job(570, True), job(5700, True), rounds=2)
    report("Stations only / all pairs, 570 users", few / every, note=f"{few:.2f} of {every:.1f} s")
    report("Stations only, 5,700 / 570 users", many / few, at_most=12, note=f"{many:.1f} s")


def player():
    """Frames a second with trails, bindings and links, over an idle page's."""
    if not HAS_CHROMIUM:
        print("The player needs Chromium and its driver.")
        return
    count = """const done = arguments[0], begun = performance.now(); let frames = 0;
        const next = () => { frames++;
            performance.now() < begun + 4000 ? requestAnimationFrame(next) : done(frames / 4); };
        next();"""
    rules = "boundless-im", {"use": "binding-cm", "group_size": 4}, "bounds-ub"
    trace = mo3core.simulate(scenario(2000, 1100, *rules, duration=600, sample_period=1))
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        mo3core.save_trace(trace, page := Path(folder, "a.html"), range=30)
        browser.get(page.as_uri())
        idle = browser.execute_async_script(count)
        browser.execute_script("player.time = 300; setPlaying(true)")
        playing = browser.execute_async_script(count)
    report(
        "Player at 2,000 nodes / idle page, frames",
        playing / idle,
        at_least=0.5,
        note=f"{playing:.0f} a second",
    )


BENCHMARKS = [statistics, stations, player]
