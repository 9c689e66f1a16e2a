"""Trying every event before the run, so that none fails in the middle of it."""

import warnings

import attrs

from mo3core._basics.errors import Mo3Warning, located, warn
from mo3core._contract.extras import Extras
from mo3core._engine.changes.rewiring import rewire
from mo3core._engine.setup.build import steps_for
from mo3core._engine.setup.wiring import Wiring, wire
from mo3core._engine.stepping.state import STEP


@attrs.frozen
class Outlook:
    """What events will add to the trace, and what it must therefore have from the start."""

    has_absences: bool = False
    extras: Extras = attrs.Factory(Extras)


def try_events(real: Wiring) -> Outlook:
    """On a run of its own, in which no node moves."""
    scenario = real.scenario
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Mo3Warning)
        trial = wire(scenario, real.preparer.uses, real.seed, keeps_goals=False, may_rest=None)
        known, news = {str(each.message) for each in caught}, []
        for event, cast in scenario._stages:
            given = event.given
            is_first = not (given.when or given.after or given.delay or scenario.warmup)
            trial.engine.cursor[STEP] = max(steps_for(given.at or 0, scenario.dt), not is_first)
            with located(f"{event.key}.set"):
                trial = rewire(trial, cast, by_event=True, is_trial=True)
            texts = [str(each.message) for each in caught if each.category is Mo3Warning]
            news += [f"after {event.label}: {x}" for x in dict.fromkeys(texts) if x not in known]
            known.update(texts)
    for text in news:
        warn(text)
    return Outlook(trial.engine.presence.varies, trial.preparer.extras)
