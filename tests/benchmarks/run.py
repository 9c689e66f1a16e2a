"""Runs the benchmarks named on the command line, or all. A missed target is printed, not raised."""

import sys
import warnings

import buildings
import engine
import exports
import sweeps
import watching

BENCHMARKS = {
    job.__name__: job
    for module in (engine, exports, watching, sweeps, buildings)
    for job in module.BENCHMARKS
}

if __name__ == "__main__":
    warnings.filterwarnings("ignore", "there is no bounds rule")
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {unknown.pop()}. Choose from: {', '.join(BENCHMARKS)}.")
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
