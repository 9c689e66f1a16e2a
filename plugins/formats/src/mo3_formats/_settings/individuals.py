"""BonnMotion's models of single nodes."""

import math

from mo3_formats._drafting import Given
from mo3_formats._settings.draft import Draft
from mo3_formats._settings.params import Params

_USUAL_STEP = 0.1  # s
_FASTEST_BY_LENGTH = 0.73  # times length^0.36 is the speed of SMOOTH's longest flights


def random_waypoint(params: Params, draft: Draft) -> None:
    params.defaults["maxpause"] = 60
    params.says("dim", "4" if "z" in draft.area else "3")  # along all axes
    draft.rule("random-waypoint-im", speed=draft.speeds(), pause=params.up_to("maxpause"))


def steady_state(params: Params, draft: Draft) -> None:
    def about(name: str) -> Given:
        given = params.get(f"{name}Mean", f"{name}Delta")
        mean, delta = given.value
        return Given([mean - delta, mean + delta], given.keys)

    draft.limits["max_speed"] = about("speed").value[1]
    draft.rule("random-waypoint-im", speed=about("speed"), pause=about("pause"), steady_state=True)


def random_walk(params: Params, draft: Draft) -> None:
    if not params.says("mode", "t", "s"):
        raise params.line("mode").error("expected mode=t for a time, or mode=s for a distance.")
    key = "leg_time" if params.says("mode", "t") else "leg_distance"
    leg = Given(params.number("modeDelta"), ("mode", "modeDelta"))
    draft.rule("random-walk-im", speed=draft.speeds(), **{key: leg})


def random_direction(params: Params, draft: Draft) -> None:
    params.defaults["maxpause"] = 60
    draft.rule(
        "random-direction-im", speed=draft.speeds(), pause=params.get("minpause", "maxpause")
    )


def markov_walk(params: Params, draft: Draft) -> None:
    params.defaults["interval"] = 1
    draft.rule("markov-walk-im", leg_time=_interval(params, draft, "interval"))


def _interval(params: Params, draft: Draft, key: str) -> Given:
    """A time that must be a whole number of steps."""
    time = params.number(key, positive=True)
    steps = math.ceil(time / _USUAL_STEP - 1e-9)
    if not math.isclose(time / steps, _USUAL_STEP):
        draft.top["dt"] = Given(time / steps, (key,))
    return Given(time, (key,))


def boundless(params: Params, draft: Draft) -> None:
    draft.area["boundary"] = "wrap"
    draft.rule("boundless-im", period=_interval(params, draft, "deltaT"), speed=draft.speeds())
    draft.limits["max_acceleration"] = params.get("accelMax")
    draft.limits["max_turn_rate"] = params.get("alpha")


def gauss_markov(params: Params, draft: Draft) -> None:
    draft.differs(
        "gauss-markov-im is not the same model: it lets the velocity's components wander, not "
        "speed and heading. Its mean speed is set near the middle of the range, and its memory "
        "to that of the heading. Nodes bounce off the edge."
    )
    if params.find("inputX"):  # x and y then hold the extent of the movement.
        draft.area |= {"x": params.up_to("inputX"), "y": params.up_to("inputY")}
    keys = ("minspeed", "maxspeed") if params.find("minspeed") else ("maxspeed",)
    period = _interval(params, draft, "updateFrequency")
    turn = params.number("angleStdDev")
    deviation = sum(map(params.number, keys)) / 2 / math.sqrt(math.pi / 2)
    draft.limits = {key.replace("speed", "_speed"): params.get(key) for key in keys}
    params.says("bounce", "true")
    draft.rule(
        "gauss-markov-im",
        period=period,
        mean_speed=0,
        deviation=Given(float(f"{deviation:.4g}"), keys),
        decay_rate=Given(float(f"{turn**2 / 2 / period.value:.4g}"), ("angleStdDev", *period.keys)),
    )
    draft.rule("bounds-ub")


