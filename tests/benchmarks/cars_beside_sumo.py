"""following-ca beside SUMO's IDM: the same streets, the same cars, and the same routes."""

import itertools
import os
import re
import subprocess
import tempfile
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import tomli
from measure import best_times, report

import mo3core
from mo3_analysis import measure
from mo3_maps._new_scenario import scenario_for
from mo3_maps._streets.graph import ends_of
from mo3_maps._streets.handover import ON_LINK, end_at, link_at
from mo3_maps._streets.network import LENGTH, LIMIT
from support import SHARED, longest_stop, overlaps

MAPS = ("neukoelln.osm", "granada.osm") if SHARED.exists() else ()
SPEED, RANGE = 13.89, 50
CARS = {"size": [4.5, 1.8, 1.5]}
CARS["limits"] = {"max_speed": SPEED, "max_acceleration": 3, "max_turn_rate": 1}
VEHICLE = (
    '<vType id="car" carFollowModel="IDM" length="4.5" width="1.8" minGap="2" tau="1" accel="1" '
    f'decel="1.5" maxSpeed="{SPEED}" speedDev="0"/>'
)
LATER = [{"use": "following-ca"}, {"use": "bounds-ub"}]


def sumo(program, *arguments, folder):
    import sumo as package

    command = [Path(package.SUMO_HOME, "bin", program), *map(str, arguments)]
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | {"SUMO_HOME": package.SUMO_HOME},
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout


def traffic_of(simulation):
    return simulation._run.wiring.rules[1].memory.traffic


def watch(simulation, seconds):
    """Each car's links, when it entered each, and the numbers of those on which its trips ended."""
    traffic = traffic_of(simulation)
    handover, count = traffic.handover, len(simulation.speed)
    entries, ends, passed = [[] for _ in range(count)], [[] for _ in range(count)], [0] * count
    for _ in range(seconds):
        simulation.step(10)
        for car in range(count):
            for number in range(len(entries[car]), traffic.fleet.link_number[car] + 1):
                entries[car].append((link_at(handover, car, number), simulation.time))
            if passed[car] < handover.ends_passed[car]:
                passed[car] = handover.ends_passed[car]
                ends[car].append(int(end_at(handover, car, passed[car] - 1)[ON_LINK]))
    return entries, ends


def write_sumo_files(folder, network, routes, starts):
    ends, first = ends_of(network.pieces), network.first_piece
    places = dict(zip(network.tail.tolist(), ends[first[:-1], 0].tolist(), strict=True))
    nodes = [f'<node id="{n}" x="{x}" y="{y}"/>' for n, (x, y) in places.items()]
    edges = []
    for link, (tail, head) in enumerate(zip(network.tail, network.head, strict=True)):
        own = slice(first[link], first[link + 1])
        shape = " ".join(f"{x},{y}" for x, y in [*ends[own, 0], ends[own][-1, 1]])
        limits, lengths = np.minimum(network.pieces[own, LIMIT], SPEED), network.pieces[own, LENGTH]
        speed = lengths.sum() / (lengths / limits).sum()
        edges.append(
            f'<edge id="{link}" from="{tail}" to="{head}" speed="{speed}" width="3" '
            f'priority="{round(speed)}" shape="{shape}"/>'
        )
    turns = [
        f'<connection from="{a}" to="{b}"/>'
        for a, head in enumerate(network.head)
        for b in range(network.first_link[head], network.first_link[head + 1])
    ]
    cars = [
        f'<vehicle id="{car}" type="car" depart="0" departPos="{start}">'
        f'<route edges="{" ".join(map(str, route))}"/></vehicle>'
        for car, (route, start) in enumerate(zip(routes, starts, strict=True))
    ]
    for name, root, rows in (
        ("nod", "nodes", nodes),
        ("edg", "edges", edges),
        ("con", "connections", turns),
        ("rou", "routes", [VEHICLE, *cars]),
    ):
        Path(folder, f"a.{name}.xml").write_text(f"<{root}>{''.join(rows)}</{root}>")
    sources = "-n a.nod.xml -e a.edg.xml -x a.con.xml -o a.net.xml --offset.disable-normalization"
    sumo("netconvert", *sources.split(), folder=folder)


RUN = "-n a.net.xml -r a.rou.xml --step-length 0.1 --no-step-log --duration-log.statistics"


