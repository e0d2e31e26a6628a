import math

import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy import integrate, special, stats

from llfit import expllogis, glo, llogis

from ..asserts import assert_allclose


def identity(x):
    return x


@pytest.mark.parametrize("scale", [1e-100, 1e-5, 1, 5e4, 1e100])
@pytest.mark.parametrize("c", [1.0001, 1.5, 3, 1e6])
def test_any_units(c, scale):
    frozen = llogis(c, scale=scale)
    mean = stats.fisk.mean(c) * scale
    assert_allclose([frozen.expect(), frozen.expect(identity)], mean, rtol=1e-9)
    assert_allclose(frozen.expect(math.log), np.log(scale), atol=1e-10)
    assert_allclose(frozen.expect(ub=scale) + frozen.expect(lb=scale), mean, rtol=1e-9)
    halves = frozen.expect(ub=scale, conditional=True) + frozen.expect(identity, lb=scale, conditional=True)
    assert_allclose(halves, 2 * mean, rtol=1e-9)


@pytest.mark.parametrize(
    ("frozen", "func", "expected"),
    [
        (llogis(0.8), None, np.inf),
        (llogis(0.8), identity, np.inf),
        (llogis(1), identity, np.inf),
        (llogis(0.02, scale=1e-9), identity, np.inf),
        (llogis(2, scale=1e-5), lambda x: -(x**2), -np.inf),
        (llogis(3), math.exp, np.inf),
        (llogis(100), np.exp, np.inf),
        (llogis(50, scale=1e4), np.exp, np.inf),
        (llogis(1), lambda x: 1 / x, np.inf),
        (llogis(1, loc=5), lambda x: 1 / (x - 5), np.inf),
        (expllogis(3, 0.1), lambda x: x**-0.5, np.inf),
        (glo(1.2), None, -np.inf),
        (glo(1.2), identity, -np.inf),
        (llogis(0.5), lambda x: x - 1 / x, np.nan),
        (glo(0.1), np.log, np.nan),
    ],
)
def test_no_finite_number_where_it_diverges(frozen, func, expected):
    assert_equal(frozen.expect(func), expected)


def test_limits():
    heavy = llogis(0.5, scale=1e4)
    assert_allclose(heavy.expect(ub=9e4), 2e4 * (3 - np.log(4)) - 9e4 / 4, rtol=1e-10)
    assert heavy.expect(lb=1e9) == heavy.expect(lb=1e9, conditional=True) == np.inf
    # So far out, the tail is Pareto's, though its probability underflows.
    assert_allclose(llogis(5).expect(lb=1e100, conditional=True), 1.25e100, rtol=1e-10)
    assert_allclose(llogis(5).expect(ub=1e-100, conditional=True), 1e-100 * 5 / 6, rtol=1e-10)
    assert_allclose(llogis(2).expect(lambda x: 1, lb=3, ub=1), -0.4)
    assert llogis(2).expect(lb=-3, ub=-1) == llogis(2).expect(lb=1, ub=1) == 0
    assert np.isnan(llogis(2).expect(ub=-1, conditional=True))
    assert llogis(2).expect(lambda x: 1 / (x - 1), lb=1) == np.inf


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"lb": 2, "ub": 7, "conditional": True},
        {"lb": -np.inf, "ub": 4, "epsabs": 1e-12, "limit": 80},
        {"func": lambda x: math.log(x - 1)},
        {"func": lambda x: x**2 * np.exp(-x)},
        {"func": lambda x: max(x - 4, 0)},
        {"func": lambda x: np.array([x])[0] > 4, "ub": 50, "points": [4]},
        {"func": lambda x: np.exp(1j * x), "ub": 9, "complex_func": True},
        {"ub": 9, "weight": "cos", "wvar": 2},
    ],
)
def test_agrees_with_scipy_in_ordinary_units(options):
    assert_allclose(expllogis(4, 2, 1, 2).expect(**options), stats.burr(4, 2, 1, 2).expect(**options), rtol=1e-7)


def test_singular_and_narrow_functions():
    assert_allclose(llogis(2, loc=5).expect(lambda x: (x - 5) ** -0.5), stats.fisk.mean(4), rtol=1e-8)
    assert_allclose(llogis(2).expect(lambda x: x > 1e6), 1 / (1 + 1e12), rtol=1e-8)
    assert_allclose(glo(0).expect(lambda x: np.sin(x) / x), stats.logistic.expect(lambda x: np.sin(x) / x))
    window = llogis(1).expect(lambda x: 2.2 < x < 2.201, points=[2.2, 2.201])
    assert_allclose(window, 1 / 3.2 - 1 / 3.201, rtol=1e-9)


@pytest.mark.parametrize(
    ("fragile", "stable"),
    [
        (lambda x: x / (np.exp(x) - 1), lambda x: 1 / special.exprel(x)),
        (lambda x: np.log(1 + np.exp(x)), lambda x: np.logaddexp(0, x)),
        (lambda x: math.log(1 + math.exp(x)), lambda x: np.logaddexp(0, x)),
        (lambda x: np.exp(x) / (1 + np.exp(x)), special.expit),
        (lambda x: np.exp(-1 / x) / x**30, lambda x: np.exp(-1 / x - 30 * np.log(x))),
    ],
)
def test_overflow_of_func_in_a_tail_is_not_divergence(fragile, stable):
    assert_allclose(llogis(3).expect(fragile), stats.fisk(3).expect(stable), rtol=1e-7)


def test_quantiles_that_doubles_cannot_hold_are_not_silent():
    with pytest.warns(integrate.IntegrationWarning, match="may yet be finite"):
        expllogis(3, 1e-4).expect(np.log)
    with pytest.warns(integrate.IntegrationWarning, match="may be off"):
        llogis(0.1, loc=5).expect(lambda x: np.log(x - 5))


@pytest.mark.slow
def test_bad_input():
    assert np.isnan([llogis.expect(args=(-1,)), llogis(2).expect(lb=np.nan)]).all()
    with pytest.raises(ValueError, match="one value of each"):
        llogis([2, 3]).expect()
    with pytest.raises(TypeError, match="nonsense"):
        llogis(2).expect(nonsense=1)
    with pytest.raises(TypeError, match="complex_func"):
        llogis(2).expect(lambda x: 1j * x)
    with pytest.raises(ValueError, match=r"math domain error|expected a positive"):
        llogis(2, loc=-0.5).expect(math.log)
    with pytest.warns(integrate.IntegrationWarning, match="may be off") as caught:
        llogis.expect(lambda x: np.sin(1e4 * x), (2,))
    assert caught[0].filename == __file__
