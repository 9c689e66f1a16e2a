"""Makes `mo3` depend on the core and on every plugin in this repository.

None of them is on a public index, so they are named by their folders. Release wheels are
installed side by side instead, and need plain names and versions: MO3_RELEASE=1 gives those.
"""

import os
import re
from pathlib import Path
from typing import Any

from hatchling.metadata.plugin.interface import MetadataHookInterface


class Members(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        root = Path(self.root).resolve()
        files = [root / "mo3core/pyproject.toml", *sorted(root.glob("plugins/*/pyproject.toml"))]
        metadata["dependencies"] = [_requirement(file) for file in files]


def _requirement(file: Path) -> str:
    text = file.read_text(encoding="utf-8")
    about = dict(re.findall(r'^(name|version) = "(.+)"$', text, re.MULTILINE))
    if os.environ.get("MO3_RELEASE"):
        return f"{about['name']}=={about['version']}"
    return f"{about['name']} @ {file.parent.as_uri()}"
