"""The arrays that the compiled step loop works on."""

from mo3core._basics.arrays import Array, Flags, Floats, Ints
from mo3core._contract.goals import Goals
from mo3core._contract.presence import Presence
from mo3core._contract.step import BouncesAsked, NodeLimits, Step
from mo3core.geometry import ObstacleIndex, Space
from mo3core.kernels import Struct

# Rows of the vector arrays.
SPEED, HEADING, ELEVATION = 0, 1, 2
PARTS = ("speed", "heading", "elevation")
# Entries of the cursor, which lets the loop stop for a NumPy rule and go on where it was.
# At the step UNSAMPLED it stops before it takes samples, so that events can come first.
STEP, RULE, APPLIED, ROW, MID_STEP, UNTIL, OUTCOME, UNSAMPLED = CURSOR = range(8)
DONE, NEEDS_PYTHON, BAD_REQUEST, UNSETTLED = range(4)  # outcomes
# Entries of `calls`: the addresses of kernels that only some runs need, and of their data, or 0.
LISTEN, PURSUE, PURSUIT, WAIT, BARRIER, PARTY, SETTLE, ROSTER = CALLS = range(8)
NOBODY = -1


class Nodes(Struct):
    """Arrays of vectors and points are (3, N), so that loops over nodes read in a line."""

    space: Space
    count: int
    position: Floats
    previous: Floats  # the vector at the start of the step
    vector: Floats  # as the last rule left it
    request: Floats  # where the running rule writes; between rules, equal to `vector`
    held: Floats
    holder: Array  # the rule whose request is in `held`, or NOBODY
    mirror: Array
    rotation: Floats
    bounces: Array  # since the last sample
    bounces_asked: BouncesAsked
    limits: NodeLimits


class Rules(Struct):
    """One entry for each enabled rule."""

    kernel: Ints  # the address of the code; 0 for a NumPy rule
    survey: Ints
    split_survey: Ints
    memory: Ints
    key: Ints
    period: Floats
    # The period is `steps / per` steps, so schedules never drift.
    steps: Ints
    per: Ints
    ahead: Ints  # by how many `1 / per` steps `due` was rounded up
    due: Ints
    application: Ints
    ran_at: Floats
    holds: Flags  # its requests can outlive a step
    overrides: Flags  # its changes must be compared with held requests
    leads: Flags  # it says where nodes want to go, so the caller's requests prevail
    first_plan: Ints  # its first row in the Plans, or NOBODY if it states no goals
    is_parallel: Flags  # threads may share it
    is_local: Flags  # it is parallel and sees no other node, so threads need not wait


class Runs(Struct):
    """Runs of node ids: each rule's nodes that move and are present, then all nodes, and then
    all that have to be moved.
    """

    starts: Ints
    spans: Ints  # (first, stop)


class StepSlots(Struct):
    """The fields of the shared Step that change from one call of a kernel to the next."""

    address: int
    nodes: Ints
    time: Floats
    period: Floats
    application: Ints
    key: Ints
    rule: Ints
    first_plan: Ints
    ran_at: Floats


class Pursuit(Struct):
    """The memory of `listen` and `pursue`."""

    bounded: Flags
    level: Flags
    may_enter: Flags
    is_there: Flags
    may_rest: Flags
    # (N, 3): x, y and radius of a disc that the edge of the node's region does not cross. It is
    # empty if no set has a region.
    clearings: Floats
    skips: bool  # `settle` decides who rests, and leaves those nodes out of all rules.
    is_asked: Flags  # The caller of the Simulation steers it.
    wakes: Ints  # the same array as `Plans.wakes`
    obstacles: ObstacleIndex
    idle: Ints  # the nodes that the running rule is to be called for
    idle_count: Ints  # one entry


class VelocityRequests(Struct):
    """The velocities that the caller of a Simulation asks for."""

    step: Step
    bounded: Flags  # over all nodes
    ids: Ints  # in order
    velocity: Floats  # (ids, 3)


class Roster(Struct):
    """The memory of `settle`."""

    nodes: Nodes
    runs: Runs
    planned: Runs  # as they would be if all nodes were present
    channels: Array
    channel_sizes: Ints
    pursuit: Pursuit
    static: Flags
    cursor: Ints
    last_vector: Floats  # (3, N), as the last step but one left it
    found: Ints  # scratch for runs


class Engine(Struct):
    dt: float
    cursor: Ints
    stop: Flags  # another thread sets it to end the loop before the next step
    velocity_requests: VelocityRequests
    nodes: Nodes
    rules: Rules
    own: Runs  # this thread's nodes
    whole: Runs  # all threads' nodes; empty for any thread but the first
    step: StepSlots
    channels: Array  # the bytes of all channels, end to end
    channel_sizes: Ints  # for one node
    goals: Goals
    pursuit: Pursuit
    presence: Presence
    roster: Roster
    calls: Ints


class Rows(Struct):
    """Room for only those samples of each node that are not within a rest."""

    next_step: Ints  # for each sample, that of the next. It is empty if all are taken whole.
    is_stirring: Flags  # for each node, at the last sample
    was_present: Flags
    last_taken: Ints  # the sample of its last row
    first: int  # the number of the first sample
    count: Ints  # one entry
    node: Ints
    sample: Ints
    position: Floats  # (rows, 3)
    vector: Floats  # (3, rows)
    rebounded: Flags
    present: Flags
    switched: Flags
    stands_for: Ints


class Samples(Struct):
    """Samples to take, and room for them."""

    step: Ints  # taken when this many steps are done
    rewind: Floats  # seconds before the end of that step
    position: Floats  # (row, N, 3)
    vector: Floats  # (3, row, N)
    rebounded: Flags
    present: Flags  # (row, N), or without rows if all nodes always are
    channels: Array
    rows: Rows  # If these are taken, the arrays above have one row, as scratch.
