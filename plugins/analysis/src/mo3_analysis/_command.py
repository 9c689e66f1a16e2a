"""`mo3 stats`."""

import json
from pathlib import Path
from typing import Any

import click

from mo3_analysis._base import Options
from mo3_analysis._measure import measure
from mo3core import InputError, located
from mo3core.commands import checked_flags, flags_for, with_trace

_ROWS = {
    "Motion": {
        "mean_speed": ("mean speed", "m/s"),
        "speed_violations": ("above the speed limit", "%"),
        "acceleration_violations": ("above the acceleration limit", "%"),
        "turn_violations": ("above the turn limit", "%"),
        "pitch_violations": ("above the pitch limit", "%"),
        "bounces": ("samples at the boundary", ""),
    },
    "Groups and space": {
        "mean_group_distance": ("mean distance within groups", "m"),
        "mean_distance": ("mean distance overall", "m"),
        "forced_share": ("Forced", "%"),
        "coverage": ("cells visited", "%"),
        "density_peak": ("densest cell over the mean", ""),
    },
    "Avoidance, at {min_distance:g} m": {
        "collision_risk": ("at risk of collision", "%"),
        "near_misses": ("near misses", ""),
        "too_close_share": ("too close to another", "%"),
        "obstacle_entries": ("entries into obstacles", ""),
        "obstacle_share": ("inside obstacles", "%"),
    },
    "Links, at {range:g} m": {
        "mean_degree": ("mean degree", ""),
        "mean_partitions": ("mean partitions", ""),
        "links": ("links", ""),
        "mean_link_duration": ("mean link duration", "s"),
        "link_breaks": ("links that began and broke", ""),
        "mean_time_to_link_break": ("their mean duration", "s"),
        "contact_times": ("contact time, quartiles", "s"),
        "inter_contact_times": ("inter-contact time, quartiles", "s"),
    },
}


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with the distributions too.")
@flags_for(Options)
@with_trace
def stats(trace: Any, source: Path, as_json: bool, **flags: Any) -> None:
    """Measure a trace: limits, groups, near misses and radio links."""
    from tqdm import tqdm

    options = checked_flags(Options, flags)
    if "events" in options and Path(options["events"]).resolve() == source.resolve():
        raise InputError("this is the trace. Choose another name.", key="--events")
    form = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with (
        located(file=source),
        tqdm(bar_format=form, delay=0.5, leave=False, disable=None) as bar,
    ):
        bar.total = (trace.span[1] - trace.span[0]) * (1 + 1e-9)  # The sum may round up.
        found = measure(trace, progress=bar.update, **options)
    if as_json:
        click.echo(json.dumps(found, allow_nan=False))
        return
    click.echo(
        f"{source}: {found['nodes']:,} nodes, {found['samples']:,} samples, {found['duration']:g} s"
    )
    for title, rows in _ROWS.items():
        if rows.keys() <= found.keys():
            click.echo(f"\n{title.format_map(found)}")
            for name, (label, unit) in rows.items():
                click.echo(f"  {label:32}{_shown(found[name], unit)}")
    about = trace.scenario
    if "limits" not in about and found["speed_violations"] is None:
        click.echo(
            "\nThe trace has no limits. Give them with --max-speed, --max-turn-rate and so on."
        )
    elif about.get("sample_period", 0) > about.get("dt", 1e99) * (1 + 1e-9):
        click.echo("\nNot every step is sampled: brief violations are missed, and corners are cut.")


def _shown(value: Any, unit: str) -> str:
    if value is None:
        return "-"
    if isinstance(value, dict):
        return " / ".join(f"{value['percentiles'][x]:.4g}" for x in ("25", "50", "75")) + f" {unit}"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value * (100 if unit == '%' else 1):.5g} {unit}".rstrip()
