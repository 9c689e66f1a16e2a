"""Runs the benchmarks named on the command line, or all. A missed target is printed, not raised."""

import importlib
import sys
import warnings
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))  # for `support`

MODULES = (
    "jobs",
    "engine",
    "start",
    "buildings",
    "ways",
    "maps",
    "crowds_beside_orca",
    "people",
    "working_day",
    "cars_beside_sumo",
    "exports",
    "growth",
    "watching",
    "sweeps",
    "driving",
    "changes",
    "kit",
)
BENCHMARKS = {job.__name__: job for x in MODULES for job in importlib.import_module(x).BENCHMARKS}

if __name__ == "__main__":
    warnings.filterwarnings("ignore", "there is no bounds rule")
    warnings.filterwarnings("ignore", ".*read as far as it is sound")
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {unknown.pop()}. Choose from: {', '.join(BENCHMARKS)}.")
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