def manhattan(params: Params, draft: Draft) -> None:
    params.defaults |= {"xblocks": 10, "yblocks": 10, "turnProb": 0.5, "updateDist": 5}
    params.defaults |= {"meanSpeed": 1, "speedStdDev": 0.2, "minSpeed": 0.5}
    params.defaults |= {"speedChangeProb": 0.2, "pauseProb": 0, "maxPause": 120}
    lowest = params.number("minSpeed")
    highest = max(params.number("meanSpeed"), lowest) + 6 * params.number("speedStdDev")
    draft.limits["max_speed"] = highest
    draft.rule(
        "manhattan-im",
        blocks=Given([params.count("xblocks"), params.count("yblocks")], ("xblocks", "yblocks")),
        turn_probability=params.get("turnProb"),
        mean_speed=params.get("meanSpeed"),
        speed_deviation=params.get("speedStdDev"),
        speed=Given([lowest, highest], ("minSpeed",)),
        update_distance=params.get("updateDist"),
        change_probability=params.get("speedChangeProb"),
        pause_probability=params.get("pauseProb"),
        pause=params.up_to("maxPause"),
    )


def levy_walk(params: Params, draft: Draft) -> None:
    draft.differs(
        "BonnMotion rounds flights and pauses to whole numbers, and writes one position a minute. "
        "mo3 does neither. Remove `speed` to let long flights be faster."
    )
    params.defaults |= {"f_min": 5, "f_max": 1000, "s_min": 10, "s_max": 7200}
    side = params.up_to("size_max")
    if any(draft.area[axis].value != side.value for axis in "xy"):
        draft.differs("As in BonnMotion, the area is a square of side size_max, whatever x and y.")
    draft.area |= {"x": side, "y": side}
    if not params.says("boundary_condition", "1", "2"):
        raise params.line("boundary_condition").error("expected 1 to wrap, or 2 to reflect.")
    boundary = "wrap" if params.says("boundary_condition", "1") else "reflect"
    draft.area["boundary"] = Given(boundary, ("boundary_condition",))
    # BonnMotion scales its flights only for this exponent.
    scale = {"flight_scale": Given(10, ("alpha",))} if params.number("alpha") == 2 else {}
    draft.rule(
        "levy-walk-im",
        flight=params.get("f_min", "f_max"),
        flight_exponent=params.get("alpha"),
        **scale,
        pause=params.get("s_min", "s_max"),
        pause_exponent=params.get("beta"),
        speed=1,
    )


def slaw(params: Params, draft: Draft) -> None:
    params.defaults |= {"noOfWaypoints": 1000, "hurst": 0.75, "dist_weight": 3, "beta": 1}
    params.defaults |= {"cluster_range": 50, "cluster_ratio": 5, "waypoint_ratio": 5}
    params.defaults |= {"minpause": 10, "maxpause": 50}
    draft.rule(
        "slaw-im",
        places=params.get("noOfWaypoints"),
        hurst=params.get("hurst"),
        cluster_range=params.get("cluster_range"),
        cluster_ratio=params.get("cluster_ratio"),
        place_ratio=params.get("waypoint_ratio"),
        distance_exponent=params.get("dist_weight"),
        pause=params.get("minpause", "maxpause"),
        pause_exponent=params.get("beta"),
    )


def swim(params: Params, draft: Draft) -> None:
    rate = params.number("nodeSpeedMultiplier", positive=True)
    draft.limits["max_speed"] = math.ceil(math.hypot(*params.get("x", "y").value) * rate)
    draft.rule(
        "swim-im",
        radius_share=params.get("nodeRadius"),
        home_weight=params.get("cellDistanceWeight"),
        flight_time=Given(1 / rate, ("nodeSpeedMultiplier",)),
        pause=Given([1, params.number("waitingTimeUpperBound")], ("waitingTimeUpperBound",)),
        pause_exponent=params.get("waitingTimeExponent"),
    )


def smooth(params: Params, draft: Draft) -> None:
    draft.differs(
        "BonnMotion ignores the warm-up and the landmarks' weights, and its file lacks all pauses "
        "and returns. mo3 keeps them, so nodes stand far more."
    )
    longest = params.number("f_max")
    fastest = max(min(longest, 500) ** 0.79 / 18.72, _FASTEST_BY_LENGTH * longest**0.36)
    draft.limits["max_speed"] = math.ceil(fastest)
    draft.rule(
        "smooth-im",
        landmarks=params.get("clusters"),
        landmark_size=params.get("range"),
        flight=params.get("f_min", "f_max"),
        flight_exponent=params.get("alpha"),
        pause=params.get("p_min", "p_max"),
        pause_exponent=params.get("beta"),
    )
