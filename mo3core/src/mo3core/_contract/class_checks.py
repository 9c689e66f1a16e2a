"""Whether the classes that a plugin hands over keep their contracts."""

from collections.abc import Mapping
from typing import Any

from mo3core._basics.parameters import keys_of
from mo3core._contract.condition import CONDITION_KEYS, Condition
from mo3core._contract.rule import COMMON_KEYS, STAGES, Rule
from mo3core._contract.statistic import Statistic

_CORE_ARRAYS = ("time", "position", "speed", "heading", "elevation", "rebounded")
# The statistics heed these. They are no identifiers, so no rule has one by chance.
_EXEMPTING_CHANNELS = ("on-board", "in-building")
_RESERVED_CHANNELS = {*_CORE_ARRAYS, "node", "x", "y", "z", "scenario", "seed", "versions"}
_RESERVED_CHANNELS |= {"format_version", "channels", "present"}


def check_rule_class(rule: Any, base: type[Rule] = Rule) -> None:
    """Raise TypeError if `rule` breaks the contract of a rule class."""
    if not (isinstance(rule, type) and issubclass(rule, base) and hasattr(rule, "stage")):
        bases = [cls.__name__ for cls in STAGES.values() if issubclass(cls, base)]
        raise TypeError(f"{rule!r} must be a subclass of mo3core.{' or '.join(bases)}")
    if not isinstance(getattr(rule, "name", None), str):
        raise TypeError(f'{rule.__name__} needs a name, such as name = "drift-im"')
    if rule.kernel is None and rule.apply is Rule.apply:
        raise TypeError(f"{rule.name} needs an apply method or a kernel")
    if taken := set(COMMON_KEYS) & set(keys_of(rule)):
        raise TypeError(f"{rule.name} cannot have the field '{taken.pop()}': every rule takes it")
    for name, kind in rule.channels.items():
        is_plain = name.isidentifier() or name in _EXEMPTING_CHANNELS
        if name in _RESERVED_CHANNELS or not is_plain or kind not in (bool, int, float):
            raise TypeError(f"the channel '{name}' needs a free, plain name and bool, int or float")
    if isinstance(rule.group_channel, str) and rule.channels.get(rule.group_channel) is not int:
        raise TypeError(f"{rule.name} needs an int channel '{rule.group_channel}' for its groups")


def check_condition_class(condition: Any) -> None:
    """Raise TypeError if `condition` breaks the contract of a condition class."""
    if not (isinstance(condition, type) and issubclass(condition, Condition)):
        raise TypeError(f"{condition!r} must be a subclass of mo3core.Condition")
    if not isinstance(getattr(condition, "name", None), str) or condition.holds is Condition.holds:
        raise TypeError(f"{condition.__name__} needs a name and a method `holds`")
    if taken := set(CONDITION_KEYS) & set(keys_of(condition)):
        raise TypeError(f"{condition.name} cannot have the field '{taken.pop()}': all take it")


def check_statistic_class(cls: Any) -> None:
    """Raise TypeError if `cls` breaks the contract of a statistic class."""
    if not (isinstance(cls, type) and issubclass(cls, Statistic)):
        raise TypeError(f"{cls!r} must be a subclass of mo3core.Statistic")
    measures = (
        cls.measure is not Statistic.measure or cls.measure_only is not Statistic.measure_only
    )
    if not isinstance(getattr(cls, "name", None), str) or not measures:
        raise TypeError(f"{cls.__name__} needs a name and a method `measure`")
    figures = getattr(cls, "figures", None)
    if not isinstance(figures, Mapping) or not all(
        isinstance(name, str) and name.isidentifier() and isinstance(unit, str)
        for name, unit in figures.items()
    ):
        raise TypeError(f'{cls.__name__} needs names and units, as in figures = {{"mean_x": "m"}}')
    for key in ("channels", "details"):
        if isinstance(getattr(cls, key), str):
            raise TypeError(f'{cls.__name__} needs a tuple, as in {key} = ("{getattr(cls, key)}",)')
