"""Which nodes exist, and which are asked to come or go."""

import numpy as np

from mo3core._basics.arrays import Array, Flags, Floats, Ints, read_only
from mo3core.geometry._neighbours import Census
from mo3core.kernels import Struct

NOTHING, APPEAR, VANISH = range(3)  # what is asked of a node
# Entries of `state`.
IS_ASKED, SETTLED_AT, IS_STALE = STATE = range(3)


class Presence(Struct):
    """Arrays are over all nodes."""

    varies: bool  # Otherwise all nodes are present all the time.
    gap: float  # s for which a node stays away, so that a sample shows it
    state: Ints
    census: Census
    present: Flags
    asked: Array
    # The same two as 64-bit words, to pass over eight nodes at a time.
    present_words: Ints
    asked_words: Ints
    arrival: Floats  # (N, 6): the point and the vector with which it is to appear
    since: Floats
    away_until: Floats
    is_allowed: Flags  # Its set exists now.
    is_called: Flags  # It appears only when a rule says so, and not with its set.
    room: Floats
    widest_room: float


def all_present(count: int, gap: float) -> Presence:
    present, asked = np.zeros((2, -(-count // 8) * 8), np.int8)
    present[:count] = True
    flags = present[:count].view(bool)
    return Presence(
        varies=False,
        gap=gap,
        state=np.zeros(len(STATE), np.int64),
        census=Census(
            present=read_only(flags),
            runs=np.zeros((count // 2 + 1, 2), np.int64),
            run_count=np.zeros(1, np.int64),
            changes=np.zeros(1, np.int64),
        ),
        present=flags,
        asked=asked[:count],
        present_words=present.view(np.int64),
        asked_words=asked.view(np.int64),
        arrival=np.zeros((count, 6)),
        since=np.zeros(count),
        away_until=np.zeros(count),
        is_allowed=np.ones(count, bool),
        is_called=np.zeros(count, bool),
        room=np.zeros(count),
        widest_room=0.0,
    )


def settle_again(presence: Presence) -> None:
    """After Python has asked for something, or has changed the rules."""
    presence.state[:] = 1, -1, 1
