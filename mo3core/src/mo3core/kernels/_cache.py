"""Machine code on disk: one file for each function, named by all that went into it."""

import contextlib
import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, config, registry, serialize

# Read at import, so that it is the text of the lowering code that is loaded.
_OWN_FILES = hashlib.sha256(
    b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()
_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
_CHECKSUM_BYTES = 32
_LONGEST_WAIT = 60  # s. No kernel takes so long, so the process that has the lock was suspended.


def cache_key(*inputs: object) -> str:
    """A digest of these, the compiler and the processor."""
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__, _OWN_FILES
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    settings = [getattr(config, name) for name in _SETTINGS]
    return hashlib.sha256(repr((inputs, versions, processor, settings)).encode()).hexdigest()


class Cache:
    """For a function whose name holds its key. A fault here costs time, but never the run."""

    def __init__(self, function: Any) -> None:
        self._file: Path | None = None
        with contextlib.suppress(Exception):  # It has no file, or no folder can be written.
            self._numba = caching.CompileResultCacheImpl(function)
            folder = self._numba.locator.get_cache_path()
            self._file = Path(folder, function.__qualname__.strip("<").replace(">", "") + ".nbc")

    @property
    def can_save(self) -> bool:
        return self._file is not None

    @property
    def has_file(self) -> bool:
        return self._file is not None and os.path.exists(self._file)

    @contextlib.contextmanager
    def one_process_at_a_time(self) -> Iterator[None]:
        """Of the processes that miss this file, one compiles it while the others wait for it."""
        with contextlib.ExitStack() as stack:
            if self._file and not self.has_file:
                lock = self._file.with_suffix(".lock")
                stack.callback(_remove, lock)
                with contextlib.suppress(Exception):
                    from filelock import FileLock  # slow to import, and most runs compile nothing

                    stack.enter_context(FileLock(lock, timeout=_LONGEST_WAIT))
            yield

    def load(self, context: Any) -> Any:
        context.refresh()
        with contextlib.suppress(Exception):
            content = self._file.read_bytes() if self._file else b""
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            # Damaged machine code would load, and then crash.
            if hashlib.sha256(payload).digest() == checksum:
                return self._numba.rebuild(context, pickle.loads(payload))
        return None

    def save(self, result: Any) -> None:
        if self._file is None or result.library.has_dynamic_globals:
            return
        draft = self._file.with_suffix(f".{secrets.token_hex(4)}")
        try:
            with contextlib.suppress(Exception):
                payload = serialize.dumps(self._numba.reduce(result))
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                os.replace(draft, self._file)
        finally:
            _remove(draft)


def _remove(file: Path) -> None:
    with contextlib.suppress(OSError):
        file.unlink()
