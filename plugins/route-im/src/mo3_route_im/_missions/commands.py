"""MAVLink's mission commands, by their numbers."""

from collections import Counter
from collections.abc import Iterable

WAYPOINTS = (16, 31, 82)  # also "loiter to an altitude", and splines
LOITER, LOITER_TURNS, LOITER_TIME, RETURN = 17, 18, 19, 20
LANDINGS, TAKEOFFS = (21, 85), (22, 84)  # also those of a VTOL
DELAY, JUMP, CHANGE_SPEED = 93, 177, 178
MOVES = (*WAYPOINTS, LOITER, LOITER_TURNS, LOITER_TIME, RETURN, *LANDINGS, *TAKEOFFS)

_NAMES = {
    30: "NAV_CONTINUE_AND_CHANGE_ALT",
    92: "NAV_GUIDED_ENABLE",
    94: "NAV_PAYLOAD_PLACE",
    112: "CONDITION_DELAY",
    113: "CONDITION_CHANGE_ALT",
    114: "CONDITION_DISTANCE",
    115: "CONDITION_YAW",
    176: "DO_SET_MODE",
    179: "DO_SET_HOME",
    181: "DO_SET_RELAY",
    183: "DO_SET_SERVO",
    184: "DO_REPEAT_SERVO",
    189: "DO_LAND_START",
    195: "DO_SET_ROI_LOCATION",
    197: "DO_SET_ROI_NONE",
    201: "DO_SET_ROI",
    203: "DO_DIGICAM_CONTROL",
    204: "DO_MOUNT_CONFIGURE",
    205: "DO_MOUNT_CONTROL",
    206: "DO_SET_CAM_TRIGG_DIST",
    207: "DO_FENCE_ENABLE",
    211: "DO_GRIPPER",
    530: "SET_CAMERA_MODE",
    1000: "DO_GIMBAL_MANAGER_PITCHYAW",
    2000: "IMAGE_START_CAPTURE",
    2001: "IMAGE_STOP_CAPTURE",
    2500: "VIDEO_START_CAPTURE",
    2501: "VIDEO_STOP_CAPTURE",
    3000: "DO_VTOL_TRANSITION",
}


def passed_over(commands: Iterable[int | str]) -> str:
    """Those that are not flown, each with its count."""
    counts = Counter(x for x in commands if x not in (*MOVES, DELAY, JUMP, CHANGE_SPEED))
    return ", ".join(f"{_name(x)} ({count})" for x, count in counts.items())


def _name(command: int | str) -> str:
    if isinstance(command, str):
        return f"the pattern {command[:40]!a}"
    return _NAMES.get(command, f"command {command}")
