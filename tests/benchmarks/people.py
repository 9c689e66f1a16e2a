"""crowd-ca and walking groups beside measurements of real people. It needs the shared files."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import tomli

import mo3core
from mo3_maps._new_scenario import scenario_for
from support import ROOT, SHARED

sys.path.append(str(ROOT / "plugins/lookahead-ca/tests"))
import experiments

SEEDS = range(101, 106)  # none of which was used to fit the rule


def _reference():
    return json.loads((SHARED / "reference/crowds.json").read_text("utf-8"))


def _spread(values):
    return f"{np.mean(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def exits():
    reference = _reference()
    for run in reference["exits"]:
        geometry, width = run["geometry"], run["geometry"]["exit_width"]
        traces = (
            experiments.simulate(reference["layouts"], geometry, run["people"], x) for x in SEEDS
        )
        flow, at_a_wall, nearest = np.transpose([experiments.at_the_exit(x, width) for x in traces])
        print(
            f"{width} m: flow {_spread(flow)}, real {run['specific_flow']['value']}; "
            f"at a wall {at_a_wall.mean():.1%}; nearest {_spread(nearest)}, "
            f"real {run['queue_nearest_neighbour']['50%']}"
        )


def corridors():
    reference = _reference()
    runs = reference["corridor"]["points"]
    real = np.transpose([(run["density"], run["speed"]) for run in runs])
    for run in runs:
        geometry = run | {"layout": "corridor"}
        traces = (
            experiments.simulate(reference["layouts"], geometry, run["people"], x) for x in SEEDS
        )
        density, speed = np.transpose([experiments.in_the_corridor(x) for x in traces])
        print(
            f"gate {run['gate_width']} m, exit {run['exit_width']} m: density {_spread(density)}, "
            f"real {run['density']}; speed {speed.mean():.2f}, real at that density "
            f"{np.interp(density, *real).mean():.2f}"
        )


def company():
    """What `mo3 new-scenario` writes: for floors as crowded as the two scenes, and for maps."""
    with tempfile.TemporaryDirectory() as folder:
        files = {x: SHARED / "samples/maps" / x for x in ("campus.wkt", "neukoelln.osm")}
        for name, (x, y) in {"pavement": (130, 7.6), "square": (32, 32)}.items():
            files[name] = Path(folder, f"{name}.wkt")
            files[name].write_text(f"POLYGON ((0 0, {x} 0, {x} {y}, 0 {y}, 0 0))")
        for name, file in files.items():
            keys = tomli.loads(scenario_for(file))
            for each in keys["nodes"] if name == "square" else ():
                each["count"] *= 4
            found = experiments.of_groups(mo3core.simulate(mo3core.Scenario.from_dict(keys)))
            print(name, ", ".join(f"{key} {value:.2f}" for key, value in found.items()))


BENCHMARKS = [exits, corridors, company] if SHARED.exists() else []
