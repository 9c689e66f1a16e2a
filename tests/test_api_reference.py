"""The API reference is current, and explains every public name, argument and unit."""

import importlib
import inspect
import re
import runpy
from types import SimpleNamespace

import pytest
from numpy.typing import ArrayLike
from released.surface import PUBLIC_FIELDS, public_modules

from support import ROOT

api = SimpleNamespace(**runpy.run_path(str(ROOT / "docs/api.py")))
UNIT = re.compile(r"\b[Ii]n (m|s|rad|dB|degrees|(any|that|the same) unit)\b|has no unit")


def faults(name, thing):
    doc = api.sections(thing)
    if not doc[""]:
        yield f"{name} has no docstring"
    types = {x.name: x.annotation for x in api.arguments(thing) or ()}
    texts = doc.get("Args", {})
    if list(texts) != list(types):
        yield f"{name} explains {list(texts)}, but takes {list(types)}"
    if inspect.isclass(thing):
        methods, fields = api.members(thing)
        for method, function in methods.items():
            yield from faults(f"{name}.{method}", function)
        public = PUBLIC_FIELDS.get(name, inspect.get_annotations(thing))
        types |= {x: inspect.get_annotations(thing)[x] for x in public if not x.startswith("_")}
        texts = fields | texts
    for key, kind in types.items():
        if not texts.get(key):
            yield f"{name} does not explain {key}"
        elif "float" in str(kind).replace(str(ArrayLike), "") and not UNIT.search(texts[key]):
            yield f"{name} gives no unit for {key}"


def test_the_page_is_current():
    assert (ROOT / "docs/api.md").read_text("utf-8") == api.page(), "run `nox -s api`"


def test_it_has_every_public_module():
    assert {module.__name__ for module in public_modules() if module.__all__} <= set(api.MODULES)


@pytest.mark.parametrize("module", api.MODULES)
def test_every_argument_is_explained_with_its_unit(module):
    module = importlib.import_module(module)
    names = set(api.public_names(module)) - set(api.sections(module).get("Attributes", ()))
    assert [fault for name in names for fault in faults(name, getattr(module, name))] == []


def test_a_missing_argument_or_unit_is_noticed():
    def walk(speed: float, time: float):
        """Walks.

        Args:
            speed: How fast.
        """

    assert list(faults("walk", walk)) == [
        "walk explains ['speed'], but takes ['speed', 'time']",
        "walk gives no unit for speed",
        "walk does not explain time",
    ]
