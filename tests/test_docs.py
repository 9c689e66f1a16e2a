"""The examples in the docs work as written, and the links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import tomli

import mo3core
from support import HAS_NS3, ROOT, needs, table

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    """Each one's language and text, after "Put" or "Add" and a file if it is meant for one."""
    pattern = r"(?:(Put|Add) this (?:in|to) `([^`]+)`:\n\n)?^```(\w+)\n(.*?)^```"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.M | re.S)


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
    shutil.copy(ROOT / "plugins/maps/src/mo3_maps/examples/town.osm", "city.osm")  # the user's map
    for verb, file, language, text in blocks(page):
        if file:
            with open(file, "w" if verb == "Put" else "a", encoding="utf-8") as target:
                target.write(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "console":
            for line in text.replace("\\\n", " ").splitlines():
                command(line, cli)
        elif language == "toml" and text.startswith("scenario"):
            Path("sweep.toml").write_text(text, encoding="utf-8")
            command("mo3 sweep sweep.toml", cli)
        elif language == "toml" and text.startswith("[project"):
            assert all(tomli.loads(text)["project"]["entry-points"].values())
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


def test_the_index_lists_every_page():
    index = ROOT / "docs/index.md"
    linked = set(re.findall(r"^\| \[.*?\]\((\S+\.md)\)", index.read_text("utf-8"), re.M))
    assert linked == {page.name for page in PAGES[1:] if page != index}


def test_the_readme_gets_to_a_trace_that_ns3_replays(cli):
    needs("ns-3", HAS_NS3)
    texts = [text.strip() for *_, text in blocks(PAGES[0])]
    command(texts[0].split(" && .venv/bin/")[-1], cli)
    Path("replay.cc").write_text(next(x for x in texts if x.startswith("#include")))
    build = next(x for x in texts if x.startswith("g++"))
    printed = subprocess.check_output(build, shell=True, text=True)
    trace = mo3core.load_trace("town.ns3.csv").between(60)
    assert list(map(float, printed.split(":"))) == pytest.approx(trace.position[0, 0], abs=1e-3)


def test_ci_runs_the_readmes_test_command():
    (line,) = [text for *_, text in blocks(PAGES[0]) if "nox" in text]
    assert line.strip() in (ROOT / ".ci/run").read_text()


@pytest.mark.parametrize("page", ["gallery.md", "choosing.md"])
def test_the_page_shows_every_rule(page, cli):
    rules = re.findall(r"^(\S+)  \(", cli("rules").out, re.M)
    text = (ROOT / "docs" / page).read_text("utf-8")
    assert rules
    assert [rule for rule in rules if not re.search(f"[`:]{rule}`", text)] == []
