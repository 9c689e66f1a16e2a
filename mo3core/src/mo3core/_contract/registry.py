"""Finding the installed plugins, and what each of them provides."""

import re
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import pluggy

from mo3core import hookspecs
from mo3core._basics.errors import InputError, suggestion
from mo3core._contract.class_checks import (
    check_condition_class,
    check_rule_class,
    check_statistic_class,
)
from mo3core._contract.rule import STAGES
from mo3core._contract.statistic import Statistic

_BY_PACKAGE = ("rule", "condition")  # the kinds that `use` may name with their package
_LISTED_BY_NAME = ("rule", "condition", "format", "ending", "example", "command")


@attrs.frozen
class Extension:
    """One thing that a plugin provides."""

    kind: str
    name: str
    item: Any
    package: str
    yields: bool = False  # its name, to another package's

    @property
    def full_name(self) -> str:
        return f"{self.package}:{self.name}"


class _Plugin(NamedTuple):
    entry: metadata.EntryPoint
    package: str
    labels: list[str]  # what it has said that it provides


@attrs.define
class Registry:
    """A plugin that lists what it provides is imported only when some of that is looked for."""

    extensions: list[Extension] = attrs.Factory(list)
    versions: dict[str, str] = attrs.Factory(dict)
    failures: list[str] = attrs.Factory(list)
    _waiting: list[_Plugin] = attrs.Factory(list)
    _order: list[str] = attrs.Factory(list)  # of the packages, whichever is imported first
    _lock: Any = attrs.Factory(threading.RLock)

    def discover(self) -> None:
        entries, listed = metadata.entry_points(), defaultdict(list)
        for entry in entries.select(group="mo3.provides"):
            listed[entry.value].append(entry.name.lower())
        for entry in sorted(entries.select(group="mo3"), key=lambda entry: entry.name):
            package, version = _name_and_version(entry)
            self.versions[package] = version
            self._order.append(package)
            self._waiting.append(_Plugin(entry, package, listed[entry.value]))
        self._load(lambda label: False)

    def _load(self, is_wanted: Callable[[str], bool]) -> None:
        with self._lock:
            for plugin in list(self._waiting):
                is_due = not plugin.labels or any(map(is_wanted, plugin.labels))
                if is_due and plugin in self._waiting:  # Another plugin may have imported it.
                    self._waiting.remove(plugin)
                    self._import(plugin)

    def _import(self, plugin: _Plugin) -> None:
        try:
            self.add(plugin.entry.load(), plugin.package)
        except (Exception, SystemExit) as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            self.failures.append(
                f"the plugin {plugin.package} failed to load ({cause}). Fix or uninstall it."
            )
        except KeyboardInterrupt:
            self._waiting.append(plugin)
            raise

    def add(self, plugin: object, package: str) -> None:
        """Take all that `plugin` provides, or nothing if any of it is faulty."""
        # With a manager each, a fault is pinned on its plugin and cannot touch the others.
        manager = pluggy.PluginManager("mo3")
        manager.add_hookspecs(hookspecs)
        manager.register(plugin, package)
        manager.check_pending()
        found = []
        for kind, name, item in _extensions(manager.hook):
            # An example is only a path, so its hook speaks for it.
            marked = getattr(plugin, "mo3_examples", None) if kind == "example" else item
            yields = getattr(marked, "__dict__", {}).get("yields_name") is True
            found.append(Extension(kind, name, item, package, yields))
        self.extensions += found

    def all(self, kind: str) -> list[Extension]:
        self._load(lambda each: each.startswith(label(kind, "")))
        return self._loaded(kind)

    def _loaded(self, kind: str) -> list[Extension]:
        ranks = {package: rank for rank, package in enumerate(self._order)}
        found = (x for x in self.extensions if x.kind == kind)
        return sorted(found, key=lambda x: (x.name, ranks.get(x.package, len(ranks))))

    def named(self, kind: str, name: str) -> list[Extension]:
        self._load(label(kind, name).__eq__)
        return [each for each in self._loaded(kind) if each.name.lower() == name.lower()]

    def formats_for(self, file_names: Sequence[str]) -> list[Extension]:
        """At least those with an ending that fits one of these names."""
        ends = {label("ending", x[cut:]) for x in file_names for cut in range(len(x))}
        self._load(ends.__contains__)
        return self._loaded("format")

    def find(self, kind: str, name: str) -> Extension:
        """By its name, by `PACKAGE:NAME`, or by the package if that has only one."""
        wanted = name.strip().lower()
        found = self.named(kind, wanted)
        if not found and ":" in wanted:
            found = _in_package(kind, wanted, self.named(kind, wanted.partition(":")[2].strip()))
        if not found:
            self._load(lambda label: True)  # A plugin's list may be out of date.
            found = self.named(kind, wanted) or _in_package(kind, wanted, self.all(kind))
        found = [each for each in found if not each.yields] or found
        if len(found) > 1:
            packages = " and ".join(each.package for each in found)
            fix = (
                f'Write "{found[-1].full_name}", or uninstall'
                if kind in _BY_PACKAGE
                else "Uninstall"
            )
            raise InputError(f"{packages} both provide the {kind} '{name}'. {fix} one.")
        if not found:
            known = (each.full_name if ":" in name else each.name for each in self.all(kind))
            hint = suggestion(name, dict.fromkeys(known))
            causes = "".join(f" It may be missing because {text}" for text in self.failures)
            raise InputError(f"no installed plugin has the {kind} '{name}'. {hint}{causes}")
        return found[0]

    def provider_of(self, rule: Any) -> str | None:
        """The package of this very rule class, if it is installed."""
        return next((x.package for x in self.named("rule", rule.name) if x.item is rule), None)

    def rivals(self, extension: Extension) -> list[Extension]:
        """The others of its kind and name."""
        return [x for x in self.named(extension.kind, extension.name) if x is not extension]


