"""The people of a scenario: alone and in company, in the shares and at the paces of real ones."""

import json

_IN_PAIRS, _IN_THREES = 0.46, 0.15  # of all people
_BODY = 'size = 0.4\nlimits = { max_speed = 2, max_acceleration = 3, max_turn_rate = "360 deg" }'
_SPEEDS = {True: [1.0, 1.6], False: [0.9, 1.4]}  # m/s, alone and in company
_OFFSETS = {"pairs": [[0, 0.75]], "families": [[0, 0.75], [0, -0.75]]}


def people(count: int, model: str) -> str:
    """Their node sets and rules. `model` has the lines of their individual rule, but its speed."""
    pairs, families = 2 * round(_IN_PAIRS * count / 2), 3 * round(_IN_THREES * count / 3)
    counts = {"walkers": count - pairs - families, "pairs": pairs, "families": families}
    names = [name for name, size in counts.items() if size]
    tables = [f'[[nodes]]\nname = "{name}"\ncount = {counts[name]}\n{_BODY}' for name in names]
    for is_alone, speed in _SPEEDS.items():
        if own := [name for name in names if (name == "walkers") == is_alone]:
            tables.append(f"[[rules]]\n{model}\nnodes = {json.dumps(own)}\nspeed = {speed}")
    tables += [
        f'[[rules]]\nuse = "mo3-formation-cm:formation-cm"\nnodes = ["{name}"]\n'
        f"offsets = {offsets}\nspread = 0.1\ncompany = true"
        for name, offsets in _OFFSETS.items()
        if counts[name]
    ]
    return "".join(f"\n{table}\n" for table in tables)
