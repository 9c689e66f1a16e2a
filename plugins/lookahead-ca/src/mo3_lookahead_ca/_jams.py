"""Breaking a deadlock, as in an aisle for one: a node that is stuck claims the way.

Those before it back off, and pass the claim on. Its strength is drawn anew each time, so a node
that would drive others into a dead end loses sooner or later.
"""

import math

from mo3_lookahead_ca._bodies import zone_between, zone_of
from mo3_lookahead_ca._crowd import HEADING, STRENGTH, UNTIL, Crowd, count_within, way_to
from mo3_lookahead_ca._stopping import Flat
from mo3core import Step
from mo3core.kernels import angle_of, cos_sin, helper, uniform

_STUCK = 6.0  # s without getting anywhere
_FLOWING = 0.3  # of the top speed
_LASTS = 20.0  # s
_BLOCKING, _REACH = 1.2, 2.5  # zone radii within which nodes block each other, and claims count
_BESIDE = -0.4  # the cosine from which a node counts as before another
_ALIKE = 0.3  # the cosine between two headings that do not hinder each other
_HEAD_ON = -0.7  # the same, below which people do. The others do from a right angle on.
_ASIDE = 0.7  # how much a node that backs off also edges away
_FADING = 1e-6  # of a claim that is passed on, so that it never comes back to its owner


@helper
def claim_the_way(step: Step, crowd: Crowd, node: int, nearest: int, is_going: bool) -> None:
    """Make the node's own claim the one that others see. It has none until it is stuck."""
    x, y, own = step.position[node, 0], step.position[node, 1], crowd.own_claim[node]
    anchor = crowd.anchor[node]
    if not (is_going and math.hypot(x - anchor[0], y - anchor[1]) < zone_of(crowd.bodies, node)):
        anchor[0], anchor[1], crowd.since[node] = x, y, step.time
    is_flowing, is_opposed = _look_ahead(step, crowd, node, nearest) if is_going else (False, False)
    if is_flowing:
        crowd.since[node] = step.time
    if not is_going or step.time > own[UNTIL]:
        own[STRENGTH] = 0.0
    if is_opposed and step.time > crowd.since[node] + _STUCK:
        own[STRENGTH], own[UNTIL] = 1 + uniform(step.key, node, 0), step.time + _LASTS
        crowd.since[node] = step.time
    own[HEADING] = step.heading[node]
    for part in range(3):
        crowd.claim[node, part] = own[part]


@helper
def _look_ahead(step: Step, crowd: Crowd, node: int, nearest: int) -> tuple[bool, bool]:
    """Whether one before the node gets on, as at a door, so that its own turn will come; and
    whether one stands in its way or wants the other way, so that this is no mere queue.
    """
    east, north = crowd.facing[node, 0], crowd.facing[node, 1]
    is_flowing = is_opposed = False
    for slot in range(count_within(crowd, node, nearest, _REACH)):
        other, square = crowd.nearest[slot], crowd.squares[slot]
        zone = zone_between(crowd.bodies, node, other)
        if square >= (_REACH * zone) ** 2:
            continue
        x, y, _ = way_to(step, crowd, node, other)
        if x * east + y * north <= 0:
            continue
        turn = step.heading[other] - step.previous_heading[other]
        pace = step.previous_speed[other] * math.cos(turn)
        is_flowing |= pace > _FLOWING * step.limits.max_speed[other]
        if square < (_BLOCKING * zone) ** 2:
            alike = math.cos(step.heading[other] - step.heading[node])
            is_against = alike < _HEAD_ON * crowd.is_people
            is_opposed |= is_against or step.speed[other] == 0
    return is_flowing, is_opposed


@helper
def way_out(step: Step, crowd: Crowd, node: int, nearest: int, wish: Flat) -> float:
    """The heading in which to back off from a stronger claim, or NaN."""
    claim, heading = crowd.claim[node], math.nan
    for slot in range(count_within(crowd, node, nearest, _REACH)):
        other, distance = crowd.nearest[slot], math.sqrt(crowd.squares[slot])
        theirs = crowd.was_claim[other]
        if distance > _REACH * zone_between(crowd.bodies, node, other):
            continue
        if theirs[STRENGTH] - _FADING <= claim[STRENGTH] or step.time > theirs[UNTIL]:
            continue
        (x, y, _), (east, north) = way_to(step, crowd, other, node), cos_sin(theirs[HEADING])
        if x * east + y * north > _BESIDE * distance:
            claim[STRENGTH], claim[HEADING] = theirs[STRENGTH] - _FADING, theirs[HEADING]
            claim[UNTIL] = theirs[UNTIL]
            heading = angle_of(east + _ASIDE * x / distance, north + _ASIDE * y / distance)
    is_leaving = wish[0] > 0 and math.cos(wish[1] - claim[HEADING]) > _ALIKE
    return math.nan if is_leaving else heading
