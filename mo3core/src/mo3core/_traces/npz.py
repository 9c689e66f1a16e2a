"""The .npz trace file: a NumPy archive, written and read in chunks."""

import io
import itertools
import json
import math
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import attrs
import numpy as np
from numpy.lib import format as npy

from mo3core._basics.arrays import Array
from mo3core._basics.errors import InputError, located
from mo3core._contract.ties import Ties
from mo3core._traces.archive import Archive
from mo3core._traces.format import Format
from mo3core._traces.source import CORE_TYPES, Source
from mo3core._traces.story import Story, limit_rows
from mo3core._traces.trace import Trace
from mo3core.files._text import too_much_unpacked, unpacked_limit

FORMAT_VERSION = 1
_CHUNKS_PER_SYNC = 8


class Npz(Format):
    """mo3's own format, which holds everything."""

    name = "npz"
    endings = (".npz",)

    def size(self, trace: Trace) -> int:
        source = trace._source
        return sum(map(source.size, source.types))

    def read(self, path: Path) -> Trace:
        with open_npz(path) as trace:
            return trace.load()

    def write(self, trace: Trace, path: Path) -> None:
        source = trace._source
        about = {
            "format_version": np.array(FORMAT_VERSION),
            "scenario": np.array(json.dumps(trace.scenario, default=str)),
            "seed": np.array(-1 if trace.seed is None else trace.seed),
            "versions": np.array(json.dumps(trace.versions)),
            "channels": np.array(trace.channels, str),
        }
        if source.group_channels:
            about["groups/channels"] = np.array(source.group_channels, str)
        if trace.streets is not None:
            about["map/streets"] = np.ascontiguousarray(trace.streets)
        if source.files:
            about["map/files"] = np.array(source.files, str)
        heads = {name: _head(x.dtype, x.shape) + x.tobytes() for name, x in about.items()}
        heads |= {name: _head(kind, source.shape(name)) for name, kind in source.types.items()}
        sizes = {
            f"{name}.npy": len(head) + (0 if name in about else source.size(name))
            for name, head in heads.items()
        }
        chunks = (
            {
                name: np.ascontiguousarray(values, source.types[name]).reshape(-1).view(np.uint8)
                for name, values in chunk.items()
            }
            for chunk in trace.chunks()
        )
        with path.open("wb") as file:
            _fill(archive := Archive(file, sizes), file, itertools.chain([heads], chunks))
            for name, values in _story_arrays(source.story()).items():  # known once the run is over
                data = _head(values.dtype, values.shape) + values.tobytes()
                archive.announce(f"{name}.npy", len(data))
                archive.add_to_checksum(f"{name}.npy", data)
                archive.append(f"{name}.npy", data)
            archive.finish()


def _story_arrays(story: Story) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    for index, ties in enumerate(story.ties):
        arrays |= {f"ties/{index}/{k}": np.asarray(x) for k, x in attrs.asdict(ties).items()}
    if story.events:
        arrays["events/name"] = np.array(list(story.events), str)
        arrays["events/time"] = np.array(list(story.events.values()), np.float64)
    if len(story.limits):
        arrays["events/limits"] = story.limits
    return arrays


def _head(kind: np.dtype[Any], shape: tuple[int, ...]) -> bytes:
    head = io.BytesIO()
    npy.write_array_header_1_0(head, {"descr": kind.str, "fortran_order": False, "shape": shape})
    return head.getvalue()


def _fill(archive: Archive, file: IO[bytes], chunks: Iterable[Mapping[str, Any]]) -> None:
    """One chunk is written while the next is made, and the disk catches up meanwhile."""

    def write(chunk: Mapping[str, Any]) -> None:
        for name, data in chunk.items():
            archive.append(f"{name}.npy", data)

    with ThreadPoolExecutor(2) as threads:
        writing = syncing = threads.submit(write, {})
        for count, chunk in enumerate(chunks, 1):
            for name, data in chunk.items():
                archive.add_to_checksum(f"{name}.npy", data)
            writing.result()
            writing = threads.submit(write, chunk)
            if count % _CHUNKS_PER_SYNC == 0 and syncing.done():
                syncing.result()
                syncing = threads.submit(os.fsync, file.fileno())
        writing.result()
        syncing.result()


