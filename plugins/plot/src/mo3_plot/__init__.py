"""Pictures of traces. Matplotlib is imported only when one is drawn."""

from pathlib import Path

from mo3core import Format, Trace, hookimpl

__all__: list[str] = []


class _Picture(Format):
    """The nodes' paths, with obstacles and Forced stretches."""

    name = "picture"
    endings = (".png", ".svg", ".pdf")
    is_picture = True

    def write(self, trace: Trace, path: Path) -> None:
        from mo3_plot._paths import draw_paths
        from mo3_plot._style import save

        save(draw_paths(trace), path)


@hookimpl
def mo3_formats() -> list[type[Format]]:
    return [_Picture]
