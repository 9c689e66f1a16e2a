"""BonnMotion's settings, a .params file, as the text of a scenario."""

from collections.abc import Callable
from pathlib import Path

from mo3_formats._settings import disaster, groups, individuals
from mo3_formats._settings.draft import Draft
from mo3_formats._settings.params import Params
from mo3core import suggestion

MODELS: dict[str, Callable[[Params, Draft], None]] = {
    "Boundless": individuals.boundless,
    "Column": groups.column,
    "DisasterArea": disaster.disaster_area,
    "GaussMarkov": individuals.gauss_markov,
    "ManhattanGrid": individuals.manhattan,
    "Nomadic": groups.nomadic,
    "ProbRandomWalk": individuals.markov_walk,
    "Pursue": groups.pursue,
    "RandomDirection": individuals.random_direction,
    "RandomWalk": individuals.random_walk,
    "RandomWaypoint": individuals.random_waypoint,
    "RPGM": groups.rpgm,
    "SLAW": individuals.slaw,
    "SMOOTH": individuals.smooth,
    "SteadyStateRandomWaypoint": individuals.steady_state,
    "SWIM": individuals.swim,
    "TLW": individuals.levy_walk,
}


def scenario_for(file: Path) -> str:
    params = Params(file)
    line = params.line("model")
    name = next((x for x in MODELS if x.lower() == line.text.lower()), None)
    if name is None:
        raise line.error(
            f"mo3 has no counterpart of the model '{line.text[:40]}'. "
            f"{suggestion(line.text, MODELS)} To use its movement as it is, see replay-im."
        )
    draft = Draft(params, name)
    MODELS[name](params, draft)
    return draft.finish()