@contextmanager
def open_npz(file: Path) -> Iterator[Trace]:
    with _reading(file):
        archive = zipfile.ZipFile(file)
    with archive:
        with _reading(file), located(file=file):
            trace = _open(archive, file)
        yield trace


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        message = f"cannot read the file ({error.strerror}). Check its name and folder."
        raise InputError(message, file=path) from error
    except (
        *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
        *(KeyError, ValueError, TypeError, AttributeError),
    ) as error:
        message = f"this is no whole mo3 trace ({error}). Copy it again, or run its scenario again."
        raise InputError(message, file=path) from error


def _header(member: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    first = npy.read_magic(member) == (1, 0)
    shape, by_column, kind = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
        member
    )
    if by_column or kind.kind not in "bifU":
        raise ValueError("an array has the wrong type or order")
    return shape, kind


def _read(member: IO[bytes], shape: tuple[int, ...], kind: np.dtype[Any]) -> Array:
    data = member.read(math.prod(shape) * kind.itemsize)
    return np.frombuffer(data, kind).reshape(shape)


def _open(archive: zipfile.ZipFile, path: Path) -> Trace:
    if sum(info.file_size for info in archive.infolist() if info.compress_type) > unpacked_limit():
        raise too_much_unpacked(path)

    def array(name: str) -> Any:
        with archive.open(f"{name}.npy") as member:
            return _read(member, *_header(member))

    def small(name: str) -> Any:
        return array(name).tolist()

    def optional(name: str) -> Any:
        return small(name) if f"{name}.npy" in archive.namelist() else []

    if (version := small("format_version")) > FORMAT_VERSION:
        raise InputError(f"its format, version {version}, is newer than this mo3. Upgrade mo3.")
    headers = {}
    for name in (*CORE_TYPES, *small("channels")):
        with archive.open(f"{name}.npy") as member:
            headers[name] = _header(member)

    def blocks(names: Sequence[str], rows: int) -> Iterator[Mapping[str, Array]]:
        with _reading(path), ExitStack() as stack:
            members = {name: stack.enter_context(archive.open(f"{name}.npy")) for name in names}
            for member in members.values():
                _header(member)
            for first in range(0, samples, rows):
                count = min(rows, samples - first)
                yield {
                    name: _read(member, (count, *source.shape(name)[1:]), source.types[name])
                    for name, member in members.items()
                }

    samples, nodes, _ = headers["position"][0]
    types = {name: kind for name, (_, kind) in headers.items()}
    ties = tuple(
        Ties(**{name: array(f"ties/{index}/{name}") for name in attrs.fields_dict(Ties)})
        for index in range(sum(name.endswith("/mates.npy") for name in archive.namelist()))
    )
    events = dict(zip(optional("events/name"), map(float, optional("events/time")), strict=True))
    limits = limit_rows(optional("events/limits"))
    story, group_channels = Story(ties, events, limits), tuple(optional("groups/channels"))
    if not ((limits[:, 1] >= 0) & (limits[:, 1] < limits[:, 2]) & (limits[:, 2] <= nodes)).all():
        raise ValueError("its limits name nodes that it has not")
    if any(types[name].kind != "i" for name in group_channels):
        raise ValueError("its groups are no whole numbers")
    has_streets = "map/streets.npy" in archive.namelist()
    source = Source(
        sample_count=samples,
        node_count=nodes,
        types=types,
        blocks=blocks,
        story=lambda: story,
        group_channels=group_channels,
        streets=array("map/streets").astype(np.float64).reshape(-1, 2, 2) if has_streets else None,
        files=tuple(optional("map/files")),
    )
    scenario, versions = json.loads(small("scenario")), json.loads(small("versions"))
    trace = Trace(source, scenario=scenario, versions=versions)
    if any(shape != source.shape(name) for name, (shape, _) in headers.items()):
        raise ValueError("its arrays differ in shape")
    if any(types[name] != kind for name, kind in CORE_TYPES.items()):
        raise ValueError("an array has the wrong type")
    counts = {sum(len(each.ids) for each in trace.node_sets), *(x.first.shape[1] for x in ties)}
    if counts | {len(scenario.get("node_names", range(nodes)))} != {nodes} or not trace.area:
        raise ValueError("its scenario does not fit its arrays")
    return trace
