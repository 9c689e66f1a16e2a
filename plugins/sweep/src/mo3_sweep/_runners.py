"""Where tasks run: in local processes, or on a Dask cluster."""

from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from functools import cache
from itertools import islice
from types import FunctionType
from typing import Any

from mo3_sweep._task import Outcome, Task, missing_packages, perform
from mo3core import InputError, Mo3Error, warn

_IDLE_TIME = 10  # s, after which the workers of a killed sweep end themselves
_PATIENCE = 20  # s, for a scheduler to answer and to have a worker
_IN_FLIGHT = 200

Finished = Generator[tuple[Task, Outcome], None, None]


def run_locally(tasks: Sequence[Task], workers: int | None) -> Finished:
    """Each process has a pool of its own, so one that dies takes only its own run along."""
    from loky import ProcessPoolExecutor, cpu_count

    def new_pool() -> Any:
        return ProcessPoolExecutor(1, timeout=_IDLE_TIME, env={"OPENBLAS_NUM_THREADS": "1"})

    waiting = iter(tasks)
    pools = [new_pool() for _ in range(min(workers or cpu_count(), len(tasks)))]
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
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def run_on_dask(tasks: Sequence[Task], address: str) -> Finished:
    try:
        import distributed
    except ImportError as error:
        message = 'this needs Dask. Install it: pip install "dask[distributed]"'
        raise InputError(message, key="scheduler") from error
    if not tasks:
        return
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        message = f"no scheduler answers at {address}. Start one with `dask scheduler`."
        raise InputError(message, key="scheduler") from error
    with client:
        able = _able_workers(
            client, {k: x for task in tasks for k, x in task.point.packages.items()}
        )
        running: dict[Any, Task] = {}
        waiting, finished = iter(tasks), distributed.as_completed(loop=client.loop)
        while True:
            for task in islice(waiting, _IN_FLIGHT - len(running)):
                future = client.submit(_perform_there, task, pure=False, workers=able)
                running[future] = task
                finished.add(future)
            if not running:
                return
            future = next(finished)
            if future.status == "cancelled":
                raise Mo3Error(f"the scheduler at {address} is gone. Run the same command again.")
            error_there = future.exception()
            yield (
                running.pop(future),
                Outcome(error=str(error_there)) if error_there else future.result(),
            )


def _able_workers(client: Any, packages: dict[str, str]) -> list[str] | None:
    """Their addresses, or None for all, also those that join later."""
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except (TimeoutError, OSError) as error:
        raise Mo3Error(
            "the scheduler has no worker. Start one with `dask worker ADDRESS`."
        ) from error
    # A nameless copy travels as code, so it also runs where mo3 is missing.
    probe = FunctionType(missing_packages.__code__, {"__name__": "__main__"}, "probe")
    answers = client.run(probe, packages, on_error="ignore")
    names = client.run(lambda dask_worker: dask_worker.name, on_error="ignore")
    faults = [_fault(names.get(address), address, x) for address, x in answers.items() if x]
    if faults and len(faults) == len(answers):
        raise Mo3Error(" ".join(faults))
    for fault in faults:
        warn(f"{fault} It is left out.")
    return [address for address, missing in answers.items() if not missing] if faults else None


def _fault(name: object, address: str, missing: list[str]) -> str:
    return f"the worker {name} ({address}) lacks {', '.join(missing)}. Install that there."


@cache
def _missing_here(packages: tuple[tuple[str, str], ...]) -> list[str]:
    return missing_packages(dict(packages))


def _perform_there(task: Task) -> Outcome:
    from distributed import get_worker

    if missing := _missing_here(tuple(task.point.packages.items())):
        return Outcome(error=_fault(get_worker().name, get_worker().address, missing))
    return perform(task)
