"""Running tasks in local processes."""

from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from typing import Any

from mo3_sweep._task import Finished, Outcome, Task, perform
from mo3core import available_cores

_IDLE_TIME = 10  # s, after which the workers of a killed sweep end themselves


def run_locally(tasks: Sequence[Task], workers: int | None) -> Finished:
    """Each process has a pool of its own, so one that dies takes only its own run along."""
    from loky import ProcessPoolExecutor, cpu_count

    def new_pool() -> Any:
        return ProcessPoolExecutor(1, timeout=_IDLE_TIME, env={"OPENBLAS_NUM_THREADS": "1"})

    waiting = iter(tasks)
    workers = workers or min(available_cores(), cpu_count())  # loky knows the most on Windows
    pools = [new_pool() for _ in range(min(workers, len(tasks)))]
    is_done = False
    try:
        running = {
            pool.submit(perform, task): (n, task)
            for (n, pool), task in zip(enumerate(pools), waiting, strict=False)
        }
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                place, task = running.pop(future)
                try:
                    outcome = future.result()
                except BrokenExecutor:
                    outcome = Outcome(error="its process died: a rule crashed, or memory ran out.")
                    pools[place].shutdown()
                    pools[place] = new_pool()
                if following := next(waiting, None):
                    running[pools[place].submit(perform, following)] = place, following
                yield task, outcome
        is_done = True
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=not is_done)
