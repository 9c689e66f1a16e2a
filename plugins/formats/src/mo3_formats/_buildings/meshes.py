"""Prisms as triangle meshes, in a Mitsuba scene as Sionna RT loads it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from mo3_formats._buildings.solids import Solid
from mo3_formats._quoting import for_xml
from mo3core.kernels import Floats

_SCENE = """<?xml version="1.0" encoding="UTF-8"?>
<scene version="2.1.0">
  <bsdf type="itu-radio-material" id="concrete">
    <string name="type" value="concrete"/>
    <float name="thickness" value="0.2"/>
  </bsdf>
{}</scene>
"""
_SHAPE = """  <shape type="ply" id="mesh-{}">
    <string name="filename" value={}/>
    <boolean name="face_normals" value="true"/>
    <ref name="bsdf" id="concrete"/>
  </shape>
"""
_PLY = """ply
format binary_little_endian 1.0
element vertex {}
property float x
property float y
property float z
element face {}
property list uchar int vertex_indices
end_header
"""


def write_scene(path: Path, solids: Sequence[Solid], low: Floats, high: Floats) -> None:
    """The ground spans the area from `low` to `high`, and all the solids."""
    walls = np.concatenate([faces for each in solids for faces in _triangles(each, low[2])])
    west, south, _ = np.minimum(low, walls.min(axis=(0, 1)))
    east, north, _ = np.maximum(high, walls.max(axis=(0, 1)))
    ground = _fan(np.array([[west, south], [east, south], [east, north], [west, north]]), low[2])
    # Mitsuba takes $ for a variable, and may not open a name that is not ASCII.
    stem = "".join(
        x if x.isascii() and (x.isalnum() or x in " ._-") else f"%{ord(x):x}" for x in path.stem
    )
    shapes = ""
    for name, triangles in (("buildings", walls), ("ground", ground)):
        _write_mesh(mesh := path.with_name(f"{stem}.{name}.ply"), triangles)
        shapes += _SHAPE.format(name, for_xml(mesh.name))
    path.write_text(_SCENE.format(shapes), "utf-8", newline="\n")


def _at(ring: Floats, level: float) -> Floats:
    return np.column_stack([ring, np.full(len(ring), level)])


def _fan(ring: Floats, level: float) -> Floats:
    corners = _at(ring, level)
    return np.stack([np.tile(corners[0], (len(ring) - 2, 1)), corners[1:-1], corners[2:]], axis=1)


def _triangles(solid: Solid, floor: float) -> Iterator[Floats]:
    """(count, 3, 3), anticlockwise as seen from outside."""
    for ring in solid.outline.outlines():
        low, high = _at(ring, solid.bottom), _at(ring, solid.top)
        next_low, next_high = np.roll(low, -1, axis=0), np.roll(high, -1, axis=0)
        yield np.stack([low, next_low, next_high], axis=1)
        yield np.stack([low, next_high, high], axis=1)
    for ring in solid.outline.convex_parts():
        yield _fan(ring, solid.top)
        if solid.bottom > floor:
            yield _fan(ring[::-1], solid.bottom)


def _write_mesh(path: Path, triangles: Floats) -> None:
    """Triangles share their corners, by which Sionna finds the edges that diffract."""
    corners, index = np.unique(triangles.astype("<f4").reshape(-1, 3), axis=0, return_inverse=True)
    index = index.reshape(-1, 3)
    index = index[(index != np.roll(index, 1, axis=1)).all(axis=1)]
    faces = np.zeros(len(index), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"], faces["corners"] = 3, index
    head = _PLY.format(len(corners), len(faces)).encode()
    path.write_bytes(head + corners.tobytes() + faces.tobytes())
