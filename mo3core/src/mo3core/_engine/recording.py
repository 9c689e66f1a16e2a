"""Keeping the samples of a run that its caller steps."""

import numpy as np

from mo3core._basics.arrays import Array
from mo3core._basics.capacity import check_memory
from mo3core._engine.run import Run
from mo3core._engine.setup.sampling import sample_schedule, samples_for
from mo3core._engine.stepping.state import ROW
from mo3core._traces.trace import Trace, in_memory


class Recording:
    def __init__(self) -> None:
        self._blocks: list[dict[str, Array]] = []
        self._count = 0
        self._next_step = 0  # of the next sample

    def advance(self, run: Run, until: int) -> None:
        if until < self._next_step:
            run.advance(run.no_samples, until)
            return
        scenario = run.scenario
        rows = int((until - run.wiring.steps) * scenario.dt / scenario.sample_period) + 5
        size = sum(x.itemsize for x in run.types.values()) + 8
        size *= (self._count + rows) * scenario.node_count
        check_memory(size, "the recording", "Raise sample_period, or take fewer steps.")
        time, steps, rewinds = sample_schedule(scenario, self._count + np.arange(rows))
        due = int(steps.searchsorted(until, "right"))
        samples = samples_for(run.engine, steps[:due], rewinds[:due])
        run.engine.cursor[ROW] = 0
        try:
            run.advance(samples, until)
        except BaseException:  # After Ctrl-C the run may go on.
            due = max(int(steps[:due].searchsorted(run.wiring.steps)), int(run.engine.cursor[ROW]))
            raise
        finally:
            if due:
                taken = run.arrays(time[: len(samples.step)], samples)
                self._blocks.append({name: values[:due] for name, values in taken.items()})
            self._count, self._next_step = self._count + due, int(steps[due])

    def trace(self, run: Run) -> Trace:
        self.advance(run, run.wiring.steps)
        blocks, scenario = list(self._blocks), run.scenario
        is_at_end = run.wiring.steps == scenario._warmup_steps + scenario.step_count
        end = scenario.duration if is_at_end else run.time
        if blocks[-1]["time"][-1] < end - 1e-6 * scenario.dt:
            blocks.append(run.peek(end))
        arrays = {
            name: np.concatenate([x[name] if name in x else _filler(x, name, kind) for x in blocks])
            for name, kind in run.types.items()
        }
        if is_at_end and self._count > scenario.sample_count:  # One more fell into the last step.
            arrays = {name: values[:-1] for name, values in arrays.items()}
        if is_at_end:
            run.finish()
        about = run.about()
        about["scenario"]["duration"] = end
        trace = in_memory(
            arrays,
            **about,
            streets=run.wiring.preparer.extras._all_streets(),
            files=scenario._files,
            story=run.story(),
            group_channels=tuple(run.chronicle.group_channels),
        )
        vars(trace)["obstacles"] = scenario.obstacles
        return trace


def _filler(block: dict[str, Array], name: str, kind: np.dtype[np.generic]) -> Array:
    """For a channel that an update has brought in later."""
    return np.full(block["speed"].shape, name == "present", kind)
