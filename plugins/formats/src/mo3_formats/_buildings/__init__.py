"""A trace's obstacles, for radio simulators. Shapely is imported only when they are written."""

from pathlib import Path

import attrs
import numpy as np

from mo3_formats._projection import about
from mo3_formats._quoting import for_cpp, for_xml
from mo3_formats._side_files import write_header
from mo3_formats._waypoints.export import Shifted
from mo3core import InputError, Trace, parameter
from mo3core.files import render_rows

_LOADER = Path(__file__).with_name("mo3-buildings.h")
_USUAL_HEIGHT = 20.0  # m


@attrs.frozen
class _Buildings(Shifted):
    reads_once = True

    def check(self, trace: Trace) -> None:
        if not trace.obstacles:
            raise InputError(
                "the trace has no obstacles. Write this from a scenario that has some, or its .npz."
            )


@attrs.frozen
class _Solids(_Buildings):
    wall_height: float | None = parameter(
        None,
        "For obstacles that have no top. Default: up to the ceiling, or 20 in 2D.",
        unit="m",
        above=0,
    )

    def roof(self, trace: Trace) -> float:
        """The z at which an obstacle without a top ends."""
        floor, ceiling = trace.area.z or (0.0, _USUAL_HEIGHT)
        return ceiling if self.wall_height is None else floor + self.wall_height


@attrs.frozen
class SumoPolygons(_Buildings):
    """The obstacles as SUMO polygons, for Veins and Artery."""

    name = "sumo-polygons"
    endings = (".poly.xml",)
    yields_name = True

    in_metres: bool = parameter(
        False, "Write the polygons of a map in the trace's metres, and not in degrees."
    )

    def write(self, trace: Trace, path: Path) -> str:
        from mo3_formats._buildings.solids import footprint, without_holes

        # SUMO has metres of its own for a map, and brings degrees into them.
        origin = None if self.in_metres or any(self.shift) else trace.scenario.get("origin")
        projection, geo = about(origin) if origin else None, ' geo="1"' if origin else ""

        with path.open("w", encoding="utf-8", newline="\n") as file:
            file.write('<?xml version="1.0" encoding="UTF-8"?>\n<additional>\n')
            for index, each in enumerate(trace.obstacles):
                notes = {"name": each.name, "height": each.levels[1]}
                params = "".join(
                    f"<param key={for_xml(key)} value={for_xml(str(value))}/>"
                    for key, value in notes.items()
                    if value not in (None, float("inf"))
                )
                for part, ring in enumerate(without_holes(footprint(each, self.shift))):
                    form, columns = "{:6},{:6} ", ring.T.tolist()
                    if projection:
                        form, columns = "{:10},{:10} ", projection(*columns, inverse=True)
                    shape = render_rows(form, columns).decode().strip()
                    file.write(
                        f'  <poly id="building{index}.{part}" type="building" color="200,200,200" '
                        f'fill="1"{geo} shape="{shape}">{params}</poly>\n'
                    )
            file.write("</additional>\n")
        advice = f"SUMO, for Veins: <additional-files value={for_xml(path.name)}/>"
        note = "It is in degrees. For the trace's own metres, add --in-metres."
        return f"{advice}\n{note}" if geo else advice


@attrs.frozen
class Ns3Buildings(_Solids):
    """The obstacles as boxes for ns-3, with a header file that loads them."""

    name = "ns3-buildings"
    endings = (".ns3_buildings",)
    yields_name = True

    box_error: float = parameter(
        0.5, "How far the boxes may fall short of a wall that is askew.", unit="m", at_least=0.01
    )

    def write(self, trace: Trace, path: Path) -> str:
        from mo3_formats._buildings.boxes import boxes_within
        from mo3_formats._buildings.solids import solids_of

        boxes = boxes_within(solids_of(trace, self.shift, self.roof(trace)), self.box_error)
        head = b"x_min,x_max,y_min,y_max,z_min,z_max\n"
        path.write_bytes(head + render_rows(",".join(["{:9}"] * 6) + "\n", list(boxes.T)))
        write_header(_LOADER, path)
        return (
            f'ns-3: #include "{_LOADER.name}"  // written beside it\n'
            f"      mo3::InstallBuildings({for_cpp(path.name)}, nodes);  // after the movement\n"
            f"      // {len(boxes):,} boxes, up to {self.box_error:g} m within walls that are askew"
        )


@attrs.frozen
class SionnaScene(_Solids):
    """The obstacles and the ground as a Sionna RT scene, with two meshes beside it."""

    name = "sionna"
    endings = (".sionna.xml",)
    yields_name = True

    def write(self, trace: Trace, path: Path) -> str:
        from mo3_formats._buildings.meshes import write_scene
        from mo3_formats._buildings.solids import solids_of

        solids = solids_of(trace, self.shift, self.roof(trace))
        write_scene(
            path, solids, *(x + np.append(self.shift, 0) for x in (trace.area.low, trace.area.high))
        )
        return f"Sionna RT: scene = sionna.rt.load_scene({path.name!r})"
