"""What `mo3 new-plugin` writes. tests/test_install.py installs it with pip."""

import runpy
from pathlib import Path

import pytest

from mo3core._contract.rule import STAGES
from mo3core.testing import check_rule, checks_for


@pytest.mark.parametrize("form", [[], ["--kernel"]], ids=["numpy", "kernel"])
@pytest.mark.parametrize("stage", STAGES)
def test_conformance_of_the_new_rule(stage, form, cli, monkeypatch):
    name = f"{stage}{len(form)}"
    assert cli("new-plugin", name, "--stage", stage, *form).status == 0
    monkeypatch.syspath_prepend(Path(name, "src").absolute())
    hooks = runpy.run_path(f"{name}/src/mo3_{name}/__init__.py")
    (rule,) = hooks[f"mo3_{stage}_rules"]()
    assert (rule.name, rule.stage, rule.kernel is not None) == (name, stage, bool(form))
    for check in checks_for(rule):
        check_rule(rule, check)


def test_an_existing_folder_is_left_alone(cli):
    Path("mine").mkdir()
    result = cli("new-plugin", "mine", "--stage", "bounds")
    assert (result.status, list(Path("mine").iterdir())) == (2, [])


@pytest.mark.parametrize("name", ["../up", "Drift", "9-im", 'a"b'])
def test_bad_names(name, cli):
    result = cli("new-plugin", name, "--stage", "bounds")
    assert (result.status, list(Path().iterdir())) == (2, [])
    assert "as in drift-im" in result.err
