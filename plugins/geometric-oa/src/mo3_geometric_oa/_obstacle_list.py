"""The Mo3 authors' obstacle files."""

from collections.abc import Iterator

from mo3core import InputError, warn
from mo3core.files import Line, data_lines
from mo3core.geometry import Obstacle, ObstacleFile

_FORM = "expected `Obstacle 1 x y width height` or `Obstacle 2 x y semi_x semi_y`."


def read_obstacle_list(source: ObstacleFile) -> Iterator[Obstacle]:
    if given := [key for key in ("types", "geographic", "width") if getattr(source, key)]:
        raise InputError("this is for map files. Remove it.", key=given[0])
    path = source.file
    lines = list(data_lines(path))
    if len(lines) > 1 and _is_title(lines[0]):
        del lines[0]
    if not lines:
        warn(f"{path} holds no obstacle: every line is blank or a comment.")
    for line in lines:
        keyword, *words = line.words()
        if keyword.lower() != "obstacle" or len(words) != 5 or line.value(words[0]) not in (1, 2):
            raise line.error(_FORM)
        kind, x, y, width, height = map(line.value, words)
        if min(width, height) < 1e-6:
            raise line.error("an obstacle needs a width and a height. Give 1e-6 m or more.")
        if kind == 1:
            yield Obstacle(shape="rectangle", center=(x, y), size=(width, height))
        else:
            yield Obstacle(shape="ellipse", center=(x, y), semi_axes=(width, height))


def _is_title(line: Line) -> bool:
    return not any(word[:1].isdigit() for word in line.words()[:2])
