"""Arrays over all nodes that the rules of a run share by name."""

from typing import Any

import attrs
import numpy as np

from mo3core._basics.arrays import Array
from mo3core._basics.errors import InputError


@attrs.frozen(eq=False)
class NodeArrays:
    count: int
    _arrays: dict[str, Array] = attrs.Factory(dict)

    def get(self, name: str, dtype: Any, fill: Any) -> Array:
        wanted = np.dtype(dtype)
        if wanted.base.kind not in "biufO":
            raise TypeError(f"a node array holds flags, numbers or objects, not {wanted}")
        if name not in self._arrays:
            self._arrays[name] = np.full((self.count, *wanted.shape), fill, wanted.base)
        array = self._arrays[name]
        if (found := np.dtype((array.dtype, array.shape[1:]))) != wanted:
            raise InputError(
                f"this rule needs the shared array '{name}' as {_text(wanted)}, but it already "
                f"holds {_text(found)}. Leave out this rule, or the other that uses the name."
            )
        return array


def _text(kind: np.dtype[Any]) -> str:
    return " × ".join(map(str, (*kind.shape, kind.base)))
