"""`mo3 run --seeds`: the seeds, and the names of their files."""

import re
from pathlib import Path

from mo3core._basics.errors import InputError, brief
from mo3core._traces.format import Format

_MOST = 100_000


def parse_seeds(text: str) -> list[int]:
    seeds: dict[int, None] = {}
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,18})\s*(?:(?:-|\.\.)\s*(\d{1,18})\s*)?", part)
        run = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not run:
            raise InputError(f"expected 1-10 or 3,5,8, not {brief(text)}.", key="--seeds")
        if len(seeds) + len(run) > _MOST:
            raise InputError(f"these are more than {_MOST:,}. Give fewer.", key="--seeds")
        seeds |= dict.fromkeys(run)
    return list(seeds)


def with_seed(path: Path, form: type[Format], seed: int) -> Path:
    if "{seed}" in str(path):
        return Path(str(path).replace("{seed}", str(seed)))
    endings = [x for x in form.endings if path.name.lower().endswith(x)]
    cut = len(path.name) - len(max(endings, key=len, default=path.suffix))
    return path.parent / f"{path.name[:cut]}-{seed}{path.name[cut:]}"