def _on_a_map(name, count, seconds, pause):
    """The trace, and the same run again, to be stepped."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mo3core.Mo3Warning)
        keys = tomli.loads(scenario_for(SHARED / "samples/maps" / name))
        street = next(x for x in keys["rules"] if x.get("mode") == "car")
        street |= {"nodes": "cars", "speed": SPEED, "pause": pause}
        keys |= {"nodes": [CARS | {"name": "cars", "count": count}], "rules": [street, *LATER]}
        scenario = mo3core.Scenario.from_dict(keys | {"duration": seconds, "sample_period": 1})
        return mo3core.simulate(scenario), mo3core.Simulation(scenario)


def jams():
    for name, count in itertools.product(MAPS, (20, 100, 300)):
        trace = _on_a_map(name, count, 3600, [0, 30])[0]
        note = f"mean speed {trace.speed.mean():.1f} m/s, longest stop {longest_stop(trace):.0f} s"
        report(f"{name}, {count} cars: overlaps", len(overlaps(trace)), at_most=0, note=note)


def _beside_sumo(name, count, seconds=900):
    ours, simulation = _on_a_map(name, count, seconds, 0)
    entries, ends = watch(simulation, 3 * seconds)  # so that SUMO's cars do not run out of route
    with tempfile.TemporaryDirectory() as folder:
        routes = [[link for link, _ in own] for own in entries]
        write_sumo_files(folder, traffic_of(simulation).roads.network, routes, ["free"] * count)
        outputs = "--fcd-output a.fcd.xml --device.fcd.period 1 --vehroute-output times.xml "
        outputs += "--vehroute-output.exit-times --vehroute-output.write-unfinished"
        log = sumo("sumo", *RUN.split(), *outputs.split(), "--end", seconds, folder=folder)
        with mo3core.open_trace(Path(folder, "a.fcd.xml")) as theirs:
            links = [measure(x, range=RANGE)["mean_link_duration"] for x in (ours, theirs)]
        times = []
        for car in ElementTree.parse(Path(folder, "times.xml")).iter("vehicle"):
            left, own = car.find("route").get("exitTimes").split(), int(car.get("id"))
            left = [float(x) for x in left if float(x) >= 0]
            done = [n for n in ends[own] if n < len(left) and n + 1 < len(entries[own])]
            done = [n for n in done if entries[own][n + 1][1] <= seconds]
            times += (
                np.diff([(entries[own][n + 1][1], left[n]) for n in done], axis=0).tolist()
                if done
                else []
            )
    trips, jumps = np.mean(times, axis=0), re.search(r"Teleports: (\d+)", log)
    note = f"{trips[0]:.0f} s and {trips[1]:.0f} s, of {len(times)} trips; "
    note += f"SUMO teleported {jumps[1] if jumps else 0}"
    report(f"{name}, {count} cars: trip time / SUMO's", trips[0] / trips[1], note=note)
    note = f"{links[0]:.1f} s and {links[1]:.1f} s"
    report(f"  link duration at {RANGE} m / SUMO's", links[0] / links[1], note=note)


def traffic():
    for name, count in itertools.product(MAPS, (20, 100)):
        _beside_sumo(name, count)


def traffic_speed():
    """10,000 cars on 40 × 40 blocks of 200 m. SUMO's time is its own figure, without loading."""
    grid = {"use": "manhattan-im", "blocks": [40, 40], "side": "right", "lane_width": 3}
    grid |= {"speed": SPEED, "change_probability": 0}
    keys = {"duration": 1, "seed": 1, "area": {"x": [0, 8000], "y": [0, 8000]}}
    keys |= {"nodes": [CARS | {"count": 10_000}], "rules": [grid, *LATER]}
    scenario, seconds = mo3core.Scenario.from_dict(keys), 120
    simulation = mo3core.Simulation(scenario, threads=1)
    routes = [[link for link, _ in own] for own in watch(simulation, 2 * seconds)[0]]
    ours = best_times(lambda: simulation.step(10 * seconds), rounds=2)[0] / (100_000 * seconds)
    with tempfile.TemporaryDirectory() as folder:
        write_sumo_files(folder, traffic_of(simulation).roads.network, routes, ["free"] * 10_000)
        log = sumo("sumo", *RUN.split(), "--end", seconds, folder=folder)
    theirs = 1 / float(re.search(r"UPS: ([\d.]+)", log)[1])
    note = f"{ours * 1e6:.2f} µs a car-step; SUMO {theirs * 1e6:.2f}"
    report("following-ca, speed / SUMO's", theirs / ours, at_least=10, note=note)


BENCHMARKS = [jams, traffic, traffic_speed]
