"""Rows of numbers as text, written by compiled code."""

import math
import string
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mo3core._basics.arrays import Array, Floats, Ints
from mo3core.kernels import Struct, compiled, inlined
from mo3core.kernels._span import span

_LABEL = -1
_WIDEST_NUMBER = 36
_ZERO, _MINUS, _POINT = b"0-."


class _Job(Struct):
    values: Floats  # (column, row)
    decimals: Ints
    pieces: Array  # the template's literal parts, then the labels, end to end
    piece_starts: Ints
    first_label: int
    text: Array


def render_rows(template: str, columns: Sequence[ArrayLike], labels: Sequence[str] = ()) -> bytes:
    """Columns of numbers as UTF-8 text, fast.

    Args:
        template: The text of one row. Each field takes the next column: `{:6}` is a number with up
            to 6 decimals (15 at most), `{:0}` a whole number, and `{:label}` an index into
            `labels`.
        columns: One array for each field, all of one length.
        labels: Texts, which are copied unescaped.
    """
    literals, decimals = [""], []
    for literal, field, form, _ in string.Formatter().parse(template):
        literals[-1] += literal
        if field is not None:
            decimals.append(_LABEL if form == "label" else min(int(form or 0), 15))
            literals.append("")
    values = np.array(columns, np.float64, order="C")
    if values.ndim != 2 or len(values) != len(decimals):
        raise ValueError("give one column of equal length for each field")
    chosen = values[np.array(decimals) == _LABEL]
    if not ((chosen >= 0) & (chosen < len(labels))).all():
        raise ValueError("a label index is out of range")
    if not (np.abs(values) < 1e18).all():  # rare enough to take Python's slow way
        return _render_plainly(literals, decimals, values, labels)

    pieces = [piece.encode() for piece in (*literals, *labels)]
    widest = max(_WIDEST_NUMBER, *map(len, pieces[len(literals) :]), 0)
    row_bytes = sum(map(len, pieces[: len(literals)])) + widest * len(decimals)
    job = _Job(
        values=values,
        decimals=np.array(decimals, np.int64),
        pieces=np.frombuffer(b"".join(pieces), np.uint8),
        piece_starts=np.cumsum([0, *map(len, pieces)]),
        first_label=len(literals),
        text=np.empty(row_bytes * values.shape[1], np.uint8),
    )
    return job.text[: compiled(_render, job)(job)].tobytes()


def _render_plainly(
    literals: list[str], decimals: list[int], values: Floats, labels: Sequence[str]
) -> bytes:
    def cell(value: float, places: int) -> str:
        if places == _LABEL:
            return labels[int(value)]
        return str(np.format_float_positional(value, places, trim="-"))

    return "".join(
        "".join(map(str.__add__, literals, [*map(cell, row, decimals), ""])) for row in values.T
    ).encode()


def _render(job: _Job) -> int:
    end = 0
    for row in range(job.values.shape[1]):
        for column in range(len(job.decimals)):
            end = _copy_piece(job, column, end)
            value = job.values[column, row]
            if job.decimals[column] == _LABEL:
                end = _copy_piece(job, job.first_label + int(value), end)
            else:
                end = _write_number(job, value, job.decimals[column], end)
        end = _copy_piece(job, len(job.decimals), end)
    return end


@inlined
def _copy_piece(job: _Job, piece: int, end: int) -> int:
    first, length = job.piece_starts[piece], job.piece_starts[piece + 1] - job.piece_starts[piece]
    for place in span(0, length):  # Unsigned indices spare the test for negative ones.
        job.text[np.uint64(end + place)] = job.pieces[np.uint64(first + place)]
    return int(end + length)


_POWERS = 10 ** np.arange(19)
_TRIPLES = np.frombuffer("".join(f"{n:03}" for n in range(1000)).encode(), np.uint8)


@inlined
def _write_number(job: _Job, value: float, decimals: int, end: int) -> int:
    whole = math.floor(abs(value))
    fraction = int((abs(value) - whole) * _POWERS[decimals] + 0.5)
    if fraction >= _POWERS[decimals]:
        whole, fraction = whole + 1, 0
    if value < 0 and whole + fraction > 0:
        job.text[end] = _MINUS
        end += 1
    digits = 1
    while digits < len(_POWERS) and whole >= _POWERS[digits]:
        digits += 1
    end = _write_digits(job, whole, digits, end)
    if fraction > 0:
        job.text[end] = _POINT
        end = _write_digits(job, fraction, decimals, end + 1)
        while job.text[end - 1] == _ZERO:
            end -= 1
    return end


@inlined
def _write_digits(job: _Job, number: int, digits: int, end: int) -> int:
    rest, place = np.uint64(number), end + digits
    while place - 3 >= end:
        place -= 3
        triple = 3 * np.int64(rest % np.uint64(1000))
        rest //= np.uint64(1000)
        for digit in span(0, 3):
            job.text[np.uint64(place + digit)] = _TRIPLES[np.uint64(triple + digit)]
    for back in span(0, place - end):
        job.text[np.uint64(place - 1 - back)] = _TRIPLES[np.uint64(3 * np.int64(rest) + 2 - back)]
    return end + digits
