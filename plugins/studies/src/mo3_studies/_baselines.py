"""Why the paper finds its baselines wanting: RPGM's erratic paths, and RVGM's loss of cohesion."""

import math
from typing import Any

import numpy as np

from mo3_analysis import over_time
from mo3_studies._study import Study, square
from mo3core import Scenario, Trace, simulate

_STEPS = (1, 0.1, 0.01)
_PERIODS = (0.1, 1, 10)
_REACH, _LEADER_SPEED = 5, 5


def _simulate(rule: dict[str, Any], nodes: dict[str, Any], **keys: Any) -> Trace:
    area = square(100) | {"boundary": "open"}
    return simulate(Scenario.from_dict({"area": area, "nodes": [nodes], "rules": [rule], **keys}))


def run(study: Study) -> None:
    _rpgm(study)
    _rvgm(study)


def _rpgm(study: Study) -> None:
    nodes = {"positions": [[0, 0]] * 2, "speeds": _LEADER_SPEED, "headings": 0.4}
    rule = {"use": "rpgm-cm", "distance": _REACH}
    with study.figure("baselines-rpgm", 1, 3, 2.2, sharex=True, sharey=True) as axes:
        for dt, each in zip(_STEPS, axes, strict=True):
            traces = [
                _simulate(rule, nodes, dt=dt, duration=10_000 * dt, seed=x) for x in study.seeds
            ]
            fastest = np.array([trace.speed[:, 1].max() for trace in traces])
            bound = 2 * _REACH / dt + _LEADER_SPEED
            study.claim(
                f"RPGM, a member's top speed at dt {dt} s (m/s)",
                f"up to {bound:g}",
                fastest,
                0.9 * bound,
                bound,
            )
            study.rows.append({"model": "RPGM", "dt": dt, "top_speed": fastest.mean()})
            leader, member = traces[0].position[: round(10 / dt) + 1, :, :2].swapaxes(0, 1)
            each.plot(*member.T, lw=0.8 * dt**0.25, label="member")
            each.plot(*leader.T, lw=1.5, label="leader")
            each.set(title=f"dt = {dt} s", xlabel="x (m)", aspect="equal")
        axes[0].set_ylabel("y (m)")
        axes[0].legend()


def _rvgm(study: Study) -> None:
    rule = {"use": "rvgm-cm", "reference": "fixed", "speed": 1, "heading": math.pi / 4}
    rule |= {"distribution": "uniform", "speed_deviation": 0.1, "heading_deviation": math.pi / 12}
    keys = {"duration": 4000, "dt": 0.1, "sample_period": 10}
    with study.figure("baselines-rvgm", 1, 1) as axes:
        for period in _PERIODS:
            nodes = {"positions": [[0, 0]] * 5}
            found = [
                over_time(_simulate(rule | {"period": period}, nodes, seed=x, **keys))
                for x in study.seeds
            ]
            time, distance = found[0]["time"], np.array([x["mean_distance"] for x in found])
            growth = distance[:, -1] / distance[:, len(time) // 10]
            study.claim(
                f"RVGM, T_SU {period} s: distance in the group at 4,000 s over that at 400 s",
                "grows",
                growth,
                1,
            )
            rows = zip(time, distance.mean(axis=0), strict=True)
            study.rows += [
                {"model": "RVGM", "period": period, "time": t, "mean_distance": x} for t, x in rows
            ]
            axes.plot(time, distance.mean(axis=0), lw=1, label=f"every {period} s")
        axes.set(
            xlabel="Time (s)", ylabel="Mean distance in the group (m)", xmargin=0, ylim=(0, None)
        )
        axes.legend(title="Deviations drawn")
