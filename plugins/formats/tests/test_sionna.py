"""Real Sionna RT takes our scenes. It is heavy, so only `nox -s sionna` runs this."""

import numpy as np
import pytest

import mo3core
from support import lines_of_sight, run, towns

pytestmark = pytest.mark.sionna


def sionnas_lines(file, position):
    """By time and pair, whether it finds the direct path between antennas at these places."""
    from sionna import rt

    scene, count, found = rt.load_scene(str(file)), position.shape[1], []
    scene.tx_array = scene.rx_array = rt.PlanarArray(
        num_rows=1, num_cols=1, pattern="iso", polarization="V"
    )
    senders = [rt.Transmitter(f"tx{node}", [0, 0, 0]) for node in range(count)]
    receivers = [rt.Receiver(f"rx{node}", [0, 0, 0]) for node in range(count)]
    for device in senders + receivers:
        scene.add(device)
    solver = rt.PathSolver()
    for places in position.tolist():
        for device, place in zip(senders + receivers, places * 2, strict=True):
            device.position = place
        valid = solver(scene, max_depth=0, samples_per_src=1000).valid.numpy()
        found.append(valid.reshape(count, count, -1).any(axis=2)[np.triu_indices(count, 1)])
    return np.array(found)


def among_solids(folder):
    """Drones about a tower with a courtyard, a slab in the air and a balloon."""
    ring = [[20, 20], [70, 25], [65, 70], [15, 60]]
    obstacles = [
        {
            "shape": "polygon",
            "points": ring,
            "holes": [[[30, 35], [55, 35], [40, 55]]],
            "height": 25,
        },
        {"shape": "box", "center": [75, 75, 35], "size": [40, 30, 1], "angle": 0.5},
        {"shape": "ellipsoid", "center": [80, 20, 25], "semi_axes": [15, 9, 12]},
    ]
    rules = "boundless-im", "guard-oa", "bounds-ub"
    return run(*rules, nodes=30, z=50, obstacles=obstacles, duration=120)


@pytest.mark.parametrize("town", [*towns(), among_solids])
def test_sionna_agrees_on_the_line_of_sight(town, tmp_path):
    trace, file = town(tmp_path), tmp_path / "Tö $a<b>.sionna.xml"
    mo3core.save_trace(trace, file, shift=(100, -50))
    even = trace.resample(trace.span[1] / 12)
    theirs = sionnas_lines(file, even.position[:-1] + np.array([100, -50, 1.5]))
    ours, distance = lines_of_sight(trace, even.time[:-1], tmp_path)
    for chosen in (distance < 100, distance > 0):
        agreement = (ours == theirs)[chosen].mean()
        print(f"{agreement:.3%} of {chosen.sum()} pairs, {ours[chosen].mean():.0%} free")
        assert 0.05 < ours[chosen].mean() < 0.95
        assert agreement >= 0.99
