"""Our packages use of each other only what anyone's plugin can."""

import ast
import importlib
import re

import pytest

from support import ROOT

PACKAGES = [ROOT / "mo3core/src/mo3core", *sorted(ROOT.glob("plugins/*/src/mo3_*"))]


def imports_from_others(source, package):
    """What `source` takes from our other packages, as modules and names."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found = [(alias.name, None) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            found = [(node.module or package, alias.name) for alias in node.names]
        else:
            continue
        yield from (x for x in found if x[0].startswith("mo3") and x[0].split(".")[0] != package)


def is_public(module, name):
    """A whole module is refused, since what is taken from it would not show."""
    return "._" not in module and name in getattr(importlib.import_module(module), "__all__", ())


def imports_of(package):
    sources = [file.read_text("utf-8") for file in package.rglob("*.py")]
    return {x for source in sources for x in imports_from_others(source, package.name)}


def test_the_core_imports_no_plugin():
    assert imports_of(PACKAGES[0]) == set()


@pytest.mark.parametrize("package", PACKAGES[1:], ids=lambda package: package.name)
def test_a_plugin_imports_public_names_only(package):
    assert ("mo3core", "hookimpl") in imports_of(package)
    assert [x for x in imports_of(package) if not is_public(*x)] == []


def test_no_plugin_names_a_private_module_of_the_core():
    """Also in its tests, and in strings such as the target of a patch."""
    private = re.compile(r"mo3core(\.\w+)*\._[a-z]")
    assert [x for x in ROOT.glob("plugins/**/*.py") if private.search(x.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    "line",
    [
        "from mo3core.kernels._random import uniform",
        "from mo3core.steering import to_polar",
        "from mo3core import _engine",
        "import mo3_analysis._common.meter",
    ],
)
def test_a_private_import_is_noticed(line):
    (found,) = imports_from_others(line, "mo3_mine")
    assert not is_public(*found)
