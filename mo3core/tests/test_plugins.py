"""Finding plugins, and living with faulty ones."""

import subprocess
import sys
from importlib import metadata
from types import SimpleNamespace

import pytest

from mo3core import hookimpl
from mo3core._contract.registry import Registry, label, registry
from support import MO3, ROOT

RULE = """
import mo3core

class Still(mo3core.IndividualRule):
    '''Stops.'''
    name = "%s"
    def apply(self, step):
        step.new_speed[step.nodes] = 0

@mo3core.hookimpl
def mo3_%s_rules():
    return [Still]
"""


def mo3(environment, *arguments):
    return subprocess.run([*MO3, *arguments], capture_output=True, text=True, env=environment)


def test_a_strangers_rule_is_listed_and_runs(fake_package, tmp_path):
    found = fake_package("still-rules", RULE % ("still-im", "individual"))
    assert "from still-rules 1.0" in mo3(found, "rules", "still-im").stdout
    done = mo3(found, "run", "boundless", "--set", "rules.0.use=still-im", "-o", tmp_path / "a.npz")
    assert "Mean speed 0.00 m/s" in done.stdout


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "no_such_module"),
        ("raise SystemExit(3)", "SystemExit"),
        (RULE % ("still-im", "indivdual"), "mo3_indivdual_rules"),
        (RULE % ("still-im", "bounds"), "subclass of mo3core.BoundsRule"),
    ],
    ids=["import", "exit", "misspelt hook", "wrong stage"],
)
def test_a_broken_plugin_is_named_and_stops_only_its_own_rules(fake_package, source, cause):
    found = fake_package("shaky", source)
    fine = mo3(found, "check", "tour")
    assert (fine.returncode, "shaky" in fine.stderr, cause in fine.stderr) == (0, True, True)
    needy = mo3(found, "check", "tour", "--set", "rules.0.use=still-im")
    assert (needy.returncode, "shaky" in needy.stderr.splitlines()[-1]) == (2, True)


def test_a_name_claimed_twice_is_an_error_only_when_used(fake_package):
    found = fake_package("copycat", RULE % ("boundless-im", "individual"))
    assert mo3(found, "check", "gauss-markov").returncode == 0
    clash = mo3(found, "check", "boundless")
    assert clash.returncode == 2
    assert "mo3-boundless-im and copycat both provide" in clash.stderr
    for use in ("copycat:boundless-im", "mo3-boundless-im:boundless-im"):
        assert mo3(found, "check", "boundless", "--set", f"rules.0.use={use}").returncode == 0


def test_rules_shows_unit_default_and_package(cli):
    assert "trigger_distance = 20 m" in cli("rules").out
    text = cli("rules", "binding-cm").out
    assert all(x in text for x in ("mo3-binding-cm", "distance = 30 m", "D_c", "at least 0"))


def test_help_and_check_compile_nothing_and_import_nothing_heavy():
    program = (
        "import sys, atexit\nfrom mo3core._cli.main import main\n"
        "from mo3core.kernels._compile import _compiled\n"
        "heavy = {'matplotlib', 'pandas', 'pyarrow', 'shapely', 'dask', 'hypothesis', 'pytest'}\n"
        "atexit.register(lambda: print(len(_compiled), sorted(heavy & set(sys.modules))))\nmain()"
    )
    for arguments in (["--help"], ["check", "tour"]):
        done = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True)
        assert (done.returncode, done.stdout.splitlines()[-1]) == (0, b"0 []")


def test_a_rule_that_yields_its_name_leaves_a_strangers_scenario_as_it_was(fake_package):
    source = RULE % ("still-im", "individual")
    fake_package("acme", source)
    found = fake_package(
        "ours", source.replace("    def apply", "    yields_name = True\n    def apply")
    )
    assert "from acme" in mo3(found, "rules", "still-im").stdout
    assert "from ours" in mo3(found, "rules", "ours:still-im").stdout
    done = mo3(found, "check", "boundless", "--set", "rules.0.use=still-im")
    assert (done.returncode, 'means "acme:still-im"' in done.stderr) == (0, True)


def test_a_strangers_example_keeps_its_name(tmp_path):
    released = (ROOT / "tests/released/da3f180/examples.txt").read_text("utf-8").split()
    examples = [each.name for each in registry().all("example")]
    added = [name for name in examples if name not in released]
    assert len(added) == len(examples) - len(released) > 0
    files = [tmp_path / f"{name}.toml" for name in added]
    plugin = SimpleNamespace(mo3_examples=hookimpl(lambda: files))
    found = Registry(list(registry().extensions))
    found.add(plugin, "acme")
    assert [found.find("example", name).item for name in added] == files


def test_a_formats_flag_still_works_where_ours_of_that_name_is_of_another_kind(
    fake_package, tmp_path
):
    source = """
import attrs, mo3core

@attrs.frozen
class Own(mo3core.Format):
    name, endings = "a-own", (".own",)
    goals: int = 0
    stations: bool = False

    def write(self, trace, path):
        path.write_text(f"{self.goals} {self.stations}")

@mo3core.hookimpl
def mo3_formats():
    return [Own]
"""
    (tmp_path / "a.csv").write_text("time,node,x,y\n0,0,0,0\n10,0,10,0\n")
    environment = fake_package("own", source)
    for flags in ("a.own --stations --goals 3", "a.html --goals"):
        command = [*MO3, "convert", "a.csv", *flags.split()]
        subprocess.run(command, env=environment, cwd=tmp_path, check=True)
    assert (tmp_path / "a.own").read_text() == "3 True"


def test_our_plugins_list_just_what_they_provide():
    found = registry()
    found._load(lambda _: True)
    for package in (f"mo3-{x.parent.name}" for x in ROOT.glob("plugins/*/pyproject.toml")):
        own = [each for each in found.extensions if each.package == package]
        endings = [end for each in own if each.kind == "format" for end in each.item.endings]
        provided = {label(x.kind, x.name) for x in own} | {label("ending", x) for x in endings}
        entries = metadata.distribution(package).entry_points.select(group="mo3.provides")
        assert {each.name for each in entries} == provided, package


def test_a_run_imports_only_the_plugins_that_it_uses_and_no_numba(tmp_path):
    program = (
        "import sys, atexit\nfrom mo3core._cli.main import main\n"
        "tops = lambda: {x.partition('.')[0] for x in sys.modules}\n"
        "ours = lambda: sorted(x for x in tops() if x.startswith(('mo3_', 'numba')))\n"
        "atexit.register(lambda: print(*ours()))\nmain()"
    )
    command = [sys.executable, "-c", program, "run", "boundless", "-o", tmp_path / "a.movements"]
    for _ in range(2):  # The first may compile.
        done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "mo3_boundless_im mo3_formats"


@pytest.mark.parametrize("listed", ["rule.still-im", "rule.an-older-name"])
def test_a_plugin_with_a_list_is_imported_when_needed(fake_package, tmp_path, listed):
    found = fake_package("lazy", "print('imported')\n" + RULE % ("still-im", "individual"))
    with open(tmp_path / "site/lazy-1.0.dist-info/entry_points.txt", "a") as file:
        file.write(f"[mo3.provides]\n{listed} = lazy\n")
    assert "imported" not in mo3(found, "check", "boundless").stdout
    done = mo3(found, "check", "boundless", "--set", "rules.0.use=still-im")
    assert (done.returncode, "imported" in done.stdout) == (0, True)
