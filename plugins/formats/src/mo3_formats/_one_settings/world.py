"""The ONE's world, and where its maps lie in it."""

import re
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mo3_formats._drafting import Given, Table, Tables
from mo3_formats._one_settings.properties import Settings
from mo3core import InputError
from mo3core.files import data_lines
from mo3core.kernels import Floats

_MOST_FILES = 1000
_POINT = re.compile(r"[(,]\s*([-+.\d][^\s,()]*)\s+([-+.\d][^\s,()]*)")
_TURNED = "Here y points up, so a point of the ONE is at its world's height less y."
_EDGE = 1.0  # m between a map and the area's edge


def shapes_in(file: str) -> list[Floats]:
    """The points of each geometry in a WKT file."""
    shapes: list[list[Any]] = []
    text, first = "", None
    for line in data_lines(Path(file), "#"):
        text, first = f"{text} {line.text}", first or line
        if 0 < text.count("(") <= text.count(")"):
            shapes.append([[first.value(x) for x in point] for point in _POINT.findall(text)])
            text, first = "", None
    if not any(shapes):
        raise InputError("it holds no point. Give a WKT file.", file=Path(file))
    return [np.array(points) for points in shapes if points]


class World:
    """The ONE's y points down, and ours up. So a map keeps its north, and other points turn."""

    def __init__(self, settings: Settings, draft: Tables) -> None:
        self._settings, self._draft = settings, draft
        self._size = settings.numbers("MovementModel.worldSize", 2)
        width, height = self._size.value
        draft.area = {
            "x": Given([0, width], self._size.keys),
            "y": Given([0, height], self._size.keys),
        }

    def point(self, given: Given) -> Given:
        self._draft.differs(_TURNED)
        return Given([given.value[0], self._size.value[1] - given.value[1]], given.keys)

    @cached_property
    def _files(self) -> list[Given]:
        count = self._settings.whole("MapBasedMovement.nrofMapFiles", most=_MOST_FILES)
        if not count:
            raise self._settings.line("MapBasedMovement.nrofMapFiles").error("give at least 1.")
        return [self._settings.path(f"MapBasedMovement.mapFile{n + 1}") for n in range(count)]

    @cached_property
    def _shapes(self) -> list[list[Floats]]:
        return [shapes_in(each.value) for each in self._files]

    @cached_property
    def shift(self) -> list[float]:
        """The ONE puts the maps' north-west corner at its (0, 0)."""
        points = np.vstack([shape for own in self._shapes for shape in own])
        if (np.ptp(points, axis=0) > self._size.value).any():
            width, height = np.ceil(np.ptp(points, axis=0))
            message = f"the maps need a world of {width:.0f}, {height:.0f}. Raise worldSize."
            raise self._settings.line("MovementModel.worldSize").error(message)
        self._draft.differs(_TURNED)
        self._draft.differs(f"Maps lie {_EDGE:g} m further east and north, off the edge.")
        width, height = self._size.value
        sizes = {"x": width + 2 * _EDGE, "y": height + 2 * _EDGE}
        self._draft.area = {axis: Given([0, x], self._size.keys) for axis, x in sizes.items()}
        west, north = points[:, 0].min(), points[:, 1].max()
        return [round(_EDGE - west, 3), round(_EDGE + height - north, 3)]

    @property
    def mean_edge(self) -> float:
        edges = [np.diff(shape, axis=0) for own in self._shapes for shape in own]
        return float(np.linalg.norm(np.vstack([*edges, [1, 0]]), axis=1).mean())

    def files(self, group: str) -> Given:
        """Those that a group may use."""
        numbers = self._settings.numbers(f"{group}.okMaps", None, *range(1, len(self._files) + 1))
        if unknown := [x for x in numbers.value if x not in range(1, len(self._files) + 1)]:
            message = f"there is no map file {unknown[0]:g}. Give 1 to {len(self._files)}."
            raise self._settings.line(f"{group}.okMaps").error(message)
        names = [self._files[int(x) - 1].value for x in numbers.value]
        keys = "MapBasedMovement.mapFile", *numbers.keys
        return Given(names[0] if len(names) == 1 else names, keys)

    def streets(self, group: str) -> Table:
        return {"file": self.files(group), "shift": self.shift, "side": "middle"}

    def vertices(self) -> str:
        """The file with the most points, which stands for all."""
        counts = [sum(map(len, own)) for own in self._shapes]
        return str(self._files[int(np.argmax(counts))].value)
