"""A barrier at which threads wait for each other without leaving compiled code."""

from mo3core.kernels import Flags, Ints, Struct
from mo3core.kernels._locks import open_lock, pass_through


class Barrier(Struct):
    """Each array has an entry for each thread."""

    arrived: Ints  # locks
    may_go: Ints
    is_leaving: Flags
    is_over: Flags  # one entry


class Party(Struct):
    """One of the threads that use a Barrier."""

    thread: int


class BarrierBrokenError(Exception):
    """A thread will not come to the barrier again, because it is done or has failed."""


def wait_for_all(barrier: Barrier, party: Party) -> None:
    """Thread 0 waits for each of the others to arrive, and then lets them all go."""
    if party.thread:
        open_lock(barrier.arrived[party.thread])
        pass_through(barrier.may_go[party.thread])
    else:
        is_over = barrier.is_leaving[0]
        for other in range(1, len(barrier.arrived)):
            pass_through(barrier.arrived[other])
            is_over |= barrier.is_leaving[other]
        # Set only now: until a thread arrives, it may still be reading the value from last time.
        barrier.is_over[0] = is_over
        for other in range(1, len(barrier.arrived)):
            open_lock(barrier.may_go[other])
    if barrier.is_over[0]:
        raise BarrierBrokenError
