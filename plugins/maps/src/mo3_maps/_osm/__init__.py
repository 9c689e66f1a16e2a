"""OpenStreetMap extracts. osmium, Shapely and pyproj load when one is read."""

import re
from pathlib import Path

from mo3core.files import open_bytes, unpacked_name

ENDINGS = (".osm", ".pbf")


def is_osm(path: Path) -> bool:
    if unpacked_name(path).endswith(ENDINGS):
        return True
    with open_bytes(path) as file:
        head = file.read(2000).replace(b"\0", b"")
    is_overpass = re.search(rb'"elements"\s*:\s*\[', head) and b'"features"' not in head
    return bool(is_overpass or re.search(rb"<osm[\s>]", head))
