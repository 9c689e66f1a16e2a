"""The mixed scenario, with group behaviour going off and on every 50 to 150 s."""

import numpy as np

from mo3_analysis import over_time
from mo3_studies._mixed import setting
from mo3_studies._study import Study
from mo3core import Scenario, simulate
from mo3core.kernels import Floats

_MODELS = ("Mo3", "RPGM", "RVGM")
_SHOWN = slice(2000, 3000)  # s


def _one_run(model: str, seed: int, duration: float) -> dict[str, Floats]:
    """Also `phase`: how many switches have passed. Groups are on while it is even."""
    times = np.cumsum(np.random.default_rng(seed).uniform(50, 150, int(duration / 50))).round()
    table = setting(model, duration, switch_times=times.tolist())
    if model == "Mo3":
        phases = [
            {"at": x} | ({"pattern": "none"} if n % 2 else {"group_size": 4})
            for n, x in enumerate([0, *times])
        ]
        table["rules"][1] = {"use": "binding-cm", "schedule": phases, "rally": False}
    found = over_time(simulate(Scenario.from_dict(table | {"seed": seed})))
    return found | {"phase": np.searchsorted(times, found["time"]).astype(np.float64)}


def run(study: Study) -> None:
    duration = 5000 if study.quick else 10_000
    runs = {model: [_one_run(model, seed, duration) for seed in study.seeds] for model in _MODELS}

    def late(model: str, name: str) -> Floats:
        """(seed, time) over the second half, when the groups have long gathered."""
        return np.array([found[name][duration // 2 :] for found in runs[model]])

    is_on = late("Mo3", "phase") % 2 == 0
    fresh = is_on & ~np.roll(is_on, 10, axis=1) & np.roll(is_on, 3, axis=1)
    for model, stated, bounds in [
        ("Mo3", "at most 5", (0.0, 5 + 1e-9)),
        ("RVGM", "at most 5", (0, 5)),
        ("RPGM", "high spikes", (50, np.inf)),
    ]:
        study.claim(
            f"{model}, highest mean speed (m/s)",
            stated,
            late(model, "mean_speed").max(axis=1),
            *bounds,
        )
    study.claim(
        "RPGM, mean speed while groups are off (m/s)",
        "well below 5",
        late("RPGM", "mean_speed").mean(axis=1, where=~is_on),
        high=3,
    )
    study.claim(
        "Mo3, mean speed 4 to 10 s after groups come on (m/s)",
        "close to 5",
        late("Mo3", "mean_speed").mean(axis=1, where=fresh),
        4.5,
    )
    for model in _MODELS:
        share = late(model, "mean_group_distance").mean(axis=1) / late(model, "mean_distance").mean(
            axis=1
        )
        stated, bounds = (
            ("no different", (0.8, 1.2)) if model == "RVGM" else ("markedly shorter", (0.0, 0.2))
        )
        study.claim(
            f"{model}, distance within groups over that of all nodes", stated, share, *bounds
        )
    with study.figure("switching", 2, 3, 2.3, sharex=True, sharey="row") as axes:
        for model, (speed, distance) in zip(_MODELS, axes.T, strict=True):
            found = runs[model][0]
            study.rows += [
                {"model": model} | dict(zip(found, row, strict=True))
                for row in np.transpose(list(found.values())).tolist()
            ]
            time = found["time"][_SHOWN]
            speed.plot(time, found["mean_speed"][_SHOWN], lw=0.8)
            speed.axhline(5, color="black", ls="--", lw=0.7, label="limit")
            distance.plot(time, found["mean_group_distance"][_SHOWN], lw=1, label="within groups")
            distance.plot(time, found["mean_distance"][_SHOWN], lw=1, ls="--", label="all nodes")
            for each in (speed, distance):
                shade = {
                    "transform": each.get_xaxis_transform(),
                    "color": "#EEEEEE",
                    "lw": 0,
                    "zorder": 0,
                }
                each.fill_between(
                    time,
                    0,
                    1,
                    found["phase"][_SHOWN] % 2 == 1,
                    label="groups off" if each is speed else None,
                    **shade,
                )
                each.set(yscale="log", xmargin=0)
            speed.set_title(model)
            distance.set_xlabel("Time (s)")
        axes[0, 0].set_ylabel("Mean speed (m/s)")
        axes[1, 0].set_ylabel("Mean distance (m)")
        axes[0, 0].legend()
        axes[1, 2].legend(loc="lower right")
