"""When bodies cut the lines between nodes.

Time is cut into windows in which nobody gets far. In each, a line is followed only against the few
bodies that are near it, in jumps that are too short to miss a change.
"""

import math

import numpy as np

from mo3_analysis._sight.lines import LEAST_STEP
from mo3core.geometry import Neighbours, find_neighbours, shortest, update_neighbours
from mo3core.kernels import (
    Flags,
    Floats,
    Ints,
    Struct,
    Triple,
    clamp,
    cos_sin,
    helper,
    inlined,
    span,
)

# Of a body: half its length and width, its height, and the radius about it. A disc has no length.
HALF_LENGTH, HALF_WIDTH, HEIGHT, RADIUS = range(4)
_HAIR = 1e-9  # m; a line that comes this near is blocked


class Scene(Struct):
    """A chunk. Where the area wraps, paths run on."""

    time: Floats
    antennas: Floats  # (N, T, 3)
    bodies: Floats  # (N, T, 4): the place, and a heading that does not jump
    shapes: Floats
    blocks_own: Flags  # Its antenna is outside its body.
    has_heights: bool
    active: Flags  # (T - 1, N)
    windows: Ints  # the first sample of each, and the last of all
    # For each window and node: how far its body and antenna get, and how fast.
    reach: Floats
    rate: Floats
    is_level: Flags


class Job(Struct):
    scene: Scene
    index: Neighbours
    places: Floats  # (N, 3), at the start of the window
    near: Ints
    sifted: Floats  # (4, N): the offset of each of `near`, and how far it reaches from there
    shifts: Floats  # (2, 3): what takes the other end, and the body, to its nearest image
    # For each free piece of a line, in order of pair.
    pair: Ints
    begin: Floats
    end: Floats
    last_blocker: Ints
    last_slot: Ints  # of the times below, or -1
    # The times found in which one is blocked. They may overlap.
    count: Ints
    pieces: Ints
    times: Floats


def find_shadows(job: Job) -> None:
    scene, count = job.scene, len(job.near)
    for window in range(len(scene.windows) - 1):
        row, listed, found = scene.windows[window], -1, 0
        first, last = scene.time[row], scene.time[scene.windows[window + 1]]
        for node in range(count):
            for axis in range(3):
                job.places[node, axis] = scene.bodies[node, row, axis]
        update_neighbours(job.index, job.places)
        for piece in range(len(job.pair)):
            begin, end = max(job.begin[piece], first), min(job.end[piece], last)
            if begin < end:
                node = job.pair[piece] // count
                if node != listed:
                    listed, found = node, _list_bodies(job, window, node)
                _follow_line(job, window, piece, found, begin, end)


@helper
def _list_bodies(job: Job, window: int, node: int) -> int:
    scene, count = job.scene, 0
    found = find_neighbours(job.index, job.places, node, job.near)
    job.near[found] = node
    for other in job.near[: found + 1]:
        radius = scene.shapes[other, RADIUS]
        if radius > 0 and scene.active[scene.windows[window], other]:
            for axis in range(2):
                job.sifted[axis, count] = job.places[other, axis] - job.places[node, axis]
            job.near[count], job.sifted[2, count] = other, radius + scene.reach[window, other]
            count += 1
    return count


