"""Which nodes exist, which are asked to come or go, and which are carried."""

import numpy as np

from mo3core._basics.arrays import Array, Flags, Floats, Ints, read_only
from mo3core.geometry._neighbours import Census
from mo3core.kernels import Struct

NOTHING, APPEAR, VANISH = range(3)  # what is asked of a node
# Entries of `state`.
IS_ASKED, SETTLED_AT, IS_STALE, FOLLOWED_AT, RIDERS, NEXT_RETURN, NEXT_WAKE = STATE = range(7)
ON_ITS_OWN = -1  # as a node's carrier
NEVER = 2**62  # as a step


class Presence(Struct):
    """Arrays are over all nodes."""

    varies: bool  # Otherwise all nodes are present all the time.
    sifts: bool  # Rules get only some of their nodes: others are absent, carried or at rest.
    gap: float  # s for which a node stays away, so that a sample shows it
    state: Ints
    census: Census
    present: Flags
    asked: Array
    is_seen: Flags  # by other nodes: it is present, and not carried
    acts: Flags  # Rules are called for it.
    moves: Flags  # by its own vector
    # The same five as 64-bit words, to pass over eight nodes at a time.
    present_words: Ints
    asked_words: Ints
    seen_words: Ints
    acts_words: Ints
    moves_words: Ints
    arrival: Floats  # (N, 6): the point and the vector with which it is to appear
    since: Floats
    away_until: Floats
    returns: Flags  # by itself, at that time
    is_allowed: Flags  # Its set exists now.
    is_called: Flags  # It appears only when a rule says so, and not with its set.
    room: Floats
    widest_room: float
    carrier: Ints
    seat: Floats  # (N, 3): from the carrier
    last_place: Floats  # (3, N), of a rider
    riders: Ints  # the first `state[RIDERS]` are the nodes that are carried
    set_down_at: Floats
    leads: Flags  # for each rule: whether it says where nodes want to go
    wake_by: Floats


def all_present(count: int, gap: float) -> Presence:
    asked, present, seen, acts, moves = table = np.zeros((5, -(-count // 8) * 8), np.int8)
    table[1:, :count] = True
    state = np.zeros(len(STATE), np.int64)
    state[NEXT_RETURN] = NEVER
    return Presence(
        varies=False,
        sifts=False,
        gap=gap,
        state=state,
        census=Census(
            present=read_only(seen[:count].view(bool)),
            runs=np.zeros((count // 2 + 1, 2), np.int64),
            run_count=np.zeros(1, np.int64),
            changes=np.zeros(1, np.int64),
        ),
        present=present[:count].view(bool),
        asked=asked[:count],
        is_seen=seen[:count].view(bool),
        acts=acts[:count].view(bool),
        moves=moves[:count].view(bool),
        present_words=present.view(np.int64),
        asked_words=asked.view(np.int64),
        seen_words=seen.view(np.int64),
        acts_words=acts.view(np.int64),
        moves_words=moves.view(np.int64),
        arrival=np.zeros((count, 6)),
        since=np.zeros(count),
        away_until=np.zeros(count),
        returns=np.zeros(count, bool),
        is_allowed=np.ones(count, bool),
        is_called=np.zeros(count, bool),
        room=np.zeros(count),
        widest_room=0.0,
        carrier=np.full(count, ON_ITS_OWN),
        seat=np.zeros((count, 3)),
        last_place=np.zeros((3, count)),
        riders=np.zeros(count, np.int64),
        set_down_at=np.zeros(count),
        leads=np.zeros(1, bool),
        wake_by=np.full(count, np.inf),
    )


def settle_again(presence: Presence) -> None:
    """After Python has asked for something, or has changed the rules."""
    presence.state[[IS_ASKED, SETTLED_AT, IS_STALE]] = 1, -1, 1
