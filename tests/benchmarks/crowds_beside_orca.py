"""How long crowds take to get through, beside ORCA, which has no limit on turning or braking."""

import sys

import numpy as np
from measure import best_times, report, scenario

import mo3core
from support import ROOT

sys.path.append(str(ROOT / "plugins/lookahead-ca/tests"))
import crowds

SCENES = {
    "circle of 20": crowds.circle(20),
    "circle of 50": crowds.circle(50),
    "circle of 100": crowds.circle(100),
    "corridor, 40 each way": crowds.corridor(),
    "door, 50": crowds.door(),
}


def orca(starts, stops, setting, seed, steps=3000):
    """Positions over time. A little noise breaks the symmetry in which ORCA would stop."""
    import pyrvo

    random, radius = np.random.default_rng(seed), crowds.DISTANCE / 2
    world = pyrvo.RVOSimulator(0.1, 5, 10, 2, 1, radius, 1.5)
    agents = [world.add_agent(tuple(start)) for start in starts]
    (west, east), (south, north) = setting["area"]["x"], setting["area"]["y"]
    world.add_obstacle([(west, south), (west, north), (east, north), (east, south)])
    for wall in setting.get("obstacles", ()):
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * wall["size"] / 2 + wall["center"]
        world.add_obstacle([tuple(corner) for corner in corners])
    world.process_obstacles()
    positions, next_stop = [starts], np.zeros(len(starts), int)
    for _ in range(steps):
        way = stops[agents, next_stop] - positions[-1]
        distance = np.linalg.norm(way, axis=1, keepdims=True)
        next_stop += (distance[:, 0] < crowds.DISTANCE) & (next_stop < stops.shape[1] - 1)
        wanted = way / np.maximum(distance / crowds.SPEED, 0.5) + random.normal(0, 0.01, way.shape)
        for agent in agents:
            world.set_agent_pref_velocity(agent, tuple(wanted[agent]))
        world.do_step()
        positions.append([(p.x, p.y) for p in map(world.get_agent_position, agents)])
    return np.array(positions)


def crowding():
    for name, scene in SCENES.items():
        ends, ours = scene[1][:, -1], crowds.simulate(*scene).position
        runs = [orca(*scene, seed) for seed in range(5)]
        theirs = np.median([crowds.settling_time(x, ends) for x in runs])
        time = crowds.settling_time(ours, ends)
        note = f"{time:.0f} s, {crowds.closest(ours):.2f} m apart; "
        note += f"ORCA {theirs:.0f} s, {min(map(crowds.closest, runs)):.2f} m"
        report(f"{name}: time / ORCA's", time / theirs, at_most=2, note=note)


def crowd_speed():
    _beside_pyrvo({"use": "crowd-ca"}, size=crowds.DISTANCE)
    _beside_pyrvo({"use": "lookahead-ca", "min_distance": crowds.DISTANCE})


def _beside_pyrvo(rule, **body):
    """10,000 walkers, 0.5 on a m², once they have parted and have goals. ORCA gets their places.

    Only its steps are timed, and its preferred velocities stay as they were set.
    """
    import pyrvo

    count, steps = 10_000, 10
    rules = {"use": "random-waypoint-im", "speed": crowds.SPEED}, rule, "bounds-ub"
    setting = scenario(count, (count / 0.5) ** 0.5, *rules, limits=crowds.LIMITS)
    ours = mo3core.Simulation(setting.replace({"nodes": [{"count": count} | body]}), threads=1)
    ours.step(50)
    world = pyrvo.RVOSimulator(0.1, 5, 10, 2, 1, crowds.DISTANCE / 2, 1.5)
    for place, heading in zip(ours.position.tolist(), ours.heading.tolist(), strict=True):
        wanted = crowds.SPEED * np.cos(heading), crowds.SPEED * np.sin(heading)
        world.set_agent_pref_velocity(world.add_agent(tuple(place[:2])), wanted)
    times = best_times(lambda: ours.step(steps), lambda: [world.do_step() for _ in range(steps)])
    mine, theirs = times / (count * steps) * 1e6
    note = f"{mine:.2f} µs a node-step; pyrvo {theirs:.2f}"
    report(f"{rule['use']} in a crowd, speed / pyrvo's", theirs / mine, at_least=2, note=note)


BENCHMARKS = [crowding, crowd_speed]
