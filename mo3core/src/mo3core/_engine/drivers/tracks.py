"""Taking nodes through the whole run one after another, with a jump over each rest."""

from mo3core._basics.arrays import Flags, Floats, Ints
from mo3core._engine.drivers.parts import narrow
from mo3core._engine.stepping.rest import glide
from mo3core._engine.stepping.state import DONE, OUTCOME, ROW, STEP, UNTIL, Engine, Runs, Samples
from mo3core.kernels import Struct, inlined
from mo3core.kernels._calls import call_kernel

# Entries of `place`.
NODE, SAMPLE, FILLED, BEGUN = PLACE = range(4)
_MOST_STEPS = 200_000  # in one call


class Tracks(Struct):
    whole: Runs
    static: Flags
    call: Ints  # the addresses of the step loop, its Engine and `samples`
    samples: Samples  # of one row
    steps_per_sample: int
    first_step: int
    last_sample: int
    last_step: int
    last_rewind: float
    place: Ints
    # The rows that are found.
    node: Ints
    sample: Ints
    position: Floats  # (rows, 3)
    vector: Floats  # (3, rows)
    rebounded: Flags


def follow(engine: Engine, tracks: Tracks) -> None:
    """Step nodes until the output rows are full. Only the last sample of a rest is taken."""
    cursor, place, samples = engine.cursor, tracks.place, tracks.samples
    for _ in range(_MOST_STEPS):
        node, sample = place[NODE], place[SAMPLE]
        if node == engine.nodes.count or place[FILLED] == len(tracks.node):
            return
        if place[BEGUN] == node:
            place[BEGUN] += 1
            narrow(engine.own, tracks.whole, node, node + 1)
            _set_step(engine, 0)
        now, first, stride = cursor[STEP], tracks.first_step, tracks.steps_per_sample
        wakes = tracks.last_step if tracks.static[node] else engine.pursuit.wakes[node]
        if wakes > now and sample > 0 and now == first + (sample - 1) * stride:
            within = min((wakes - first) // stride, tracks.last_sample - 1)
            sample = place[SAMPLE] = max(sample, within)
        is_last = sample == tracks.last_sample
        target = tracks.last_step if is_last else first + sample * stride
        cursor[UNTIL] = min(max(wakes, now + 1), target)
        if wakes > now:
            glide(engine.nodes, node, engine.dt, cursor[UNTIL] - now)
            _set_step(engine, cursor[UNTIL])
        samples.step[0], samples.rewind[0], cursor[ROW] = target, tracks.last_rewind * is_last, 0
        call_kernel(tracks.call[0], tracks.call[1], tracks.call[2])
        if cursor[OUTCOME] != DONE:
            return
        if cursor[ROW]:
            _keep(tracks, node, sample)
            place[NODE], place[SAMPLE] = node + is_last, 0 if is_last else sample + 1


@inlined
def _set_step(engine: Engine, step: int) -> None:
    engine.cursor[STEP] = step
    for rule in range(len(engine.rules.due)):
        engine.rules.due[rule] = engine.rules.application[rule] = step


@inlined
def _keep(tracks: Tracks, node: int, sample: int) -> None:
    row, samples = tracks.place[FILLED], tracks.samples
    tracks.node[row], tracks.sample[row], tracks.place[FILLED] = node, sample, row + 1
    tracks.rebounded[row] = samples.rebounded[0, node] and sample > 0
    for axis in range(3):
        tracks.position[row, axis] = samples.position[0, node, axis]
        tracks.vector[axis, row] = samples.vector[axis, 0, node]
