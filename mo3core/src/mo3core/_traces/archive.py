"""Writing a zip archive whose members' sizes are known, so that all can grow at once.

`zipfile` takes one member at a time, and the others would have to be written twice.
"""

import struct
import zlib
from collections.abc import Mapping
from typing import IO, Any

_ZIP64, _IN_EXTRA = 45, 0xFFFFFFFF  # the version needed; a size that stands in the extra field
_FIXED_DATE = 33  # 1 January 1980, so that equal runs give equal files
_UTF8, _OWNER_ONLY, _UNIX = 0x800, 0o600 << 16, 3 << 8


class Archive:
    def __init__(self, file: IO[bytes], sizes: Mapping[str, int]) -> None:
        self._file, self._sizes, self._checksums = file, dict[str, int](), dict[str, int]()
        self._starts, self._next, self._end = dict[str, int](), dict[str, int](), 0
        for name, size in sizes.items():
            self.announce(name, size)

    def announce(self, name: str, size: int) -> None:
        """Make room for one more member, after the others."""
        self._sizes[name], self._checksums[name] = size, 0
        self._starts[name], self._next[name] = self._end, self._end + len(self._header(name))
        self._end = self._next[name] + size

    def add_to_checksum(self, name: str, data: Any) -> None:
        self._checksums[name] = zlib.crc32(data, self._checksums[name])

    def append(self, name: str, data: Any) -> None:
        self._file.seek(self._next[name])
        self._next[name] += self._file.write(data)

    def finish(self) -> None:
        for name, start in self._starts.items():
            header = self._header(name)
            if self._next[name] != start + len(header) + self._sizes[name]:
                raise ValueError(f"{name} has not the size that was announced")
            self._file.seek(start)
            self._file.write(header)
        listing, count = b"".join(map(self._entry, self._sizes)), len(self._sizes)
        where = count, count, len(listing), self._end
        self._file.seek(self._end)
        self._file.write(
            listing
            + struct.pack("<4sQ2H2L4Q", b"PK\6\6", 44, _ZIP64, _ZIP64, 0, 0, *where)
            + struct.pack("<4sLQL", b"PK\6\7", 0, self._end + len(listing), 1)
            + struct.pack("<4s4H2LH", b"PK\5\6", 0, 0, 0xFFFF, 0xFFFF, _IN_EXTRA, _IN_EXTRA, 0)
        )

    def _fields(self, name: str, *large: int) -> tuple[bytes, bytes]:
        """What a member's header and its entry in the listing share: the middle and the end."""
        extra = struct.pack(f"<2H{len(large)}Q", 1, 8 * len(large), *large)
        about = _ZIP64, _UTF8, 0, 0, _FIXED_DATE, self._checksums[name], _IN_EXTRA, _IN_EXTRA
        text = name.encode()
        return struct.pack("<5H3L2H", *about, len(text), len(extra)), text + extra

    def _header(self, name: str) -> bytes:
        return b"PK\3\4" + b"".join(self._fields(name, self._sizes[name], self._sizes[name]))

    def _entry(self, name: str) -> bytes:
        middle, end = self._fields(name, self._sizes[name], self._sizes[name], self._starts[name])
        rest = struct.pack("<3H2L", 0, 0, 0, _OWNER_ONLY, _IN_EXTRA)
        return struct.pack("<4sH", b"PK\1\2", _UNIX | _ZIP64) + middle + rest + end
