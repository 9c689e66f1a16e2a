"""What the title of a column says: which part of a track it may hold, and in which unit."""

import re
from functools import lru_cache

import attrs

from mo3_maps._units import FOOT

METRES_PER = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": FOOT}
SECONDS_PER = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
SECONDS_PER |= {"days": 86_400.0}
DEGREES_PER = {"degrees": 1.0, "1e-7 degrees": 1e-7, "1e-6 degrees": 1e-6}
DEGREES_PER |= {"rad": 57.29577951308232, "semicircles": 180 / 2**31}

_UNITS = {
    "m": "m|met(er|re)s?",
    "km": "km|kilomet(er|re)s?",
    "cm": "cm|centimet(er|re)s?",
    "mm": "mm|millimet(er|re)s?",
    "ft": "ft|feet|foot",
    "ns": "ns|nsecs?|nanos|nanosec(ond)?s?",
    "us": "[uµμ]s|usecs?|micros|microsec(ond)?s?",
    "ms": "ms|msecs?|millis|millisec(ond)?s?",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes",
    "h": "h|hours",
    "days": "days",
    "degrees": "deg|degrees?|°",
    "1e-7 degrees": "(deg)?e7",
    "1e-6 degrees": "(deg)?e6",
    "rad": "rad|radians?",
    "semicircles": "semicircles",
}
# For each part, the titles that are taken before all others. The first that a table has counts.
_USUAL = {
    "longitude": "longitude lon lng long location_long gps_longitude longitude_deg",
    "latitude": "latitude lat location_lat gps_latitude latitude_deg",
    **{axis: f"{axis} pos_{axis} vehicle_{axis} position_{axis}" for axis in "xy"},
    "z": "z pos_z vehicle_z altitude alt ele",
    "node": "node trajectory_id traj_id track_id trackid node_id vehicle_id user_id uid user "
    "device_id taxi_id individual_local_identifier mmsi pedestrian_id ped_id agent_id trip_id "
    "id name",
    "time": "timestamp datetime date_time tracked_at recorded_at basedatetime timestep_time "
    "unix_time epoch timestamp_ms time_stamp utc time t",
    "frame": "frame frame_id frame_number",
    "date": "date",
}
USUAL = {part: titles.split() for part, titles in _USUAL.items()}

_PLAIN = (  # words that do not change what a column holds
    "(gps|gnss|osd|location|loc|position|pos|pose|vehicle|local|global|world|cent(er|re)|utm"
    "|coord(inate)?|est|current|decimal|wgs84|drone|aircraft|geo|point|raw|field|double)*"
)
_MOVERS = "vehicle|person|pedestrian|taxi|agent|mote|device|drone|uav|animal|individual|participant"
# Alone, these may mean something else: a track is also a heading, and a tag a kind of row.
_KINDS = "veh|pers|ped|track|traj(ectory)?|user|cab|car|bus|driver|node|obj(ect)?|flight|tag|ship"
_NUMBER = "id|no|nr|num|number|name"
# Then, by all words of the title joined.
_FORMS = {
    "longitude": f"{_PLAIN}(longitude|long?|lng){_PLAIN}",
    "latitude": f"{_PLAIN}(latitude|lat){_PLAIN}",
    "x": f"{_PLAIN}(p?x|easting){_PLAIN}|e|east",
    "y": f"{_PLAIN}(p?y|northing){_PLAIN}|n|north",
    "z": f"{_PLAIN}(p?z|alt|altitude|hmsl)(a?msl|agl)?{_PLAIN}",
    "node": f"(id)?({_MOVERS})({_NUMBER})?|({_KINDS})({_NUMBER})|icao(24)?|callsign",
    "time": f"{_PLAIN}(time|timestamp|datetime|ts|t)(utc|gmt)?",
    "frame": "frame(id|idx|index|no|nr|num|number)?|fr|(time)?step",
    "date": f"{_PLAIN}(utc)?date(utc)?",
    "elevation": "elevation",
}
# Last, by any one word, unless another shows that it is about something else.
_WORDS = {
    "longitude": "longitude|long?|lng",
    "latitude": "latitude|lat",
    "z": "alt|altitude",
    "elevation": "height|elevation|elev",
    "time": r"\w*time(stamp)?|stamp|utc|epoch|millis|seconds",
}
_ELSE = (
    "home|start|end|dest|destination|origin|pickup|dropoff|ref|target|min|max|err|error|std|sigma"
    "|acc|accuracy|acceleration|vel|velocity|speed|rate|zone|delta|diff|duration|headway|offset"
    "|gap|to|remaining|total|travel|relative|valid|dir|hemisphere|limit|reset|exposure"
)
_LONGEST = 200  # characters


@attrs.frozen
class Title:
    snake: str  # in lower case, with "_" for spaces
    words: tuple[str, ...]  # without those of the unit
    unit: str  # one of ours, or else what stands in brackets

    @property
    def key(self) -> str:
        return "".join(self.words)

    def rank(self, part: str) -> int | None:
        """The lower, the surer it is that the column holds this part. None if it does not."""
        usual = USUAL.get(part, [])
        if self.snake in usual:
            return usual.index(self.snake)
        if re.fullmatch(_FORMS[part], self.key):
            return len(usual)
        if self._has(_WORDS.get(part, "")) and not self._has(_ELSE):
            return len(usual) + 1
        return None

    def _has(self, words: str) -> bool:
        return any(re.fullmatch(words, word) for word in self.words)


@lru_cache(maxsize=4096)
def title_of(text: str) -> Title:
    name, bracket = re.split(r"[(\[]|$", text[:_LONGEST], maxsplit=1)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    words, bracket = re.findall(r"[^\W_]+", spaced.lower()), bracket.lower().strip(" )]")
    unit = next(filter(None, map(unit_of, re.findall(r"[^\W_]+|°", bracket))), "")
    if not unit and len(words) > 1 and (unit := unit_of(words[-1])):
        words.pop()
    return Title(re.sub(r"[\s-]+", "_", name.strip().lower()), tuple(words), unit or bracket)


def unit_of(word: str) -> str:
    return next((unit for unit, forms in _UNITS.items() if re.fullmatch(forms, word)), "")
