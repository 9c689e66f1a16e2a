"""Room for what a kernel finds, where the amount is not known beforehand."""

from collections.abc import Callable
from typing import Any

from mo3core.kernels import compiled


class Capacity:
    """The kernel writes what fits, and counts all that it finds in its job's array `count`."""

    def __init__(self) -> None:
        self._spare = 1024

    def run(
        self, kernel: Callable[[Any], None], job_for: Callable[[int], Any], least: int = 0
    ) -> Any:
        """The job after a run in which all fitted. `job_for` makes a fresh one of a capacity."""
        while True:
            job = job_for(capacity := least + self._spare)
            compiled(kernel, job)(job)
            if job.count.max() <= capacity:
                return job
            self._spare = 2 * (int(job.count.max()) - least)
