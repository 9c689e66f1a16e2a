"""Made-up OpenStreetMap files, from shapes in metres."""

import itertools
from xml.sax.saxutils import quoteattr

import numpy as np
import pyproj

ORIGIN = (-30.0, 40.0)


class Town:
    """Ways meet where they have a point in common."""

    def __init__(self):
        self.nodes, self.ways, self.relations = {}, [], []

    def way(self, *points, **tags):
        """In tags, `__` stands for a colon."""
        ids = [self.nodes.setdefault(tuple(x), len(self.nodes) + 1) for x in points]
        self.ways.append((ids, tags))
        return len(self.ways)

    def street(self, *points, highway="residential", **tags):
        return self.way(*points, highway=highway, **tags)

    def house(self, west, south, east, north, **tags):
        corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
        return self.way(*corners, **{"building": "yes"} | tags)

    def relation(self, ways, **tags):
        self.relations.append((ways, {"type": "multipolygon"} | tags))

    def text(self, missing=()):
        projection = pyproj.Proj(proj="aeqd", lon_0=ORIGIN[0], lat_0=ORIGIN[1], ellps="WGS84")
        degrees = zip(*projection(*np.array([*self.nodes], float).T, inverse=True), strict=True)
        lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
        for (point, number), (lon, lat) in zip(self.nodes.items(), degrees, strict=True):
            if point not in missing:
                lines.append(f'<node id="{number}" lat="{lat:.7f}" lon="{lon:.7f}"/>')
        for kind, form, each in (
            ("way", '<nd ref="{}"/>', self.ways),
            ("relation", '<member type="way" ref="{}" role=""/>', self.relations),
        ):
            for number, (refs, tags) in enumerate(each, 1):
                inner = [form.format(ref) for ref in refs]
                for key, value in tags.items():
                    inner.append(f'<tag k="{key.replace("__", ":")}" v={quoteattr(str(value))}/>')
                lines.append(f'<{kind} id="{number}">{"".join(inner)}</{kind}>')
        return "\n".join([*lines, "</osm>", ""])

    def saved(self, folder, name="town.osm", **keys):
        (folder / name).write_text(self.text(**keys), "utf-8")
        return folder / name


def crooked_grid(blocks, seed=0, *, houses=2, one_way=0.2, side=80):
    """Each side of a block is one bent street. Every other house has the shape of an L."""
    town, random = Town(), np.random.default_rng(seed)
    shape = (blocks + 1, blocks + 1)
    crossing = side * (
        np.stack(np.indices(shape), -1) + 0.2 + random.uniform(-0.1, 0.1, (*shape, 2))
    )
    for start, step in itertools.product(np.ndindex(shape), [(1, 0), (0, 1)]):
        end = start[0] + step[0], start[1] + step[1]
        if max(end) <= blocks:
            points = np.linspace(crossing[start], crossing[end], 4)
            points[1:-1] += random.uniform(-1.5, 1.5, (2, 2))
            oneway = random.choice(["yes", "-1"]) if random.random() < one_way else "no"
            limit = random.choice([20, 30, 50])
            town.street(*points.round(2).tolist(), oneway=oneway, maxspeed=limit)
    for (column, row), number in itertools.product(np.ndindex(blocks, blocks), range(houses)):
        width = 0.7 * side / houses
        x, y = side * (column + 0.35) + number * width, side * (row + 0.35)
        east, north = x + 0.9 * width, y + 0.7 * side
        if number % 2:
            corners = [
                (x, y),
                (east, y),
                (east, y + 15),
                (x + 9, y + 15),
                (x + 9, north),
                (x, north),
            ]
            town.way(*corners, corners[0], building="house", building__levels=3)
        else:
            town.house(x, y, east, north)
    return town
