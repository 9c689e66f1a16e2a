"""What the tests of all packages share. Pytest loads it as a plugin."""

import contextlib
import functools
import gc
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
MO3 = [sys.executable, "-m", "mo3core"]
HAS_CHROMIUM = bool(shutil.which("chromium") and shutil.which("chromedriver"))
HAS_NS3 = bool(shutil.which("g++")) and Path("/usr/include/ns3/csv-reader.h").exists()

# Numba and Hypothesis make very many objects that stay, and Python would search them for garbage.
gc.set_threshold(50_000)
# Each process that a test starts would otherwise start a busy thread of OpenBLAS for every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

_common = {"deadline": None, "suppress_health_check": list(HealthCheck), "print_blob": True}
settings.register_profile("quick", max_examples=40, derandomize=True, database=None, **_common)
settings.register_profile(
    "long",
    max_examples=int(os.environ.get("HYPOTHESIS_EXAMPLES", 3000)),
    derandomize=False,
    **_common,
)
settings.register_profile("brief", settings.get_profile("quick"), max_examples=10)
PROFILE = os.environ.get("HYPOTHESIS_PROFILE", "quick")
settings.load_profile(PROFILE)


@pytest.fixture(autouse=True)
def _brief_conformance(request):
    """There are hundreds of conformance tests, so the quick profile gives each fewer examples."""
    brief = PROFILE == "quick" and "conformance" in request.node.name
    settings.load_profile("brief" if brief else PROFILE)


def shared(name):
    """A file of the reference material that may lie beside the checkout."""
    if not (SHARED / name).exists():
        pytest.skip(f"shared/{name} is not beside this checkout")
    return SHARED / name


def needs(what, available):
    """Skip without a program from the system, but not where .ci/run has installed it."""
    if not available and os.environ.get("MO3_SYSTEM_TOOLS"):
        pytest.fail(f"{what} should be installed")
    if not available:
        pytest.skip(f"{what} is not installed")


def ns3_program(source, folder, *more_modules):
    """A C++ file built against Debian's ns-3; headers in `folder` are found."""
    modules = "core", "mobility", "network", "buildings", "propagation", *more_modules
    libraries = [f"-lns3-{x}" for x in modules]
    program = Path(folder, source.stem)
    command = ["g++", "-std=c++17", "-O1", f"-I{folder}", source, "-o", program, *libraries]
    subprocess.run(command, check=True)
    return program


def chromium():
    """A headless browser that asks nothing of the network."""
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "window-size=1100,800"]
    flags += ["disable-background-networking", "disable-component-update", "disable-sync"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in flags:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def is_blocked(trace, start, end, heights=True):
    """Which of these lines meet an obstacle of the trace: a plain version, with shapely."""
    import shapely

    way, blocked = end - start, np.zeros(len(start), bool)
    for each in trace.obstacles:
        if heights and each.shape == "ellipsoid":
            cosine, sine = np.cos(each.angle or 0), np.sin(each.angle or 0)
            to_ball = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]]) / each.semi_axes
            point, move = (start - each.center) @ to_ball, way @ to_ball
            share = np.clip(-(point * move).sum(axis=1) / (move * move).sum(axis=1), 0, 1)
            blocked |= np.linalg.norm(point + share[:, None] * move, axis=1) <= 1
            continue
        bottom, top = each.levels if heights else (-np.inf, np.inf)
        if trace.area.z and trace.area.boundary == "wrap" and top < trace.area.z[1]:
            bottom = max(bottom, trace.area.z[0])
        # Only the piece of a line that is between the underside and the top can meet it.
        rise = np.where(way[:, 2] == 0, 1e-100, way[:, 2])
        shares = np.sort([(level - start[:, 2]) / rise for level in (bottom, top)], axis=0)
        ends = start[:, :2] + shares.clip(0, 1)[..., None] * way[:, :2]
        outline, *holes = each.outlines()
        is_near = (ends.max(axis=0) >= outline.min(axis=0)) & (
            ends.min(axis=0) <= outline.max(axis=0)
        )
        rows = np.flatnonzero((shares[0] <= 1) & (shares[1] >= 0) & is_near.all(axis=1))
        lines = shapely.linestrings(ends[:, rows].swapaxes(0, 1))
        blocked[rows] |= shapely.intersects(lines, shapely.Polygon(outline, holes))
    return blocked


def towns():
    """Parameters for tests: functions of a folder that give a town's trace, with heights."""
    import mo3core

    def made_up(folder):
        return example("town")

    def real(name, folder):
        command = [*MO3, "new-scenario", shared(f"samples/maps/{name}.osm")]
        Path(folder, "town.toml").write_bytes(subprocess.check_output(command))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mo3core.Mo3Warning)  # of the map's missing nodes
            return example(Path(folder, "town.toml"), duration=120)

    others = [pytest.param(functools.partial(real, x), id=x) for x in ("granada", "neukoelln")]
    return [pytest.param(made_up, id="town"), *others]


def lines_of_sight(trace, times, folder):
    """By time and pair: whether `measure` has a free line with antennas at 1.5 m, and how long."""
    from mo3_analysis import measure

    events = Path(folder, "events.csv")
    measure(trace, ["links"], range=1e4, line_of_sight=True, antenna_height=1.5, events=events)
    free = np.zeros((len(times), trace.node_count, trace.node_count), bool)
    for time, node, other, event in (x.split(",") for x in events.read_text().split()[1:]):
        free[times >= float(time), int(node), int(other)] = event == "up"
    node, other = np.triu_indices(trace.node_count, 1)
    place = trace.position[np.searchsorted(trace.time, times - 1e-6)]
    return free[:, node, other], np.linalg.norm(place[:, node] - place[:, other], axis=2)


