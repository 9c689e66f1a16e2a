"""Our cells are Sionna's. It is heavy, so only `nox -s sionna` runs this."""

import math

import numpy as np
import pytest

from mo3core.geometry import Cells

pytestmark = [pytest.mark.sionna, pytest.mark.filterwarnings("ignore")]
rings = pytest.mark.parametrize(("rings", "sites"), [(1, 7), (2, 19)])


def assert_same_points(ours, theirs):
    apart = np.linalg.norm(ours[:, None] - theirs, axis=2)
    assert max(apart.min(axis=0).max(), apart.min(axis=1).max()) < 1e-3


@rings
def test_the_sites_of_its_calibration_layout_in_their_order(rings, sites):
    from sionna.sys import gen_tr38901_multicell_topology

    masts = gen_tr38901_multicell_topology(
        "uma", 1, 1, carrier_frequency=3.5e9, num_rings=rings, isd=500.0
    )[1]
    ours = Cells(sites=sites, distance=500).positions()
    assert masts[0, ::3, :2].numpy() == pytest.approx(ours, abs=1e-3)


@rings
def test_the_sites_and_the_wrap_of_its_hexagonal_grid(rings, sites):
    from sionna.sys import HexGrid

    copies = HexGrid(rings, isd=500.0).mirror_cell_loc[..., :2].numpy()
    cells = Cells(sites=sites, distance=500, angle=math.pi / 6, mirrored=True)
    assert_same_points(cells.positions(), copies[:, 0])
    assert_same_points(cells.images(), copies[0, 1:])
