"""Machine code on disk: one file for each function, named by all that went into it."""

import contextlib
import hashlib
import os
import pickle
import re
import sys
import time
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mo3core.kernels._machine_code import Code, processor
from mo3core.kernels._settings import compiler_settings, numba_version, setting

# Read at import, so that it is the text of the code that is loaded.
_OWN_FILES = hashlib.sha256(
    b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py")))
).hexdigest()
_CHECKSUM_BYTES = 32
_OUR_FILE = re.compile(r"\w+_[0-9a-f]{16}\.(nbc|lock|[0-9a-f]{8})")  # Numba's own have a dash.
# In seconds.
_LONGEST_WAIT = 60  # No kernel takes so long, so the process that has the lock was suspended.
_DAY = 86_400
_KEPT_UNUSED = 90 * _DAY


def cache_key(*inputs: object) -> str:
    """A digest of these, the compiler and the processor."""
    import llvmlite

    versions = sys.version, numba_version(), llvmlite.__version__, np.__version__, _OWN_FILES
    everything = inputs, versions, processor(), compiler_settings()
    return hashlib.sha256(repr(everything).encode()).hexdigest()


class Cache:
    """For a function whose name holds its key. A fault here costs time, but never the run."""

    def __init__(self, function: Any) -> None:
        self._name = re.sub(r"\W", "", function.__qualname__) + ".nbc"
        self._own, others = _folders(Path(function.__code__.co_filename))
        self._folders = self._own + others

    @property
    def file(self) -> Path | None:
        return next(filter(os.path.exists, (x / self._name for x in self._folders)), None)

    @cached_property
    def target(self) -> Path | None:
        """The file to write, in the first folder that takes one."""
        for folder in self._own:
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                # Not by `tempfile`, which on Windows tries for ever in a forbidden folder.
                (probe := _draft(folder / self._name)).touch()
                probe.unlink()
                return folder / self._name
        return None

    @contextlib.contextmanager
    def one_process_at_a_time(self) -> Iterator[None]:
        """Of the processes that miss this file, one compiles it while the others wait for it."""
        with contextlib.ExitStack() as stack:
            if file := self.target:
                lock = file.with_suffix(".lock")
                stack.callback(_remove, lock)
                with contextlib.suppress(Exception):
                    from filelock import FileLock  # slow to import, and most runs compile nothing

                    stack.enter_context(FileLock(lock, timeout=_LONGEST_WAIT))
            yield

    def load(self) -> Code | None:
        for file in (folder / self._name for folder in self._folders):
            with contextlib.suppress(Exception):
                content = file.read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                # Damaged machine code would load, and then crash.
                if hashlib.sha256(payload).digest() == checksum:
                    _note_use(file)
                    return Code(*pickle.loads(payload))
        return None

    def save(self, payload: bytes) -> None:
        """`payload` is the pickled fields of a Code."""
        if (file := self.target) is None:
            return
        draft = _draft(file)
        try:
            with contextlib.suppress(OSError):
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                os.replace(draft, file)
                _remove_unused(file.parent)
        finally:
            _remove(draft)


def _folders(source: Path) -> tuple[list[Path], list[Path]]:
    """Those to read and write, and those only to read."""
    has_file = os.path.isfile(source)
    if not (has_file or "ipy" in str(source) or hasattr(sys, "frozen")):  # as a notebook's cell
        return [], []
    beside = [source.absolute().parent / "__pycache__"] if has_file else []
    if given := setting("CACHE_DIR"):
        # What an administrator has compiled still counts.
        shared = [folder for folder in beside if not os.access(folder, os.W_OK)]
        return [Path(given, "mo3"), _users_folder() / "mo3"], shared
    return [*beside, _users_folder() / "mo3"], []


def _users_folder() -> Path:
    usual = {"win32": "~/AppData/Local", "darwin": "~/Library/Caches"}.get(sys.platform, "~/.cache")
    name = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    return Path(os.environ.get(name) or os.path.expanduser(usual))


def _draft(file: Path) -> Path:
    return file.with_suffix(f".{os.urandom(4).hex()}")


def _note_use(file: Path) -> None:
    with contextlib.suppress(OSError):  # It may be someone else's.
        if time.time() - file.stat().st_mtime > _DAY:
            os.utime(file)


def _remove_unused(folder: Path) -> None:
    for file in folder.iterdir():
        with contextlib.suppress(OSError):
            if _OUR_FILE.fullmatch(file.name) and time.time() - file.stat().st_mtime > _KEPT_UNUSED:
                file.unlink()


def _remove(file: Path) -> None:
    with contextlib.suppress(OSError):
        file.unlink()
