"""Four groups of four in 5 × 5 km: broken limits and mean speed, over dt and the group distance."""

from typing import Any

import numpy as np

from mo3_studies._study import Study, Table, curve, square
from mo3core.kernels import Floats

STEPS = (0.1, 0.25, 0.5, 1, 1.25, 5)
DISTANCES = (15, 30, 75, 135, 195)
_METRICS = ("speed_violations", "turn_violations", "mean_speed")
_SPEED, _TURN, _MEAN = _METRICS
_ONE, _THIRTY = STEPS.index(1), DISTANCES.index(30)
Found = dict[str, Floats]


def setting(model: str, duration: float, **keys: Any) -> Table:
    """The paper's scenario. `keys` go to the group rule, which comes second."""
    walk, keys = {"use": "random-walk-im", "leg_time": 5}, {"group_size": 4} | keys
    rules = {
        "Mo3": [
            {"use": "boundless-im", "period": 5},
            {"use": "binding-cm", "rally": False, **keys},
            {"use": "bounds-ub"},
        ],
        "RPGM": [walk, {"use": "rpgm-cm", **keys}],
        "RVGM": [{"use": "rvgm-cm", "reference": "random", **keys}],
    }
    limits = {"min_speed": 0.001, "max_speed": 5, "max_acceleration": 5, "max_turn_rate": "pi/2"}
    return {
        "duration": duration,
        "dt": 1,
        "area": square(5000),
        "limits": limits,
        "nodes": [{"count": 16}],
        "rules": rules[model],
    }


def run(study: Study) -> None:
    duration, steps = 2000 if study.quick else 10_000, {"dt": STEPS}
    grid: Table = steps | {"rules.1.distance": DISTANCES}
    variants: Table = {"hold_requests": [True, False], "rules.1.min_grouping": [1, 0.5]} | grid
    # A shorter run gets a smaller area, so that gathering takes the same share of its time.
    mo3 = setting("Mo3", duration) | {"area": square(duration / 2)}
    all_mo3 = study.measure("Mo3", mo3, variants, _METRICS)
    rpgm = study.measure("RPGM", setting("RPGM", duration), grid, _METRICS)
    rvgm = study.measure("RVGM", setting("RVGM", duration), steps, _METRICS)
    rare = study.measure(
        "RVGM, deviations every 5 s", setting("RVGM", duration, period=5), steps, _METRICS
    )
    _evaluate_mo3(study, all_mo3)
    _evaluate_baselines(study, rpgm, rvgm, rare)
    with study.figure("mixed", 2, 3, sharex=True) as axes:
        (speed, turn, rvgm_turn), (held, literal, others) = axes
        for place, distance in enumerate(DISTANCES):
            for target, values in [
                (speed, rpgm[_SPEED]),
                (turn, rpgm[_TURN]),
                (held, all_mo3[_MEAN][0, 0]),
                (literal, all_mo3[_MEAN][1, 0]),
                (others, rpgm[_MEAN]),
            ]:
                curve(target, STEPS, values[:, place], f"{distance} m")
        curve(others, STEPS, rvgm[_MEAN], "RVGM")
        curve(rvgm_turn, STEPS, rvgm[_TURN], "RVGM, deviations every step")
        curve(rvgm_turn, STEPS, rare[_TURN], "RVGM, deviations every 5 s")
        curve(rvgm_turn, STEPS, all_mo3[_TURN].max(axis=(0, 1, 3)), "Mo3")
        speed.set(title="RPGM", ylabel="Share above the speed limit", ylim=(0, 0.8), xscale="log")
        turn.set(title="RPGM", ylabel="Share above the turn limit", ylim=(0, 0.8))
        rvgm_turn.set(title="RVGM and Mo3", ylabel="Share above the turn limit", ylim=(-0.02, 0.8))
        held.set(title="Mo3, held requests", ylim=(0, 5.2))
        literal.set(title="Mo3, literal requests", ylim=(0, 5.2))
        others.set(title="RPGM and RVGM", yscale="log", ylim=(1, 2e4))
        for each in axes[1]:
            each.set(xlabel="dt (s)", ylabel="Mean speed (m/s)")
        for each in (speed, held, others):
            each.legend(ncols=2 + (each is others), columnspacing=0.8)
        rvgm_turn.legend()


