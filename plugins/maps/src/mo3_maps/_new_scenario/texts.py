"""The pieces of text that scenarios for maps are made of."""

import warnings
from pathlib import Path
from string import Template
from typing import Any

import attrs
import numpy as np
import tomli
import tomli_w

from mo3core import InputError, Mo3Warning, Scenario, Simulation
from mo3core.geometry import ObstacleFile
from mo3core.kernels import Floats

MARGIN = 10.0  # m about the map


@attrs.frozen(eq=False)
class Town:
    source: ObstacleFile
    corners: Floats
    buildings: dict[str, Any] | None  # further keys of their table
    shift: Floats = attrs.Factory(lambda: np.zeros(2))

    def place(self) -> str:
        walls = "" if self.buildings is None else obstacles_of(self.source, self.buildings)
        return area_of(self.corners) + walls

    def streets(self) -> str:
        shift = f"\nshift = {self.shift.astype(int).tolist()}"
        return file_keys(self.source) + shift * bool(self.shift.any())


def refusal(text: str) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Mo3Warning)
        try:
            Simulation(Scenario.from_dict(tomli.loads(text)))
        except InputError as error:
            return error.message
    return ""


def part_of(name: str, **values: object) -> str:
    text = Path(__file__).with_name(f"{name}.toml.txt").read_text("utf-8")
    return Template(text).substitute(values)


def head_of(source: ObstacleFile, times: str = "duration = 600\ndt = 0.1") -> str:
    name = "".join(x for x in source.file.name if x.isprintable())
    origin = (
        f"origin = {list(source.origin)}  # the longitude and latitude of (0, 0)\n"
        if source.origin
        else ""
    )
    return f"# Movement in {name}.\n{times}\nseed = 1\n{origin}"


def area_of(corners: Floats) -> str:
    """Simulators want no negative positions, so an edge at 0 stays there."""
    low = np.floor(corners[0] + 0.5)
    low = np.where(low >= 0, np.maximum(low - MARGIN, 0), low - MARGIN)
    x, y = np.transpose([low, np.ceil(corners[1]) + MARGIN]).astype(int).tolist()
    return f"\n[area]\nx = {x}\ny = {y}\n"


def obstacles_of(source: ObstacleFile, keys: dict[str, Any]) -> str:
    return f"\n[[obstacles]]\n{file_keys(source)}\n{tomli_w.dumps(keys)}"


def file_keys(source: ObstacleFile) -> str:
    units = {} if source.geographic is None else {"geographic": source.geographic}
    return tomli_w.dumps({"file": str(source.file), **units}).strip()
