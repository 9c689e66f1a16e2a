"""The project's checks. `nox -l` lists them."""

import itertools
import os
import re
import shutil
from pathlib import Path

import nox

nox.options.sessions = ["lint", "types", "tests", "install"]
nox.options.default_venv_backend = "uv|virtualenv"

BACKENDS = ["flit_core", "hatchling"]
MEMBERS = [
    Path("mo3core"),
    *sorted(file.parent for file in Path().glob("plugins/*/pyproject.toml")),
]


@nox.session
def tests(session: nox.Session) -> None:
    """Run the tests. HYPOTHESIS_PROFILE=long searches longer, and at random."""
    _install_fresh(session, ".[test]")
    _pytest(session, checks_indexes=False)


@nox.session
def quick(session: nox.Session) -> None:
    """Test the checkout in place: `nox -Rs quick -- plugins/NAME` installs only the first time."""
    _install_fresh(session, ".[test]", "editables")
    _install_fresh(session, "--no-deps", *(f"--editable=./{member}" for member in MEMBERS))
    _pytest(session, checks_indexes=True)


@nox.session
def lowest(session: nox.Session) -> None:
    """Run the tests at the lowest declared versions, which need Python 3.10 to 3.12."""
    # A newer pyparsing warns about old Matplotlib's calls, and warnings fail our tests.
    _install_fresh(session, ".[test]", "pyparsing<3.3", *_lowest_versions())
    _pytest(session, checks_indexes=True)


@nox.session
def lint(session: nox.Session) -> None:
    """Run ruff on all code, and check the order of imports."""
    session.install("ruff", "import-linter>=2.18")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    sources = os.pathsep.join(str(member / "src") for member in MEMBERS)
    session.run("lint-imports", "--no-cache", env={"PYTHONPATH": sources})


@nox.session
def types(session: nox.Session) -> None:
    """Run strict mypy on the source, and pyright on rules as users write them."""
    _install_fresh(session, ".[test]", "mypy", "types-tqdm", "pyright[nodejs]")
    session.run("mypy", *(str(member / "src") for member in MEMBERS))
    folder = Path(session.create_tmp(), "rules")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    shutil.copy("tests/typed_rules.py", folder)
    with session.chdir(folder):
        for stage in ("individual", "correlated", "collision", "obstacle", "bounds"):
            session.run("mo3", "new-plugin", stage, "--stage", stage, silent=True)
            session.run("mo3", "new-plugin", f"{stage}2", "--stage", stage, "--kernel", silent=True)
        # pyright passes over hidden folders, such as nox's, unless its project is within them.
        Path("pyrightconfig.json").write_text("{}")
        session.run("pyright")


@nox.session
def build(session: nox.Session) -> None:
    """Build the release wheels into dist/."""
    session.install("build", *BACKENDS)
    shutil.rmtree("dist", ignore_errors=True)
    for member in [*MEMBERS, Path()]:
        command = ["python", "-m", "build", "--wheel", "--no-isolation", "--outdir", "dist"]
        session.run(*command, f"./{member}", env={"MO3_RELEASE": "1"}, silent=True)


@nox.session
def install(session: nox.Session) -> None:
    """Install outside the checkout, from the wheels and from the last commit, and run examples."""
    build(session)
    session.install("hypothesis", "numpy", "pytest", "pytest-xdist", "uv")
    # A worker for each test, since a few long ones are hard to share out evenly.
    _pytest(session, "-n", "5", "-m", "installs", "tests/test_install.py")


@nox.session
def sionna(session: nox.Session) -> None:
    """Compare our line of sight and our cells with Sionna's. Without a GPU, it needs LLVM 19."""
    _install_fresh(session, ".[test]", "sionna>=2.2")
    llvm = sorted(Path("/usr/lib").glob("*/libLLVM*19*.so*"))
    env = (
        {"DRJIT_LIBLLVM_PATH": str(llvm[0])}
        if llvm and "DRJIT_LIBLLVM_PATH" not in os.environ
        else {}
    )
    tests = ["-m", "sionna", "plugins/formats/tests"]
    session.run("pytest", "-q", "-s", *tests, *session.posargs, env=env)


@nox.session
def windows(session: nox.Session) -> None:
    """Use mo3 with Windows' Python under Wine. It needs wine and micromamba."""
    session.install("hypothesis", "numpy", "pytest", "uv")
    session.run("pytest", "-q", "-m", "wine", "tests/test_windows.py", *session.posargs)


@nox.session
def benchmarks(session: nox.Session) -> None:
    """Print speed and memory as ratios. Names after `--` pick benchmarks."""
    _install_fresh(session, ".[test]", "pyrvo", "eclipse-sumo")
    session.run("python", "tests/benchmarks/run.py", *session.posargs)


@nox.session
def gallery(session: nox.Session) -> None:
    """Draw every example into docs/gallery.md."""
    _install_fresh(session, ".")
    session.run("python", "docs/gallery.py")


@nox.session
def api(session: nox.Session) -> None:
    """Write docs/api.md from the docstrings."""
    _install_fresh(session, ".[test]")
    session.run("python", "docs/api.py")


def _lowest_versions() -> list[str]:
    """Where packages declare different ones, the highest of them."""
    floors: dict[str, set[tuple[int, ...]]] = {}
    for member in [*MEMBERS, Path()]:
        project = nox.project.load_toml(member / "pyproject.toml")["project"]
        extras = project.get("optional-dependencies", {}).values()
        for requirement in itertools.chain(project.get("dependencies", ()), *extras):
            name, version = re.split(">=|,|;", requirement)[:2]
            if not name.startswith("mo3"):
                floors.setdefault(name, set()).add(tuple(map(int, version.split("."))))
    return [f"{name}=={'.'.join(map(str, max(found)))}" for name, found in floors.items()]


def _install_fresh(session: nox.Session, *requirements: str) -> None:
    if session.venv_backend == "uv":
        # uv would reuse its build of a folder whose pyproject.toml has not changed.
        names = ["mo3", "mo3core", *(f"mo3-{member.name}" for member in MEMBERS[1:])]
        options = [f"--reinstall-package={name}" for name in names]
    else:
        # pip would install a backend anew for each of our packages, and compile unused modules.
        session.install(*BACKENDS)
        options = ["--no-build-isolation", "--no-compile"]
    session.install(*options, *requirements)


def _pytest(session: nox.Session, *options: str, checks_indexes: bool | None = None) -> None:
    # Without cached bytecode, each of the many short processes would start several times slower.
    env: dict[str, str | None] = {"PYTHONDONTWRITEBYTECODE": None}
    if checks_indexes is not None:
        # Left unset, each kernel would be compiled twice: with checks for the kit, and without.
        env["NUMBA_BOUNDSCHECK"] = str(int(checks_indexes))
    everywhere = ["-n", "auto", "--dist", "worksteal"]
    session.run("pytest", "-q", *everywhere, *options, *session.posargs, env=env)
