"""BonnMotion's group models."""

import numpy as np

from mo3_formats._drafting import Given
from mo3_formats._settings.draft import Draft
from mo3_formats._settings.params import Params

_PURSUIT_DISTANCE = 5  # m


def rpgm(params: Params, draft: Draft) -> None:
    params.defaults["maxpause"] = 60
    speed, distance = draft.speeds(), params.get("maxdist")
    draft.differs("The sizes of the groups are drawn once, here.")
    if params.find("pGroupChange") and params.number("pGroupChange") > 0:
        draft.differs(
            "pGroupChange has no counterpart: no node changes its group. For changes at given "
            "times, use a schedule of binding-cm."
        )
    sizes = _drawn_sizes(params, draft, "groupsize_E", "groupsize_S")
    pause = params.up_to("maxpause")
    draft.rule("rpgm-im", group_size=sizes, distance=distance, speed=speed, pause=pause)


def column(params: Params, draft: Draft) -> None:
    draft.differs(
        "This is not the same model. Each column follows the trail of its first node, which moves "
        "by Random Waypoint, and the others stray about their places."
    )
    count, gap = params.count("numgroups", draft.count), params.number("refptseparation")
    sizes = [draft.count // count + (row < draft.count % count) for row in range(count)]
    offsets = Given([[-gap * row, 0] for row in range(1, sizes[0])], ("refptseparation",))
    sized = Given(sizes, ("numgroups",))
    _formations(params, draft, "maxpause", group_size=sized, offsets=offsets, follow_trail=True)


def nomadic(params: Params, draft: Draft) -> None:
    draft.differs(
        "This is not the same model. A group's first node moves by Random Waypoint, and the "
        "others stray slowly about it. The sizes of the groups are drawn once, here."
    )
    sizes = _drawn_sizes(params, draft, "avgMobileNodesPerGroup", "groupSizeDeviation")
    offsets = [[0, 0]] * (max(sizes.value) - 1)
    _formations(params, draft, "refmaxpause", group_size=sizes, offsets=offsets)


def _formations(params: Params, draft: Draft, pause: str, **keys: object) -> None:
    params.defaults["maxpause"] = 60
    draft.rule("random-waypoint-im", speed=draft.speeds(), pause=params.up_to(pause))
    draft.limits["max_speed"] = 2 * params.number("maxspeed")  # for catching up
    draft.rule("formation-cm", **keys, spread=params.get("maxdist"))
    draft.rule("guard-oa")
    draft.rule("bounds-ub")


def pursue(params: Params, draft: Draft) -> None:
    draft.differs(
        "This is not the same model. The first node moves by Random Waypoint. The others run "
        f"after it at their top speed, and wander once they are within {_PURSUIT_DISTANCE} m."
    )
    draft.nodes = [{"name": "target", "count": 1}]
    draft.rule("random-waypoint-im", nodes=["target"], speed=draft.speeds())
    if draft.count > 1:
        draft.nodes.append({"name": "pursuers", "count": Given(draft.count - 1, ("nn",))})
        draft.rule("boundless-im", nodes=["pursuers"], period=1, speed=draft.speeds())
        draft.rule("binding-cm", pattern="pursue", distance=_PURSUIT_DISTANCE)
    draft.rule("bounds-ub")


def _drawn_sizes(params: Params, draft: Draft, *keys: str) -> Given:
    """From a normal distribution. The last group takes the nodes that are left."""
    mean, deviation = params.get(*keys).value
    drawn = np.random.default_rng(draft.seed or 0).normal(mean, deviation, draft.count)
    ends = np.minimum(np.maximum(drawn.round(), 1).cumsum(), draft.count)
    return Given(np.diff(np.unique(ends), prepend=0).astype(int).tolist(), keys)
