"""Installing as users do, in new environments outside the checkout. Run by `nox -s install`."""

import os
import re
import subprocess
import sys

import pytest

from support import ROOT

pytestmark = pytest.mark.installs

UV = [sys.executable, "-m", "uv"]
PLUGINS = sorted(file.parent.name for file in ROOT.glob("plugins/*/pyproject.toml"))
ALONE = "duration = 1\n[area]\nx = [0, 500]\ny = [0, 500]\n[[nodes]]\ncount = 3\n"


class Environment:
    def __init__(self, folder, *options):
        self.folder, self.bin = folder, folder / "venv/bin"
        self.call(sys.executable, "-m", "venv", *options, folder / "venv")

    def call(self, *command):
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def uv(self, action, *arguments):
        self.call(*UV, "pip", action, "--python", self.bin / "python", *arguments)

    def mo3(self, *arguments):
        return self.call(self.bin / "mo3", *arguments)

    def run_the_tour(self):
        self.mo3("run", "tour", "-o", "tour.npz", "--plot", "tour.png")
        assert (self.folder / "tour.npz").read_bytes()[:2] == b"PK"
        assert (self.folder / "tour.png").read_bytes()[:4] == b"\x89PNG"


def wheel(name):
    (file,) = ROOT.glob(f"dist/{name.replace('-', '_')}-*.whl")
    return file


def test_pip_installs_from_a_git_url(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    environment = Environment(tmp_path)
    environment.call(environment.bin / "pip", "install", f"git+{ROOT.as_uri()}")
    environment.run_the_tour()


@pytest.mark.parametrize("source", [str(ROOT), f"git+{ROOT.as_uri()}"], ids=["folder", "git"])
def test_uv_installs(tmp_path, source):
    environment = Environment(tmp_path, "--without-pip")
    environment.uv("install", source)
    assert "is valid" in environment.mo3("check", "tour")


def test_wheels_install_each_plugin_alone_and_then_all(tmp_path):
    environment = Environment(tmp_path, "--without-pip")
    environment.uv("install", wheel("mo3core"))
    for plugin in PLUGINS:
        environment.uv("install", wheel(f"mo3-{plugin}"))
        rules = re.findall(r"^(\S+)  \(", environment.mo3("rules"), re.MULTILINE)
        assert bool(rules) == bool(re.search(r"-(im|cm|ca|oa|ub)$|^(formats|maps)$", plugin))
        need_keys = "replay-im", "street-im", "street-oa", "agenda-im", "riding-cm"
        rules = [x for x in rules if x not in need_keys]
        (tmp_path / "alone.toml").write_text(
            ALONE + "".join(f'[[rules]]\nuse = "{x}"\n' for x in rules)
        )
        environment.mo3(
            "run", "alone.toml", "-o", {"plot": "a.png", "formats": "a.tcl"}.get(plugin, "a.csv")
        )
        environment.uv("uninstall", f"mo3-{plugin}")
    environment.uv("install", *ROOT.glob("dist/*.whl"))
    environment.run_the_tour()


@pytest.mark.parametrize(
    "system", ["x86_64-pc-windows-msvc", "x86_64-apple-darwin", "aarch64-apple-darwin"]
)
def test_other_systems_have_wheels_of_all_dependencies(system, tmp_path):
    """An installer that may build from source must choose the same versions as one that may not."""
    (tmp_path / "wanted").write_text("\n".join(map(str, ROOT.glob("dist/*.whl"))))
    command = [*UV, "pip", "compile", tmp_path / "wanted", "--python-platform", system]
    command += ["--no-header", "--no-annotate", "--no-python-downloads", "--python-version"]
    # pyproj's wheels for Apple's own processors need macOS 14.
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}
    for python in ("3.10", "3.11", "3.12", "3.13", "3.14"):
        usual, binary = (
            subprocess.run([*command, python, *x], env=environment, capture_output=True, text=True)
            for x in ((), ("--only-binary", ":all:"))
        )
        if (system, python) == ("x86_64-apple-darwin", "3.14"):  # as the README says
            assert "llvmlite" in binary.stderr
        else:
            assert (binary.returncode, binary.stdout) == (0, usual.stdout), binary.stderr


def test_the_tutorial_from_an_empty_folder(tmp_path):
    """Its `sh` blocks are run, and a block under "Put this in `FILE`:" is written to that file."""
    environment = Environment(tmp_path)
    environment.uv("install", *map(wheel, ["mo3core", "mo3-boundless-im", "mo3-bounds-ub"]))
    text = (ROOT / "docs/tutorial.md").read_text("utf-8")
    pattern = r"(?:Put this in `([^`]+)`:\n\n)?^```(\w+)\n(.*?)^```"
    output = ""
    for file, language, block in re.findall(pattern, text, re.M | re.S):
        if file:
            (tmp_path / file).write_text(block, "utf-8")
        elif language == "sh":
            output += environment.call("bash", "-ec", f". venv/bin/activate\n{block}")
    assert "from mo3-drift-im" in output
    assert re.findall(r"\b(\d+) passed in", output) == ["16", "17", "18"]
    assert (tmp_path / "drift.csv").exists()
