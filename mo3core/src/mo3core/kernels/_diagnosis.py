"""What Numba's long reports say: where a kernel does not compile, why, and the usual cure."""

import re
import traceback
from collections.abc import Iterator

_PLACE = re.compile(r"During: [^\n]* at (.+) \((\d+)\)|Raised from (.+) \((\d+)\)")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
# A pattern in the report, and what to say instead. The first that fits is taken.
_SLIPS = {
    r"Unsupported array index type (array\()?float": "an index is a float. Write int(x), or use //",
    r"index type nodes|\(nodes\)|'\w+' of type nodes": (
        "a kernel can only loop over step.nodes. Write `for node in step.nodes`"
    ),
    r"Untyped global name '(\w+)'.*class 'function'": (
        r"Numba cannot call \1. Mark it with @mo3core.kernels.helper"
    ),
    r"Unknown attribute '(\w+)' of type Module\(<module '(?!math'|numpy)([\w.]+)": (
        r"Numba cannot use \2.\1. If it is your function, mark it with @mo3core.kernels.helper"
    ),
    r"Untyped global name '(\w+)'.*class '([\w.]+)'": (
        r"\1 is a \2, which Numba cannot read. Use a number, a tuple or an array"
    ),
    r"Unknown attribute 'uniform' of type Struct": (
        "step.uniform is for apply only. Use mo3core.kernels.uniform(step.key, node, draw)"
    ),
    r"Unknown attribute 'normal' of type Struct": (
        "step.normal is for apply only. Use mo3core.kernels.normal_pair(step.key, node, draw)"
    ),
    r"Unknown attribute 'memory' of type Struct": (
        "step.memory is for apply only. A kernel gets its memory as the second argument"
    ),
    r"Unknown attribute '(\w+)' of type Struct": (
        r"there is no field '\1'. Correct the name, or put it into the Struct that prepare returns"
    ),
    r"readonly array.*(setitem|modify)|(setitem|modify).*readonly array": (
        "this array is read-only. Write into step.new_speed and the like, or into your own array"
    ),
    r"lowering Struct_\w+\.(\w+) =": (
        r"a kernel cannot assign the field '\1'. Make it an array, and write into that"
    ),
    r"lowering <function mix .*float": "the key, the node and the draw must be whole numbers",
    r"name 'self' is not defined|Signature mismatch": (
        "a kernel is a @staticmethod kernel(step, memory). It has no self: read keys from memory"
    ),
    r">>> (\w+)\((?s:.*?)(missing a required argument: '\w+'|too many positional arguments)": (
        r"the call of \1 is wrong: \2"
    ),
}


def cause_of(error: Exception) -> str:
    """One line, for the innermost helper."""
    # Numba wraps the cause once for each helper on the way to it.
    text = _COLOUR.sub("", str(error)).rpartition("(step: nopython frontend)")[2]
    for pattern, advice in _SLIPS.items():
        if found := re.search(pattern, text):
            return found.expand(advice)
    if call := re.search(r">>> (.*)", text):
        return f"Numba has no {call[1].strip()}"
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    return f"{type(error).__name__} ({lines[0][:300] if lines else ''})"


def places_of(error: Exception) -> Iterator[tuple[str, int]]:
    """The files and lines that Numba was at, from the innermost outwards."""
    for found in _PLACE.finditer(_COLOUR.sub("", str(error))):
        yield found[1] or found[3], int(found[2] or found[4])
    # Some reports name no place, but the compiler's own frames know it.
    for frame, _ in reversed(list(traceback.walk_tb(error.__traceback__))):
        for holder in (frame.f_locals.get("inst"), frame.f_locals.get("constraint")):
            if (place := getattr(holder, "loc", None)) and place.line:
                yield place.filename, place.line