@inlined
def _follow_line(job: Job, window: int, piece: int, found: int, begin: float, end: float) -> None:
    scene, sifted = job.scene, job.sifted
    node, other = divmod(job.pair[piece], len(job.near))
    last = job.last_blocker[piece]
    if last >= 0 and scene.active[scene.windows[window], last]:  # It often blocks the whole window.
        _choose_images(job, node, other, last)
        job.last_blocker[piece] = -1
        begin = _follow_body(job, window, piece, last, begin, end)
        if begin >= end:
            return
    _choose_images(job, node, other, node)
    x = job.places[other, 0] + job.shifts[0, 0] - job.places[node, 0]
    y = job.places[other, 1] + job.shifts[0, 1] - job.places[node, 1]
    scale = 1 / max(x * x + y * y, 1e-18)
    reach = max(scene.reach[window, node], scene.reach[window, other])
    space = job.index.space
    for place in span(0, found):  # From the middle of the line, which tells the nearest image.
        east = shortest(space, sifted[0, place] - x / 2, 0)
        north = shortest(space, sifted[1, place] - y / 2, 1)
        share = clamp((east * x + north * y) * scale, -0.5, 0.5)
        east, north = east - share * x, north - share * y
        sifted[3, place] = east * east + north * north - (sifted[2, place] + reach) ** 2
    for place in range(found):
        body = job.near[place]
        if (
            sifted[3, place] <= 0
            and body != last
            and (scene.blocks_own[body] or (body != node and body != other))
        ):
            _choose_images(job, node, other, body)
            begin = _follow_body(job, window, piece, body, begin, end)
            if begin >= end:
                return


@inlined
def _choose_images(job: Job, node: int, other: int, body: int) -> None:
    space, places = job.index.space, job.places
    for axis in range(3 * space.wraps):
        way = places[other, axis] - places[node, axis]
        job.shifts[0, axis] = shortest(space, way, axis) - way
        way = places[body, axis] - places[node, axis] - shortest(space, way, axis) / 2
        job.shifts[1, axis] = shortest(space, way, axis) - way


@helper
def _follow_body(job: Job, window: int, piece: int, body: int, begin: float, end: float) -> float:
    """Note when it blocks the line. Returns the time up to which it does so from the beginning."""
    scene, (node, other) = job.scene, divmod(job.pair[piece], len(job.near))
    rate = max(scene.rate[window, node], scene.rate[window, other]) + scene.rate[window, body]
    is_level = scene.is_level[window, node] and scene.is_level[window, other]
    is_level = is_level and scene.is_level[window, body]
    row, now, before, gap_before = scene.windows[window], begin, begin, math.nan
    since, covered = math.nan, begin
    while True:
        while scene.time[row + 1] < now or (scene.time[row + 1] == now < end):
            row += 1
        gap, sure = _gap(job, node, other, body, row, now, is_level)
        if (gap <= 0) == math.isnan(since):
            change = (
                now if now == begin else before + (now - before) * gap_before / (gap_before - gap)
            )
            if gap > 0:
                _note(job, piece, since, change)
                covered = change if since == begin else covered
            since = change if gap <= 0 else math.nan
        before, gap_before, step = now, gap, sure / max(rate, 1e-300)
        if now + step < min(scene.time[row + 1], end):  # They may well move along together.
            drift = max(_drift(scene, node, other, body, row), 1e-300)
            step = min(max(sure, LEAST_STEP) / drift, scene.time[row + 1] - now)
        elif now + step >= end:
            break
        now = min(max(now + step, np.nextafter(now, math.inf)), end)
    if math.isnan(since):
        return covered
    _note(job, piece, since, end)
    job.last_blocker[piece] = body
    return end if since == begin else covered


@inlined
def _note(job: Job, piece: int, begin: float, end: float) -> None:
    slot = job.last_slot[piece]
    if 0 <= slot < len(job.pieces) and begin <= job.times[1, slot] and job.times[0, slot] <= end:
        job.times[0, slot] = min(begin, job.times[0, slot])
        job.times[1, slot] = max(end, job.times[1, slot])
        return
    job.last_slot[piece] = slot = job.count[0]
    if slot < len(job.pieces):
        job.pieces[slot], job.times[0, slot], job.times[1, slot] = piece, begin, end
    job.count[0] += 1


