"""The errors and warnings that mo3 raises."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


class Mo3Error(Exception):
    """Base of every error that mo3 raises on purpose."""


class InputError(Mo3Error):
    """Something that the user gave is wrong. The message holds the cause and the fix.

    Args:
        message: The cause and the fix, in a sentence each.
        key: The scenario key or the flag that is wrong.
        file: The file that is wrong.
        line: Its line, counted from 1.
    """

    def __init__(
        self, message: str, *, key: str = "", file: Path | None = None, line: int | None = None
    ) -> None:
        super().__init__(message)
        self.message = message
        self.key = key
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = [str(self.file or ""), f"line {self.line}" if self.line else "", self.key]
        return ": ".join([*filter(None, place), self.message])


class RuleError(Mo3Error):
    """A rule raised, or asked for a vector that no node can have."""

    # For the test kit.
    _finding: str = ""  # what the rule did
    _fault: object = None  # the same for errors that have one cause


class Mo3Warning(UserWarning):
    """The input runs, but may not do what was meant."""


def warn(message: str) -> None:
    """Give a Mo3Warning: the input runs, but may not do what was meant.

    Args:
        message: What may be wrong, and how to change it.
    """
    warnings.warn(message, Mo3Warning, stacklevel=2)


@contextmanager
def no_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Mo3Warning)
        yield


@contextmanager
def located(key: str = "", *, file: Path | None = None) -> Iterator[None]:
    """A `with` block that tells any InputError raised in it where it belongs.

    An error that already names a file is left as it is.

    Args:
        key: Put in front of the error's own key.
        file: Becomes the error's file.
    """
    try:
        yield
    except InputError as error:
        if error.file is None:
            joint = "." if key and error.key and not error.key.startswith("[") else ""
            error.key = key + joint + error.key
            error.file = file
        raise


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them.

    Args:
        word: What the user wrote.
        known: The words that would have been right.
    """
    choices = list(known)
    if nearest := difflib.get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."


def brief(value: object) -> str:
    """A value as it may stand in a one-line message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
