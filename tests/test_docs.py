"""The examples in the docs work as written, and the links lead somewhere."""

import re
import shlex
import sys
from pathlib import Path

import pytest
import tomli

import mo3core
from support import ROOT, table

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def command(line, cli):
    line, _, target = line.partition(" > ")
    program, *arguments = shlex.split(line, comments=True)
    result = cli(*arguments)
    assert (program, result.status) == ("mo3", 0), result.err
    if target:
        Path(target).write_text(result.out, encoding="utf-8")


# test_install.py runs the tutorial, in a new environment.
@pytest.mark.parametrize("page", [x for x in PAGES if x.stem != "tutorial"], ids=lambda x: x.name)
def test_examples_run_in_order(page, cli, monkeypatch):
    """`console` blocks are mo3 commands, and `toml` blocks sweeps, or parts of scenarios."""
    monkeypatch.setitem(sys.modules, "__main__", type(sys)("__main__"))  # as in a notebook
    names = vars(sys.modules["__main__"])
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "console":
            for line in text.replace("\\\n", " ").splitlines():
                command(line, cli)
        elif language == "toml" and text.startswith("scenario"):
            Path("sweep.toml").write_text(text, encoding="utf-8")
            command("mo3 sweep sweep.toml", cli)
        elif language == "toml":
            keys = table(nodes=8, size=200) | tomli.loads(text)
            assert mo3core.simulate(mo3core.Scenario.from_dict(keys)).sample_count > 1


@pages
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in titles]


def test_ci_runs_the_readmes_test_command():
    (line,) = [text for _, text in blocks(PAGES[0]) if "nox" in text]
    assert line.strip() in (ROOT / ".ci/run").read_text()


@pytest.mark.parametrize("page", ["gallery.md", "choosing.md"])
def test_the_page_shows_every_rule(page, cli):
    rules = re.findall(r"^(\S+)  \(", cli("rules").out, re.M)
    text = (ROOT / "docs" / page).read_text("utf-8")
    assert rules
    assert [rule for rule in rules if not re.search(f"[`:]{rule}`", text)] == []
