"""Warning of a table or a log that was probably read in the wrong way."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mo3_maps._logs.log import Options
from mo3core import Format, Trace, Waypoints, warn

_FASTEST_IN_DEGREES = 0.003  # per second, which is an airliner's speed
_FASTEST = 1000.0  # m/s
_SLOWEST = 0.05  # m/s
_JUMP = 2e-6  # s; our own waypoint files wrap round the area in such a leg
_YEAR = 365.25 * 86_400  # s


def warn_of_nonsense(trace: Trace, path: Path, reader: Format) -> None:
    """Warn of the first doubt that an option which was not given would settle."""
    # A .csv is read as a log as soon as it is given such an option.
    if not (trace.waypoints and (isinstance(reader, Options) or reader.name == "csv")):
        return
    for option, doubt in _doubts(trace.waypoints, "origin" in trace.scenario):
        if getattr(reader, option, None) is None:
            warn(f"{path}: {doubt}")
            return


def _doubts(points: Waypoints, is_on_map: bool) -> Iterator[tuple[str, str]]:
    place, took = points.position[:, :2], np.diff(points.time)
    legs = np.flatnonzero(points.travelled[1:] & (took > _JUMP))
    speed = np.hypot(*(place[legs + 1] - place[legs]).T) / took[legs]
    top, extent = speed.max(initial=0), np.ptp(place, axis=0).max()
    lasts = np.ptp(points.time)

    could_be_degrees = (np.sort(np.abs(place).max(axis=0)) <= (90, 180)).all()
    stays_put = lasts >= 10 and 1000 * extent < np.abs(place).max()
    is_tiny = stays_put or (lasts >= 1 and extent < 10 and top < _FASTEST_IN_DEGREES)
    if could_be_degrees and is_tiny and top > 0 and not is_on_map:
        fix = "Add --read geographic=true to project them, or geographic=false if they are metres."
        yield "geographic", f"x and y are taken as metres, but look like degrees. {fix}"

    unit = "Give it, as in --read time_unit=ms."
    if (years := lasts / _YEAR) > 100:
        cause = "A time may be wrong, or the times have another unit."
        yield "time_unit", f"it lasts {years:,.0f} years. {cause} {unit}"
    if 0 < top < _SLOWEST and extent > 1:
        cause = "The times probably have another unit."
        yield "time_unit", f"no node is ever faster than {top:.2g} m/s. {cause} {unit}"

    if len(fast := legs[speed > _FASTEST]):
        fix = "If those are stray points, leave them out with --read max_speed=300."
        if len(fast) > 0.2 * np.count_nonzero(speed):
            fix = (
                "Say which column tells the nodes apart, with --read pick=node:TITLE, or give the "
                "units, with time_unit=days or scale=0.001. For stray points, or for speeds that "
                "are true, give max_speed."
            )
        where = f"{len(fast):,} of {len(legs):,} moves, the first at t = {points.time[fast[0]]:g} s"
        yield (
            "max_speed",
            f"it is faster than any aircraft, up to {top:,.0f} m/s, in {where}. {fix}",
        )