def _worst(values: Floats) -> Floats:
    """For each seed, the largest value anywhere on the grid."""
    return np.asarray(values.reshape(-1, values.shape[-1]).max(axis=0))


def _spread(values: Floats) -> Floats:
    return np.asarray(np.ptp(values, axis=0) / values.mean(axis=0))


def _evaluate_mo3(study: Study, mo3: Found) -> None:
    (held, half), (literal, _) = mo3[_MEAN]
    study.claim("Mo3, speed violations, worst of all settings", "0", _worst(mo3[_SPEED]), 0, 0)
    study.claim("Mo3, turn violations, worst of all settings", "0", _worst(mo3[_TURN]), 0, 0)
    study.claim(
        "Mo3, mean speed at dt 0.1 s: least fall from one D_c to the next (m/s)",
        "falls",
        -_worst(np.diff(held[0], axis=0)),
        0,
    )
    study.claim("Mo3, mean speed at dt 5 s, D_c 15 m (m/s)", "close to 5", held[-1, 0], 4.75)
    study.claim(
        "Mo3, mean speed at dt 1 s, D_c 195 m (m/s)",
        "very close to 2.5",
        held[_ONE, -1],
        2.25,
        2.75,
    )
    study.claim("The same with ρ_min 0.5", "", half[_ONE, -1])
    for place, name in [(-1, "195 m"), (2, "75 m"), (0, "15 m")]:
        values = held[: -1 if place == 0 else None, place]
        steps = "dt up to 1.25 s" if place == 0 else "dt"
        what = f"Mo3, speed's relative spread over {steps}, D_c {name}"
        study.claim(what, "independent of dt", _spread(values), high=0.1)
    study.claim(
        "The same at D_c 195 m, with literal requests",
        "independent of dt",
        _spread(literal[:, -1]),
        high=0.1,
    )


def _evaluate_baselines(study: Study, rpgm: Found, rvgm: Found, rare: Found) -> None:
    study.claim(
        "RPGM, speed violations at dt 1 s, d_max 30 m",
        "above 0.7",
        rpgm[_SPEED][_ONE, _THIRTY],
        0.7,
    )
    study.claim("RPGM, turn violations there", "0.5", rpgm[_TURN][_ONE, _THIRTY], 0.45, 0.55)
    study.claim(
        "RPGM, speed violations at dt 0.1 s, d_max 30 m",
        "about 0.75",
        rpgm[_SPEED][0, _THIRTY],
        0.725,
        0.775,
    )
    study.claim(
        "RPGM, turn violations up to dt 1.25 s, least", "above 0.4", -_worst(-rpgm[_TURN][:-1]), 0.4
    )
    study.claim(
        "RPGM and RVGM, turn violations at dt 5 s",
        "0",
        np.maximum(_worst(rpgm[_TURN][-1]), rvgm[_TURN][-1]),
        0,
        0,
    )
    study.claim("RVGM, speed violations, worst dt", "0", _worst(rvgm[_SPEED]), 0, 0)
    study.claim(
        "RVGM, relative spread of the mean speed over dt", "robust", _spread(rvgm[_MEAN]), high=0.1
    )
    study.claim("RVGM, turn violations at dt 1 s", "0.1", rvgm[_TURN][_ONE], 0.05, 0.15)
    study.claim("RVGM, turn violations, worst dt", "at most 0.1", _worst(rvgm[_TURN]), high=0.105)
    study.claim(
        "The same with deviations drawn every 5 s", "at most 0.1", _worst(rare[_TURN]), high=0.105
    )
    study.claim(
        "With those, the dt with the most (s)",
        "1",
        np.take(STEPS, rare[_TURN].argmax(axis=0)),
        1,
        1,
    )
