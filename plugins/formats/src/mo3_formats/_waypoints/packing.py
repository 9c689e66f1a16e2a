"""Writing a gzip file while the next text is being made."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Any

_WITH_GZIP_HEADER = 31  # as zlib's `wbits`


def write_packed(file: IO[bytes], pieces: Iterable[bytes]) -> None:
    packer = _packer()
    with ThreadPoolExecutor(1) as thread:
        packing = thread.submit(packer.compress, b"")
        for piece in pieces:
            packed, packing = packing.result(), thread.submit(packer.compress, piece)
            file.write(packed)
        file.write(packing.result() + packer.flush())


def _packer() -> Any:
    """ISA-L packs digits as well as zlib, and three times as fast. It needs x86-64 or ARM64."""
    try:
        from isal import isal_zlib
    except ImportError:
        import zlib

        return zlib.compressobj(1, wbits=_WITH_GZIP_HEADER)
    return isal_zlib.compressobj(2, wbits=_WITH_GZIP_HEADER)
