"""RD-MIMO: a transmitter picks the best 12 of 20 moving relays, for 8 receivers 30 m away.

The paper gives no channel. Ours has power-law path loss with Rayleigh fading.
"""

from typing import Any

import numpy as np

from mo3_studies._study import Study, Table, curve
from mo3core import Scenario, Trace, simulate
from mo3core.kernels import Floats

_RELAYS, _CHOSEN, _RADIUS, _DT = 20, 12, 7.5, 0.1
_RECEIVERS = 30 + np.exp(2j * np.pi * np.arange(8) / 8)  # on a circle of 1 m
_EXPONENT, _SNR = 3.0, 10.0  # the ratio at 30 m
_DELAYS = (0, 0.1, 0.2, 0.5, 1, 2, 3, 5)
_SETTLING, _BETWEEN_CHOICES = 50, 5  # s
_MODELS = ("Random Walk", "RPGM1", "RPGM2", "Mo3")


def _setting(model: str, duration: float) -> Table:
    point = {"use": "rpgm-cm", "nodes": "relays", "point": [0, 0]}
    rules = {
        "Random Walk": [{"use": "random-walk-im", "leg_time": 5}],
        "RPGM1": [point | {"reference": "fixed", "distance": _RADIUS}],
        "RPGM2": [
            point | {"reference": "moving", "distance": _RADIUS / 2, "roam_distance": _RADIUS / 2}
        ],
        "Mo3": [
            {"use": "boundless-im", "period": 5},
            {"use": "binding-cm", "pattern": "pursue", "distance": _RADIUS},
            {"use": "bounds-ub"},
        ],
    }
    edges, boundary = [-_RADIUS, _RADIUS], "reflect" if model == "Random Walk" else "open"
    return {
        "duration": duration,
        "dt": _DT,
        "area": {"x": edges, "y": edges, "boundary": boundary},
        "limits": {"min_speed": 0.001, "max_speed": 2},
        "nodes": [{"positions": [[0, 0]], "static": True}, {"name": "relays", "count": _RELAYS}],
        "rules": rules[model],
    }


def _places(trace: Trace) -> Any:
    return trace.position[round(_SETTLING / _DT) :, 1:, :2] @ [1, 1j]


def relay_figures(trace: Trace) -> dict[str, float]:
    places = _places(trace)
    choices = np.arange(0, len(places) - round(max(_DELAYS) / _DT), round(_BETWEEN_CHOICES / _DT))
    # The same fading for every model and delay makes their differences show.
    draws = np.random.default_rng(trace.seed).normal(
        size=(len(choices), _CHOSEN, len(_RECEIVERS), 2)
    )
    fading, found = draws @ [1, 1j] / np.sqrt(2), {"radius": float(np.abs(places).mean())}
    for delay in _DELAYS:
        gain = (
            np.abs(places[choices + round(delay / _DT), :, None] - _RECEIVERS) / 30
        ) ** -_EXPONENT
        best = np.argsort(-gain.mean(axis=2), axis=1)[:, :_CHOSEN]
        if delay == 0:
            chosen = best
        channel = np.sqrt(np.take_along_axis(gain, chosen[..., None], axis=1)) * fading
        matrix = np.eye(len(_RECEIVERS)) + _SNR / _CHOSEN * channel.conj().swapaxes(1, 2) @ channel
        found[f"kept after {delay} s"] = (best[:, :, None] == chosen[:, None]).sum() / len(choices)
        found[f"rate after {delay} s"] = np.linalg.slogdet(matrix)[1].mean() / np.log(2)
    return found


def run(study: Study) -> None:
    duration, speeds = 1000 if study.quick else 10_000, {"limits.max_speed": [1, 2]}
    found = {x: study.measure(x, _setting(x, duration), speeds, [relay_figures]) for x in _MODELS}
    literal = _setting("Mo3", duration) | {"hold_requests": False}
    found["literal"] = study.measure("Mo3, literal requests", literal, speeds, [relay_figures])

    def over_delays(name: str) -> dict[str, Floats]:
        """(speed, delay, seed)"""
        return {
            k: np.stack([x[f"{name} after {y} s"] for y in _DELAYS], axis=1)
            for k, x in found.items()
        }

    kept, rate = over_delays("kept"), over_delays("rate")
    _evaluate(study, kept, rate, {model: x["radius"][1] for model, x in found.items()})
    with study.figure("mimo", 2, 2, sharex=True, sharey="row") as axes:
        for (row, column), each in np.ndenumerate(axes):
            for model in _MODELS:
                curve(each, _DELAYS, (kept, rate)[row][model][column], model)
            axes[0, column].set_title(f"max_speed {column + 1} m/s")
            axes[1, column].set_xlabel("Time since the choice (s)")
        axes[0, 0].set_ylabel("Relays still among the best 12")
        axes[1, 0].set_ylabel("Achievable rate (bit/s/Hz)")
        axes[0, 0].legend()
    with study.figure("mimo-density", 1, 4, 3.3, sharey=True) as axes:
        for model, each in zip(_MODELS, axes, strict=True):
            places = _places(
                simulate(Scenario.from_dict(_setting(model, duration) | {"seed": 1}))
            ).ravel()
            grid = np.histogram2d(places.imag, places.real, 200, [[-10, 10]] * 2, density=True)[0]
            image = each.imshow(grid, origin="lower", extent=(-10, 10, -10, 10), vmin=0, vmax=0.025)
            each.set(title=model, xlabel="x (m)")
        axes[0].set_ylabel("y (m)")
        each.figure.colorbar(image, ax=axes, label="Probability density (1/m²)", extend="max")


def _evaluate(
    study: Study, kept: dict[str, Floats], rate: dict[str, Floats], radius: dict[str, Floats]
) -> None:
    for model in ("RPGM1", "RPGM2"):
        study.claim(
            f"{model}, relays kept after 0.1 s at 1 m/s", "7.2", kept[model][0, 1], 7.05, 7.35
        )
    for speed in (0, 1):
        gap = np.abs(kept["Mo3"] - kept["Random Walk"])[speed].max(axis=0)
        study.claim(
            f"Mo3 against Random Walk, largest gap in relays kept, {speed + 1} m/s",
            "close",
            gap,
            high=1,
        )
    study.claim(
        "Mo3, relays kept after 5 s at 1 m/s, less those at 2 m/s",
        "more",
        kept["Mo3"][0, -1] - kept["Mo3"][1, -1],
        0,
    )
    for model in ("Mo3", "RPGM1"):
        fall = rate[model][0, 0] - rate[model][0]
        stated, bounds = (
            ("graceful", (-np.inf, 0.1)) if model == "Mo3" else ("abrupt", (0.9, np.inf))
        )
        study.claim(
            f"{model}, share of the rate's fall that comes in the first 0.1 s",
            stated,
            fall[1] / fall[-1],
            *bounds,
        )
    for better, worse in [("Random Walk", "Mo3"), ("Mo3", "RPGM1"), ("RPGM1", "RPGM2")]:
        study.claim(
            f"Rate at the choice, {better} less {worse} (bit/s/Hz)",
            "higher",
            (rate[better] - rate[worse])[0, 0],
            0,
        )
    study.claim(
        "Mo3, mean distance from the transmitter at 2 m/s (m)",
        "near uniform, 5",
        radius["Mo3"],
        4.5,
        5.5,
    )
    study.claim("The same with literal requests", "near uniform, 5", radius["literal"], 4.5, 5.5)
    study.claim("The same for RPGM1", "biased to the centre", radius["RPGM1"], high=4.5)
