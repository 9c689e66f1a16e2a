"""Trying every event before the run, so that none fails in the middle of it."""

import warnings
from collections.abc import Iterator

import attrs

from mo3core._basics.errors import Mo3Warning, located, warn
from mo3core._contract.extras import Extras
from mo3core._engine.changes.rewiring import rewire
from mo3core._engine.setup.build import steps_for
from mo3core._engine.setup.wiring import Wiring, wire
from mo3core._engine.stepping.state import STEP
from mo3core._scenario.events import EventConfig


@attrs.frozen
class Outlook:
    """What events will add to the trace, and what it must therefore have from the start."""

    has_absences: bool = False
    extras: Extras = attrs.Factory(Extras)


def stages(real: Wiring) -> Iterator[tuple[EventConfig | None, Wiring]]:
    """A run of its own, in which no node moves: at its start, and after each event."""
    scenario = real.scenario
    trial = wire(scenario, real.preparer.uses, real.seed, keeps_goals=False, may_rest=None)
    yield None, trial
    for event, cast in scenario._stages:
        given = event.given
        is_first = not (given.when or given.after or given.delay or scenario.warmup)
        trial.engine.cursor[STEP] = max(steps_for(given.at or 0, scenario.dt), not is_first)
        with located(f"{event.key}.set"):
            trial = rewire(trial, cast, by_event=True, is_trial=True)
        yield event, trial


def try_events(real: Wiring) -> Outlook:
    known, news = set[str](), []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Mo3Warning)
        for event, trial in stages(real):
            texts = [str(each.message) for each in caught if each.category is Mo3Warning]
            fresh = [text for text in dict.fromkeys(texts) if text not in known]
            news += [f"after {event.label}: {text}" for text in fresh] if event else []
            known.update(texts)
            outlook = Outlook(trial.engine.presence.varies, trial.preparer.extras)
    for text in news:
        warn(text)
    return outlook