def angle_between(first, second):
    return np.abs(np.angle(np.exp(1j * (np.asarray(first) - second))))


def plain_way_round(area, way):
    """The shortest of the ways, (..., 3), to the same place in the copies of cells that wrap."""
    one, other = np.pad(area.cells.images()[:2], [(0, 0), (0, 1)])
    shifts = np.array([i * one + j * other for i in range(-4, 5) for j in range(-4, 5)])
    ways = way[..., None, :] + shifts
    nearest = np.linalg.norm(ways, axis=-1).argmin(axis=-1)
    return way + shifts[nearest]


def table(*rules, nodes=1, size=100, z=None, boundary="reflect", **keys):
    """A scenario's keys, with short forms: a rule's name, a count of nodes, a square area."""
    nodes = {"count": nodes} if isinstance(nodes, int) else nodes
    area = {"x": [0, size], "y": [0, size], "boundary": boundary} | ({"z": [0, z]} if z else {})
    return {
        "duration": keys.get("dt", 0.1),
        "dt": 0.1,
        "seed": 1,
        "area": area,
        "nodes": [nodes] if isinstance(nodes, dict) else nodes,
        "rules": [rule if isinstance(rule, dict) else {"use": rule} for rule in rules],
    } | keys


def scenario(*rules, **keys):
    import mo3core

    return mo3core.Scenario.from_dict(table(*rules, **keys))


def run(*rules, **keys):
    """The trace of `scenario`; one step long unless a duration is given."""
    import mo3core

    return mo3core.simulate(scenario(*rules, **keys))


def example(name, **overrides):
    """The trace of a bundled example."""
    import mo3core

    return mo3core.simulate(mo3core.load_scenario(name, overrides))


def saved_as_people_do(text):
    """The same text as editors and other systems store it, by name."""
    return {
        "bom": text.encode("utf-8-sig"),
        "utf-16": text.encode("utf-16"),
        "utf-16 without mark": text.encode("utf-16-be"),
        "code page": ("# Zürich\n" + text).encode("cp1252"),
        "crlf": text.replace("\n", "\r\n").encode(),
        "cr": text.replace("\n", "\r").encode(),
        "blank rows": text.replace("\n", "\n\n").encode(),
    }


def damaged(text):
    """A strategy for this text with a few pieces cut out or put in."""
    marks = [*' \n,;"-#<([]²\x000', "", "1e999", "1e-320", "nan", "NaN", "null", "{}", "9" * 30]
    pieces = st.sampled_from(marks) | st.text(max_size=3)
    edits = st.lists(st.tuples(st.integers(0, len(text)), st.integers(0, 9), pieces), max_size=4)

    def edit(text, change):
        place, length, piece = change
        return text[:place] + piece + text[place + length :]

    return edits.map(lambda changes: functools.reduce(edit, changes, text))


@contextlib.contextmanager
def refusals_allowed():
    import mo3core

    with contextlib.suppress(mo3core.InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", mo3core.Mo3Warning)
        yield


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `mo3` in this process, in an empty folder."""
    from mo3core._cli.main import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return call


@pytest.fixture
def fake_package(tmp_path):
    """Lays out an installed plugin. Returns the environment in which `mo3` finds it."""

    def install(name, source):
        site, module = tmp_path / "site", name.replace("-", "_")
        about = site / f"{module}-1.0.dist-info"
        about.mkdir(parents=True)
        (about / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (about / "entry_points.txt").write_text(f"[mo3]\n{name} = {module}\n")
        (site / f"{module}.py").write_text(source)
        return os.environ | {"PYTHONPATH": str(site)}

    return install


def outlines(trace, sample):
    """Each node's body at a sample, for shapely."""
    import shapely

    shapes = []
    for each in trace.node_sets:
        place, heading = trace.position[sample, each.ids, :2], trace.heading[sample, each.ids]
        if not isinstance(each.size, tuple):
            shapes.append(shapely.buffer(shapely.points(place), each.size / 2))
            continue
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * each.size[:2] @ (0.5, 0.5j)
        corners = (place @ (1, 1j))[:, None] + corners * np.exp(1j * heading)[:, None]
        shapes.append(shapely.polygons(np.dstack([corners.real, corners.imag])))
    return np.concatenate(shapes)


def overlaps(trace, every=1):
    """The time and the two nodes, wherever two bodies overlap."""
    import shapely

    found = []
    for sample in range(0, trace.sample_count, every):
        shapes = outlines(trace, sample)
        if "present" in trace.channels:
            shapes[~trace.present[sample]] = None
        pairs = shapely.STRtree(shapes).query(shapes, "intersects").T.tolist()
        found += [(trace.time[sample], node, other) for node, other in pairs if node < other]
    return found


def longest_stop(trace):
    moved = np.where(trace.speed > 0.1, trace.time[:, None], 0)
    return (trace.time[:, None] - np.maximum.accumulate(moved)).max()


@pytest.fixture
def install():
    """Adds a plugin to this process, as the package "stranger", for one test."""
    from mo3core._contract.registry import registry

    yield lambda plugin: registry().add(plugin, "stranger")
    registry().extensions[:] = [x for x in registry().extensions if x.package != "stranger"]
