"""The one place where users' files are opened, unpacked and decoded."""

import bz2
import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any

import attrs

from mo3core._basics.errors import InputError, brief, warn
from mo3core._basics.parameters import LARGEST
from mo3core.files._inputs import note_input

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_CONTENT = re.compile(r'[^\s,;"]')
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_UNPACKED_SETTING = "MO3_MAX_UNPACKED_MB"


def unpacked_limit() -> int:
    """The most bytes that compressed input may unpack to."""
    setting = os.environ.get(_UNPACKED_SETTING, "1000")
    if not setting.isdecimal():
        raise InputError(f"{brief(setting)} is no whole number of MB.", key=_UNPACKED_SETTING)
    return int(setting) * 10**6


def too_much_unpacked(path: Path) -> InputError:
    return InputError(
        f"it unpacks to more than the limit of {unpacked_limit() // 10**6} MB. "
        f"If you trust the file, raise {_UNPACKED_SETTING}.",
        file=path,
    )


_READ: ContextVar[set[Path] | None] = ContextVar("files read", default=None)


@contextmanager
def files_read() -> Iterator[set[Path]]:
    """A `with` block that gives the set of absolute paths which this package opens within it."""
    paths: set[Path] = set()
    token = _READ.set(paths)
    try:
        yield paths
    finally:
        _READ.reset(token)
        if (outer := _READ.get()) is not None:
            outer |= paths


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """A `with` block that opens a user's file, unpacked if it is gzip or bzip2.

    It raises InputError.

    Args:
        path: The file.
    """
    note_input(path)
    if (paths := _READ.get()) is not None:
        paths.add(path.absolute())
    try:
        with path.open("rb") as file:
            is_gzip = (head := file.peek(10)).startswith(b"\x1f\x8b")
            if not is_gzip and not re.match(rb"BZh\d1AY&SY", head):
                yield file
                return
            unpacked: Any = gzip.GzipFile(fileobj=file) if is_gzip else bz2.BZ2File(file)
            limit = unpacked_limit()
            while unpacked.read(2**20):
                if unpacked.tell() > limit:
                    raise too_much_unpacked(path)
            unpacked.seek(0)
            yield unpacked
    except (EOFError, zlib.error, OSError) as error:
        message = "the compressed data is damaged or cut short. Copy the file again."
        if cause := getattr(error, "strerror", None):
            message = f"cannot read the file ({cause}). Check its name and folder."
        raise InputError(message, file=path) from error


def unpacked_name(path: Path) -> str:
    """A file's name in lower case, without the ending of a packed file.

    Args:
        path: The file.
    """
    return path.name.lower().removesuffix(".gz").removesuffix(".bz2")


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) * 3 > len(head):  # UTF-16 without a mark: every other byte is zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8-sig"


def text_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    """The lines of a text file with their ends, which are all "\\n"."""
    with open_bytes(path) as file:
        head = file.peek(256)[:256]  # type: ignore[attr-defined]
        encoding = encoding or _encoding(head)
        if encoding == "utf-8-sig" and b"\0" in head:
            raise InputError("this is not a text file. Save it as plain text.", file=path)
        errors = "surrogateescape" if encoding == "utf-8-sig" else "strict"
        number, warned = 0, False
        try:
            with io.TextIOWrapper(file, encoding, errors) as text:
                for number, line in enumerate(text, 1):
                    if "\0" in line:
                        message = "this is not a text file. Save it as plain text."
                        raise InputError(message, file=path, line=number)
                    if line.isascii() and "\x1a" not in line:
                        yield line
                        continue
                    if not warned and _NOT_UTF8.search(re.split("[#%]", line)[0]):
                        warned = True
                        warn(
                            f"{path}: line {number}: this is not UTF-8, so it is read as "
                            "Windows-1252. If names come out wrong, save the file as UTF-8."
                        )
                    yield _tidy(line)
        except UnicodeError as error:
            message = f"the {encoding} text is damaged or cut short. Save it again as UTF-8."
            raise InputError(message, file=path, line=number + 1) from error


def checked_lines(path: Path) -> Iterator[str]:
    """`text_lines`, with a warning if the last number looks as if the file was cut within it."""
    before = last = ""
    number = 0
    for number, line in enumerate(text_lines(path), 1):  # noqa: B007
        before, last = last, line
        yield line
    if last[-1:].isdigit() or last.endswith("."):
        usual, final = (re.search(r"(?:[.,](\d*))?$", x.rstrip()[-40:]) for x in (before, last))
        if usual and final and len(usual[1] or "") >= max(len(final[1] or "") + 3, 6):
            warn(f"{path}: line {number}: the last number is short. Is the file cut short?")


def _tidy(line: str) -> str:
    """Ctrl-Z ends files from DOS, and joined files carry a byte-order mark on later lines."""
    line = line.lstrip("\ufeff").rstrip("\x1a")
    if _NOT_UTF8.search(line):
        return line.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    return line


def read_text(path: Path) -> str:
    """A text file in UTF-8, UTF-16 or UTF-32; bytes that are no UTF-8 are read as Windows-1252.

    Args:
        path: The file.
    """
    return "".join(text_lines(path))


def parse_number(word: str) -> float | None:
    """The number that `word` spells, with a decimal point or comma, or None."""
    word = word.strip().replace(",", ".").replace("\u2212", "-")
    return float(word) if _NUMBER.fullmatch(word) else None


@attrs.frozen
class Line:
    """A line of a file, with its number for error messages.

    Attributes:
        file: Where it was read from.
        number: Counted from 1.
        text: Its content.
    """

    file: Path
    number: int
    text: str

    def error(self, message: str) -> InputError:
        """An InputError that names this line.

        Args:
            message: The cause and the fix.
        """
        return InputError(message, file=self.file, line=self.number)

    def words(self) -> list[str]:
        """The fields between spaces, tabs or semicolons; between commas if it has none of those."""
        text = self.text.replace(";", " ").replace(", ", " ").rstrip(",")
        words = text.split()
        if len(words) == 1 and ";" not in self.text:
            words = text.split(",")
        return [word.strip('"') for word in words if word]

    def value(self, word: str) -> float:
        """A finite number, or an InputError.

        Args:
            word: One of its words.
        """
        number = parse_number(word)
        if number is None or abs(number) > LARGEST:
            raise self.error(f"{brief(word)} cannot be used. Give a finite number within ±1e12.")
        return number

    def whole(self, word: str) -> int:
        """A whole number, or an InputError.

        Args:
            word: One of its words.
        """
        number = self.value(word)
        if number % 1:
            raise self.error(f"expected a whole number, not {brief(word)}.")
        return int(number)


def data_lines(path: Path, comments: str = "#%") -> Iterator[Line]:
    """Each Line that holds something once comments are cut off.

    Args:
        path: The file.
        comments: The characters that begin a comment.
    """
    for number, text in enumerate(checked_lines(path), 1):
        for mark in comments:
            text = text.partition(mark)[0]
        if _CONTENT.search(text):
            yield Line(path, number, text.strip())
