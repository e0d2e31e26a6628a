"""Limited means and mean excesses, against incomplete beta functions in mpmath."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_equal

from ..asserts import assert_allclose
from .test_forms import EXPLLOGIS, GLO, LLOGIS

TAILS = np.array([1e-25, 1e-4, 0.06, 0.45])


def burr(t, c, d, loc, scale):
    """E[min(X, t)] and E[X - t | X > t]."""
    t, c, d, loc, scale = (mp.mpf(v) for v in (t, c, d, loc, scale))
    p = 1 / (1 + ((t - loc) / scale) ** -c)
    sf = 1 - p**d
    limited = loc + scale * d * mp.betainc(d + 1 / c, 1 - 1 / c, 0, p) + (t - loc) * sf
    mean = loc + scale * d * mp.beta(d + 1 / c, 1 - 1 / c) if c > 1 else mp.inf
    return limited, (mean - limited) / sf


def points(forms, params):
    t = np.concatenate([forms.ppf(TAILS, *params), forms.isf(TAILS, *params), [params[-2] + params[-1] / 100]])
    lower, upper = forms.support(*params)
    return t[(t > lower) & (t < upper)]


@pytest.mark.parametrize("c", [0.03, 0.45, 0.999, 1.01, 3, 1e7])
@pytest.mark.parametrize("d", [None, 1e-9, 0.3, 12, 15, 300])
def test_positive_families(c, d):
    forms, params = (LLOGIS, (c, 0, 7.3)) if d is None else (EXPLLOGIS, (c, d, 0, 7.3))
    t = points(forms, params)
    with mp.workdps(70):
        expected = np.array([burr(value, c, d or 1, 0, 7.3) for value in t], dtype=float)
    assert_allclose(forms.limited_mean(t, *params), expected[:, 0], rtol=1e-11)
    assert_allclose(forms.mean_excess(t, *params), expected[:, 1], rtol=1e-11)


def test_elementary_cases():
    t = np.array([1e-9, 0.5, 3, 1e200])
    assert_allclose(LLOGIS.limited_mean(t, 1, 0, 2), 2 * np.log1p(t / 2), rtol=1e-13)
    assert_allclose(LLOGIS.limited_mean(t, 0.5, 0, 1)[1:], 2 * (t**0.5 - np.log1p(t**0.5))[1:], rtol=1e-13)
    assert_allclose(LLOGIS.limited_mean(t + 1, 2, 1, 2), 1 + 2 * np.arctan(t / 2), rtol=1e-13)
    assert_allclose(EXPLLOGIS.limited_mean(np.inf, 2, 1e18, 0, 1), 1e9 * np.pi**0.5, rtol=1e-13)
    assert_allclose(EXPLLOGIS.mean_excess(1e3, 2, 1e18, 0, 1), 1e9 * np.pi**0.5 - 1e3, rtol=1e-13)
    t = np.array([-300, -2, 0, 5, 300])
    assert_allclose(GLO.limited_mean(t, 0, 0, 1), -np.logaddexp(0, -t), atol=1e-14)
    assert_allclose(GLO.mean_excess(t, 0, 0, 1), np.logaddexp(0, -t) * (1 + np.exp(t)), rtol=1e-13)


@pytest.mark.parametrize("k", [-2.5, -0.9, -0.2, -1e-9, 1e-9, 0.3, 0.95, 2.5, 30.5])
def test_generalized_logistic(k):
    t = points(GLO, (k, 10, 2))
    expected = []
    with mp.workdps(70):
        shape = mp.mpf(k)
        for value in t:
            cdf = 1 / (1 + (1 - shape * (mp.mpf(value) - 10) / 2) ** (1 / shape))
            below = 10 * cdf + 2 * (cdf - mp.betainc(1 - shape, 1 + shape, 0, cdf)) / shape
            above = 10 + 2 * (1 - mp.betainc(1 + shape, 1 - shape, 0, 1 - cdf) / (1 - cdf)) / shape
            expected.append([below + value * (1 - cdf) if k < 1 else -mp.inf, above - value if k > -1 else mp.inf])
    limited, excess = np.array(expected, dtype=float).T
    assert_allclose(GLO.limited_mean(t, k, 10, 2), limited, rtol=1e-11)
    assert_allclose(GLO.mean_excess(t, k, 10, 2), excess, rtol=1e-11)


@pytest.mark.parametrize(("forms", "shapes"), [(LLOGIS, (3,)), (EXPLLOGIS, (3, 0.2)), (GLO, (-0.3,)), (GLO, (0.3,))])
def test_outside_the_support(forms, shapes):
    mean = forms.mean(*shapes, 1, 2)
    lower, upper = forms.support(*shapes, 1, 2)
    t = np.array([lower - 1, lower, upper + 1, np.nan])
    assert_allclose(forms.limited_mean(t, *shapes, 1, 2), [lower - 1, lower, mean, np.nan], equal_nan=True)
    above = 0 if upper < np.inf else np.inf
    assert_allclose(
        forms.mean_excess(t, *shapes, 1, 2), [mean - lower + 1, mean - lower, above, np.nan], equal_nan=True
    )


def test_smooth_through_c_of_one_and_batch_equals_single():
    c = 1 + 1e-6 * np.arange(-1000, 1001)
    t = np.array([[0.01], [2], [500]])
    table = LLOGIS.limited_mean(t, c, 0, 2)
    assert np.abs(np.diff(table, 3) / table[:, :1]).max() < 1e-14
    assert_equal(table[2, 1500], LLOGIS.limited_mean(500, c[1500], 0, 2))
