"""Records what the installed mo3 promises, into a release's folder.

    python tests/released/record.py FOLDER         once, with that release installed
    python tests/released/record.py FOLDER RUN...  after correcting a wrong result in these runs

The second form writes beside the released traces, which stay. See docs/developing.md.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
from runs import arrays_of, scenario_tables
from surface import describe


def record_release(release):
    with (release / "surface.json").open("x", encoding="utf-8") as file:
        lines = [f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in describe().items()]
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
    arrays = {
        f"{run}/{name}": values
        for run, table in scenario_tables(release).items()
        for name, values in arrays_of(table, release).items()
    }
    np.savez_compressed(release / "traces.npz", **arrays)


def record_correction(release, run):
    arrays = arrays_of(scenario_tables(release)[run], release)
    named = {f"{run}/{name}": values for name, values in arrays.items()}
    np.savez_compressed(release / f"corrected-{run}.npz", **named)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "there is no bounds rule")
    release, corrected = Path(sys.argv[1]), sys.argv[2:]
    if not corrected:
        record_release(release)
    for run in corrected:
        record_correction(release, run)
