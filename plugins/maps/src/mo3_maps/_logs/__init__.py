"""GPS logs and other measured tracks."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from mo3_maps._logs.features import read_features
from mo3_maps._logs.gps import read_gpx, read_plt
from mo3_maps._logs.log import Log, Options
from mo3_maps._logs.tables import TABLE_ENDINGS, is_log_table, read_log_table
from mo3core import Format, InputError, Trace
from mo3core.files import open_bytes, unpacked_name

_READERS = {".gpx": read_gpx, ".plt": read_plt}
_GEOJSON = ".geojson"


@attrs.frozen(slots=False)
class Tracks(Format, Options):
    """GPS logs and measured tracks: GPX, GeoLife, tables, or a folder of them."""

    name = "tracks"
    endings = tuple(_READERS)
    yields_name = True

    @classmethod
    def recognises(cls, path: Path, options: Mapping[str, Any]) -> bool:
        if path.is_dir():
            return True
        is_told = "columns" in options or (
            bool(options) and _ending(path) in (*TABLE_ENDINGS, _GEOJSON)
        )
        return is_told or _is_gpx(path) or is_log_table(path)

    def read(self, path: Path) -> Trace:
        from mo3_maps._logs.joining import to_trace

        if not path.is_dir():
            return to_trace(path, [self._log(path)], self)
        logs = []
        for file in _files_in(path):
            log, name = self._log(file), file.relative_to(path).as_posix()
            stem = name[: len(name) - len(file.name) + len(Path(unpacked_name(file)).stem)]
            is_trip = _ending(file) == ".plt" and file.parent.name.lower() == "trajectory"
            if is_trip and (not self.align if self.join_trips is None else self.join_trips):
                user = file.absolute().parents[1]
                stem = stem.rpartition("/")[0].rpartition("/")[0] or user.name
            logs.append(log.within(stem))
        return to_trace(path, logs, self)

    def _log(self, path: Path) -> Log:
        readers = _READERS | {_GEOJSON: read_features}
        read = read_gpx if _is_gpx(path) else readers.get(_ending(path), read_log_table)
        return read(path, self)


def _ending(path: Path) -> str:
    return Path(unpacked_name(path)).suffix


def _is_gpx(path: Path) -> bool:
    with open_bytes(path) as file:
        return b"<gpx" in file.read(2000).replace(b"\0", b"").lower()  # in UTF-16 too


def _files_in(folder: Path) -> list[Path]:
    """Beside GPS files or CSV, a .txt is a note or holds labels."""
    files = [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file() and not any(x.startswith(".") for x in path.relative_to(folder).parts)
    ]
    for endings in ((*_READERS, ".csv", ".tsv"), (".txt", ".dat")):
        found = [path for path in files if _ending(path) in endings]
        if found := [x for x in found if not x.name.lower().startswith(("readme", "licen", "_"))]:
            return found
    raise InputError("this folder holds no .gpx, .plt, .csv or .txt file. Check its name.")
