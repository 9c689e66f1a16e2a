"""Waypoints for ns-3's WaypointMobilityModel, with the header that loads them."""

import warnings
from pathlib import Path

import attrs

from mo3_formats._presence import beside, with_stays, write_stays
from mo3_formats._quoting import for_cpp
from mo3_formats._side_files import write_header
from mo3_formats._waypoints.export import WaypointExport, walls_advice
from mo3core import Mo3Warning, Trace, open_trace
from mo3core.files import render_rows

LOADER = Path(__file__).with_name("mo3-waypoints.h")


@attrs.frozen
class Ns3(WaypointExport):
    """Waypoints for ns-3, in 2D or 3D, with a header file that loads them."""

    name = "ns3"
    endings = (".ns3.csv",)

    def read(self, path: Path) -> Trace:
        with warnings.catch_warnings():
            # These are always metres and seconds, so no option for reading is in doubt.
            warnings.filterwarnings("ignore", ".* --read ", Mo3Warning)
            with open_trace(path, format="csv") as trace:
                return with_stays(trace, path)

    def write(self, trace: Trace, path: Path) -> str:
        template = "{:0},{:9}" + f",{{:{self.decimals}}}" * 3 + "\n"
        stays = self.stays(trace)
        with path.open("wb") as file:
            file.write(b"node,time,x,y,z\n")
            for node, rows in self.waypoints(trace, path.parent, self.extent(trace), stays):
                file.write(render_rows(template, [node, *rows.T]))
        write_header(LOADER, path)
        write_stays(stays, trace, path)
        return (
            f'ns-3: #include "{LOADER.name}"  // written beside it\n'
            f"      nodes.Create({trace.node_count}); "
            f"mo3::InstallWaypoints({for_cpp(path.name)}, nodes);"
            + (presence_advice(trace, path) if stays else "")
            + walls_advice(trace, ".ns3_buildings", "      // ")
        )


def presence_advice(trace: Trace, path: Path) -> str:
    return (
        "\n      // Nodes come and go. Once they have their devices, switch their radios:"
        f"\n      mo3::InstallPresence({for_cpp(beside(path).name)}, nodes, "
        f"{trace.node_count}, mo3::SwitchRadios<WifiNetDevice>);"
    )
