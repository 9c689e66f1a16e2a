"""What the scenarios for all of BonnMotion's models share."""

import re
import textwrap

from mo3_formats._drafting import Given, Tables
from mo3_formats._settings.params import Params


class Draft(Tables):
    """It begins with what all models share."""

    def __init__(self, params: Params, model: str) -> None:
        super().__init__(params.file, "BonnMotion", params.find)
        self._params, self._model = params, model
        self.count, self.seed = params.count("nn"), _seed(params)
        self.top = {"duration": params.get("duration"), "warmup": params.get("ignore")}
        self.top |= {} if self.seed is None else {"seed": Given(self.seed, ("randomSeed",))}
        self.area = {axis: params.up_to(axis) for axis in "xy"}
        if params.says("J", "3d") or (not params.says("J", "2d") and params.find("z")):
            self.area["z"] = params.up_to("z")
        self.nodes = [{"count": Given(self.count, ("nn",))}]
        params.says("circular", "false")

    def speeds(self) -> Given:
        """The usual two keys, of which the second is also the limit."""
        self._params.defaults = {"minspeed": 0.5, "maxspeed": 1.5} | self._params.defaults
        self.limits["max_speed"] = self._params.get("maxspeed")
        return self._params.get("minspeed", "maxspeed")

    def finish(self) -> str:
        params = self._params
        if params.assumed:
            values = ", ".join(f"{key}={value:g}" for key, value in params.assumed.items())
            self.differs(f"Not in the file, and so at BonnMotion's defaults: {values}.")
        if unused := params.unused():
            listed = ", ".join(textwrap.shorten(x, 60, placeholder="...") for x in unused)
            self.differs(f"Without a counterpart, and so left out: {listed}.")
        return self.text(f"BonnMotion's {self._model}")


def _seed(params: Params) -> int | None:
    """BonnMotion's may be negative, and too long for a float."""
    if not params.find("randomSeed"):
        return None
    line = params.line("randomSeed")
    is_whole = re.fullmatch(r"-?[0-9]{1,20}", line.text)
    return (int(line.text) if is_whole else line.whole(line.text)) % 2**63
