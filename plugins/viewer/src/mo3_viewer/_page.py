"""The page, with as much of a trace as it can hold."""

import json
from pathlib import Path
from string import Template

from mo3_viewer._choice import shown_ids
from mo3_viewer._goals import NoGoalsError, goals_of
from mo3_viewer._samples import packed, samples_of, totals_of
from mo3_viewer._scene import scene_of
from mo3_viewer._settings import Settings
from mo3core import InputError, Trace

_PAGE = Path(__file__).with_name("page")
_SCRIPTS = (  # Each uses only those before it while the page loads.
    *("trace", "sight", "radio", "goals", "figures"),
    *("camera", "pen", "backdrop", "bodies", "draw"),
    *("clock", "view", "finding", "svg", "saving", "panels", "pointer", "keys", "start"),
)
_MOST_FRAMES = 20_000
_MOST_NODE_FRAMES = 1_200_000
_MOST_SUMMED = 200_000_000  # node-samples
_MARKS = {"starts": "<i4", "time": "<f8", "trip": "<i4", "via": "<f4", "goal": "<f4"}


def page_for(trace: Trace, title: str, settings: Settings) -> tuple[str, str]:
    """The page, and a sentence on what it leaves out."""
    if not (trace.sample_count and trace.node_count):
        raise InputError("the trace is empty, so there is nothing to play.")
    ids, (start, end) = shown_ids(trace, settings.stations), trace.span
    count = len(ids)
    frames = min(_MOST_NODE_FRAMES // count, _MOST_FRAMES)
    notes, shown = [], trace
    if trace.sample_count > frames:
        shown = trace.resample(period := (end - start) / (frames - 1))
        notes.append(f"{frames:,} of {trace.sample_count:,} samples, {period:.3g} s apart")
    if count < trace.node_count:
        whose = " of each set" * (len(trace.node_sets) > 1)
        notes.append(f"{count:,} of {trace.node_count:,} nodes, the first{whose}")
    data, time, ends = samples_of(shown, ids, notes)
    data |= scene_of(trace, ids, settings)
    is_summed = trace.sample_count * trace.node_count <= _MOST_SUMMED
    data["totals"] = packed(totals_of(trace if is_summed else shown, ids), "<f8")
    note = f"Thinned to {'; '.join(notes)}." if notes else ""
    try:
        marks = goals_of(trace, ids, time, ends, settings.goals)
        data["goals"] = marks and {k: packed(x, _MARKS[k]) for k, x in marks.items()}
    except NoGoalsError as reason:
        note = f"{note} Goals are left out: {reason}.".strip()
    data |= {"title": title, "note": note}
    # With no "<" left, nothing in the data can end its script element.
    text = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    page = Template((_PAGE / "index.html").read_text("utf-8")).substitute(
        style=(_PAGE / "style.css").read_text("utf-8"),
        script="\n".join((_PAGE / f"{name}.js").read_text("utf-8") for name in _SCRIPTS),
        data=text,
    )
    return page, note
