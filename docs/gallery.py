"""Draws every bundled example, and writes gallery.md beside this file."""

import subprocess
import sys
import warnings
from pathlib import Path

from PIL import Image

import mo3core

HEAD = """# Gallery

Every bundled example. `mo3 examples NAME` prints one, and `mo3 run NAME --plot FILE` draws it.
`nox -s gallery` makes this page. `replay-im` needs a recording; see [replay](formats.md#replay).

| | |
|---|---|
"""


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", mo3core.Mo3Warning)
    (folder / "pictures").mkdir(exist_ok=True)
    listing = subprocess.check_output([sys.executable, "-m", "mo3core", "examples"], text=True)
    cells = []
    for name, title in (line.split(maxsplit=1) for line in listing.splitlines()):
        trace = mo3core.simulate(mo3core.load_scenario(name))
        mo3core.save_trace(trace, picture := folder / f"pictures/{name}.png")
        Image.open(picture).convert("RGB").quantize(128).save(picture, optimize=True)  # smaller
        rules = ", ".join(f"`{rule['use']}`" for rule in trace.scenario["rules"])
        cells.append(f"![{name}](pictures/{name}.png)<br>**{name}**: {title}<br>{rules}")
    mo3core.save_trace(
        mo3core.simulate(mo3core.load_scenario("town", {"duration": 90})),
        folder / "pictures/town.gif",
    )
    rows = [f"| {' | '.join([*cells, ''][n : n + 2])} |\n" for n in range(0, len(cells), 2)]
    (folder / "gallery.md").write_text(HEAD + "".join(rows), encoding="utf-8")


if __name__ == "__main__":
    main(Path(__file__).parent)