@inlined
def _drift(scene: Scene, node: int, other: int, body: int, row: int) -> float:
    """How fast an end of the line can near the body, between this sample and the next."""
    own = its = 0.0
    for axis in range(3):
        move = scene.bodies[body, row + 1, axis] - scene.bodies[body, row, axis]
        own += (scene.antennas[node, row + 1, axis] - scene.antennas[node, row, axis] - move) ** 2
        its += (scene.antennas[other, row + 1, axis] - scene.antennas[other, row, axis] - move) ** 2
    turn = abs(scene.bodies[body, row + 1, 3] - scene.bodies[body, row, 3])
    way = math.sqrt(max(own, its)) + turn * scene.shapes[body, RADIUS]
    return float(way / (scene.time[row + 1] - scene.time[row]))


@inlined
def _at(path: Floats, node: int, row: int, share: float, axis: int) -> float:
    return float(
        path[node, row, axis] + share * (path[node, row + 1, axis] - path[node, row, axis])
    )


@inlined
def _from_body(job: Job, node: int, body: int, row: int, share: float, is_far_end: bool) -> Triple:
    antennas, bodies, shifts = job.scene.antennas, job.scene.bodies, job.shifts
    x = _at(antennas, node, row, share, 0) - _at(bodies, body, row, share, 0)
    y = _at(antennas, node, row, share, 1) - _at(bodies, body, row, share, 1)
    z = _at(antennas, node, row, share, 2) - _at(bodies, body, row, share, 2)
    return (
        x + is_far_end * shifts[0, 0] - shifts[1, 0],
        y + is_far_end * shifts[0, 1] - shifts[1, 1],
        z + is_far_end * shifts[0, 2] - shifts[1, 2],
    )


@helper
def _gap(
    job: Job, node: int, other: int, body: int, row: int, time: float, is_level: bool
) -> tuple[float, float]:
    """Negative if the line is blocked; and how far things must move before that can change."""
    scene, shape = job.scene, job.scene.shapes[body]
    share = (time - scene.time[row]) / (scene.time[row + 1] - scene.time[row])
    start = _from_body(job, node, body, row, share, False)
    end = _from_body(job, other, body, row, share, True)
    heading, low, high = _at(scene.bodies, body, row, share, 3), 0.0, 1.0
    if scene.has_heights:
        above = max(min(start[2], end[2]) - shape[HEIGHT], -max(start[2], end[2]))
        if above > 0:
            return above, math.inf if is_level else above
        if start[2] != end[2]:  # Only a part of the line is at the body's height.
            foot, top = (
                start[2] / (start[2] - end[2]),
                (start[2] - shape[HEIGHT]) / (start[2] - end[2]),
            )
            low, high = max(min(foot, top), 0.0), min(max(foot, top), 1.0)
    gap = _gap_from_above(shape, heading, start, end, low, high)
    if is_level or not scene.has_heights:
        return gap, abs(gap)
    return gap, max(_gap_from_above(shape, heading, start, end, 0.0, 1.0), 0.0)


@helper
def _gap_from_above(
    shape: Floats, heading: float, start: Triple, end: Triple, low: float, high: float
) -> float:
    east, north = end[0] - start[0], end[1] - start[1]
    x, y = start[0] + low * east, start[1] + low * north
    east, north = (high - low) * east, (high - low) * north
    square = max(east * east + north * north, 1e-300)
    if shape[HALF_LENGTH] == 0:
        share = clamp(-(x * east + y * north) / square, 0.0, 1.0)
        return float(
            math.sqrt((x + share * east) ** 2 + (y + share * north) ** 2) - shape[RADIUS] - _HAIR
        )
    cosine, sine = cos_sin(heading)
    x, y = x * cosine + y * sine, y * cosine - x * sine
    east, north = east * cosine + north * sine, north * cosine - east * sine
    gap = abs(x + east / 2) - abs(east) / 2 - shape[HALF_LENGTH]
    gap = max(gap, abs(y + north / 2) - abs(north) / 2 - shape[HALF_WIDTH])
    across = (
        abs(x * north - y * east) - shape[HALF_LENGTH] * abs(north) - shape[HALF_WIDTH] * abs(east)
    )
    return float((max(gap, across / math.sqrt(square)) if square > 1e-18 else gap) - _HAIR)
