"""The tables of heavy-tailed distributions, against SciPy."""

import numpy as np
import pytest
from scipy import stats

from mo3_human_im._laws import draw_from, power_law, stable_law

SHARES = np.array([0, 0.01, 0.1, 0.5, 0.9, 0.99, 0.9999])


def shares_below(distribution, law, low, high):
    beyond = distribution.sf([low, high, *(draw_from(law, share) for share in SHARES)])
    return (beyond[0] - beyond[2:]) / (beyond[0] - beyond[1])


@pytest.mark.parametrize("exponent", [0.1, 0.5, 0.95, 1, 1.05, 1.5, 1.9, 2])
@pytest.mark.parametrize(("low", "high", "scale"), [(5, 100, 1), (0, 300, 10)])
def test_stable(exponent, low, high, scale):
    law, plain = stable_law(exponent, low, high, scale), stats.levy_stable(exponent, 0, scale=scale)
    assert shares_below(plain, law, low, high) == pytest.approx(SHARES, abs=0.005)


def test_a_range_far_out_in_a_thin_tail_gives_values_near_its_start():
    assert 500 <= draw_from(stable_law(2, 500, 1000), 0.9) < 501


@pytest.mark.parametrize("exponent", [1.01, 1.45, 3])
def test_power(exponent):
    law, plain = power_law(exponent, 5, 800), stats.pareto(exponent - 1)
    assert shares_below(plain, law, 5, 800) == pytest.approx(SHARES, abs=1e-4)


@pytest.mark.parametrize(("exponent", "median"), [(0, 50.5), (1, 10)])
def test_flat_powers(exponent, median):
    assert draw_from(power_law(exponent, 1, 100), 0.5) == pytest.approx(median, rel=1e-4)


@pytest.mark.parametrize("make", [power_law, stable_law])
def test_one_value(make):
    assert draw_from(make(1.5, 7.0, 7.0), 0.3) == 7
