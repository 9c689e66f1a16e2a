"""Finding where in a rule's own code something went wrong."""

import ast
import contextlib
import linecache
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from mo3core._basics.arrays import Ints

Place = tuple[str, int]
_MOST_PROBES = 1000
_NOT_THE_RULES = (Path(__file__).parents[2], Path(np.__file__).parent)


def own_place(places: Iterable[Place]) -> Place | None:
    """The first that is not in mo3's core, NumPy or Numba."""
    for file, line in places:
        path = Path(file)
        if not any(map(path.is_relative_to, _NOT_THE_RULES)) and "numba" not in path.parts[-4:-1]:
            return file, line
    return None


def raised_at(error: Exception) -> tuple[Place | None, str]:
    """The rule's innermost line, and what the error was."""
    frames = {
        (frame.f_code.co_filename, line): frame
        for frame, line in list(traceback.walk_tb(error.__traceback__))[1:]
        if frame.f_code.co_filename != contextlib.__file__
    }
    place, text = own_place(reversed(frames)), " ".join(str(error).split())[:500]
    if place and isinstance(error, IndexError) and (name := _bad_index(frames[place], place[1])):
        text = f"{name}: {text}"
    return place, f"{type(error).__name__} ({text})"


def _bad_index(frame: FrameType, line: int) -> str:
    """The text of the shortest subscript in this line that fails on its own."""
    with contextlib.suppress(SyntaxError):
        tree = ast.parse("".join(linecache.getlines(frame.f_code.co_filename)))
        subscripts = [
            ast.unparse(node)
            for node in ast.walk(tree)
            if isinstance(node, ast.Subscript) and node.lineno <= line <= (node.end_lineno or 0)
        ]
        for text in sorted(subscripts, key=len):
            try:
                eval(text, frame.f_globals, dict(frame.f_locals))
            except Exception as error:
                if isinstance(error, IndexError):
                    return text
    return ""


def failing_node(attempt: Callable[[Ints], Any], suspects: list[Ints], kind: type) -> int | None:
    """The first node that raises `kind` on its own, found by halving."""
    for _ in range(_MOST_PROBES):
        if not suspects:
            break
        nodes = suspects.pop(0)
        try:
            attempt(nodes)
        except Exception as error:
            if type(error) is kind and len(nodes) == 1:
                return int(nodes[0])
            if type(error) is kind:
                suspects[:0] = np.array_split(nodes, 2)
    return None
