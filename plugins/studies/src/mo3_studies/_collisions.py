"""Five slow nodes in 50 × 50 m: collision risk with the paper's rule and without."""

import numpy as np

from mo3_studies._study import Study, Table, curve, square
from mo3core import Trace

DISTANCES = (0.5, 1, 2, 5)
_TRIGGER = 20


def setting(rule: Table, duration: float) -> Table:
    return {
        "duration": duration,
        "dt": 0.01,
        "area": square(50),
        "limits": {
            "min_speed": 0.001,
            "max_speed": 0.5,
            "max_acceleration": 2,
            "max_turn_rate": "pi/2",
        },
        "nodes": [{"count": 5}],
        "rules": [{"use": "boundless-im", "period": 0.1}, rule, {"use": "bounds-ub"}],
    }


def risks(trace: Trace) -> dict[str, float]:
    """The share of samples at risk, by the paper's definition and by its rule's inequalities.

    The definition wants the distance kept when either node reaches the crossing. The inequalities
    ask only that the first is that far past it when the second arrives.
    """
    distance = trace.scenario["rules"][1]["min_distance"] * (1 - 1e-6)
    one, two = np.triu_indices(trace.node_count, 1)
    members = (np.arange(trace.node_count) == np.array([one, two])[..., None]).any(axis=0)
    sums, first = np.zeros(2), 0
    for chunk in trace.chunks("position", "speed", "heading"):
        rows = slice(-first % 7, None, 7)  # Neighbouring steps are alike, and 7 meets every phase.
        first += len(chunk["speed"])
        place, speed = chunk["position"][rows, :, :2] @ [1, 1j], chunk["speed"][rows]
        velocity = speed * np.exp(1j * chunk["heading"][rows])
        way, mine, its = place[:, two] - place[:, one], velocity[:, one], velocity[:, two]
        with np.errstate(all="ignore"):
            my_time, its_time = (
                (way * x.conj()).imag / (mine * its.conj()).imag for x in (its, mine)
            )
            crossing = place[:, one] + my_time * mine - (25 + 25j)
            meets = (np.abs(way) <= _TRIGGER) & (my_time > 0) & (its_time > 0)
            meets &= np.maximum(np.abs(crossing.real), np.abs(crossing.imag)) <= 25
            speeds = (
                np.minimum(abs(mine), abs(its)),
                np.where(my_time < its_time, abs(mine), abs(its)),
            )
            sums += [
                ((meets & (abs(my_time - its_time) * x < distance)) @ members).sum() for x in speeds
            ]
    shares = sums / (-(-first // 7) * trace.node_count)
    return {"by the definition": shares[0], "by the inequalities": shares[1]}


def run(study: Study) -> None:
    table = setting(
        {"use": "trajectory-ca", "trigger_distance": _TRIGGER}, 500 if study.quick else 5000
    )
    grid = {"rules.1.enabled": [False, True], "rules.1.min_distance": DISTANCES}
    readings = {
        "held requests": table,
        "literal requests": table | {"hold_requests": False},
        "no bounds rule": table | {"rules": table["rules"][:2]},
    }
    found = {name: study.measure(name, each, grid, [risks]) for name, each in readings.items()}
    with study.figure("collisions", 1, 3, sharey=True) as axes:
        for each, (reading, measures) in zip(axes, found.items(), strict=True):
            for number, (name, (without, with_rule)) in enumerate(measures.items()):
                curve(each, DISTANCES, without, f"without, {name}", color=f"C{number}", ls="--")
                curve(each, DISTANCES, with_rule, f"with, {name}", color=f"C{number}")
                for place in (0, -1):
                    what = f"Risk left: {reading}, {name}, d_min {DISTANCES[place]} m"
                    study.claim(
                        what, "about 0.1", with_rule[place] / without[place].mean(), high=0.2
                    )
            each.set(
                title=reading.capitalize(),
                xlabel="min_distance (m)",
                yscale="log",
                ylim=(1e-5, 0.5),
            )
        axes[0].set_ylabel("Share of samples at risk")
        axes[0].legend(loc="lower right")
    without = found["held requests"]["by the definition"][0]
    study.claim(
        "Risk without the rule: least rise from one d_min to the next",
        "rises",
        np.diff(without, axis=0).min(axis=0),
        0,
    )