def _in_package(kind: str, text: str, extensions: list[Extension]) -> list[Extension]:
    package, _, name = (part.strip() for part in text.partition(":"))
    own = [x for x in extensions if kind in _BY_PACKAGE and _spelt(x.package) == _spelt(package)]
    if name:
        return [each for each in own if each.name.lower() == name]
    if len(own) > 1:
        names = ", ".join(each.full_name for each in own)
        raise InputError(f"the package {package} has several {kind}s. Choose from: {names}.")
    return own


def _spelt(package: str) -> str:
    """As pip compares the names of packages."""
    return re.sub(r"[-_. ]+", "-", package).lower()


def _name_and_version(entry: metadata.EntryPoint) -> tuple[str, str]:
    if entry.dist is None:
        return entry.name, ""
    # The usual first lines, which spares parsing each package's whole README.
    head = r"Metadata-Version: .*\nName: (\S+)\nVersion: (\S+)\n"
    if found := re.match(head, entry.dist.read_text("METADATA") or ""):
        return found[1], found[2]
    return entry.dist.metadata["Name"], entry.dist.metadata["Version"]


def label(kind: str, name: str) -> str:
    """As a plugin lists it among its entry points."""
    return f"{kind}.{name.lstrip('.')}".lower() if kind in _LISTED_BY_NAME else _spelt(kind)


@cache
def registry() -> Registry:
    """The installed plugins. The core's own formats and commands come the same way."""
    found = Registry()
    found.discover()
    return found


def installed_statistics() -> dict[type[Statistic], str]:
    """The classes that plugins provide, each with its package. Any that yield come last."""
    found = sorted(registry().all("statistic"), key=lambda each: each.yields)
    return {each.item: each.package for each in found}


def format_by_ending(file_names: Sequence[str], formats: Sequence[Extension]) -> Any:
    """The format with the longest ending that fits one of these names, or None."""
    fitting = [
        (ending, each)
        for each in formats
        for ending in each.item.endings
        if any(name.endswith(ending) for name in file_names)
    ]
    if not fitting:
        return None
    firm = {each.package for _, each in fitting if not each.yields}
    fitting = [(end, each) for end, each in fitting if not (each.yields and firm - {each.package})]
    longest = max((ending for ending, _ in fitting), key=len)
    claims = [each for ending, each in fitting if ending == longest]
    if len(claims) > 1:
        packages = " and ".join(each.package for each in claims)
        raise InputError(f"{packages} both claim {longest}. Uninstall one.")
    return claims[0].item


def _extensions(hooks: Any) -> Iterator[tuple[str, str, Any]]:
    def answers(hook: str) -> list[Any]:
        return [item for answer in getattr(hooks, hook)() for item in answer]

    for stage, base in STAGES.items():
        for rule in answers(f"mo3_{stage}_rules"):
            check_rule_class(rule, base)
            yield "rule", rule.name, rule
    for condition in answers("mo3_conditions"):
        check_condition_class(condition)
        yield "condition", condition.name, condition
    for statistic in answers("mo3_statistics"):
        check_statistic_class(statistic)
        yield "statistic", statistic.name, statistic
    for form in answers("mo3_formats"):
        yield "format", form.name, form
    for check in answers("mo3_read_checks"):
        yield "read check", check.__name__, check
    for readers in hooks.mo3_obstacle_readers():
        for ending, reader in readers.items():
            yield "obstacle file ending", ending, reader
    for finder in answers("mo3_enclosure_finders"):
        yield "enclosure finder", finder.__name__, finder
    for writers in hooks.mo3_scenario_writers():
        for ending, writer in writers.items():
            yield "new-scenario file ending", ending, writer
    for path in answers("mo3_examples"):
        yield "example", Path(path).stem, Path(path)
    for command in answers("mo3_commands"):
        yield "command", command.name, command
