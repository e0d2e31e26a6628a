"""Profile limits where no observed value is at the end of the support, so that the density may be steep there."""

import numpy as np
import pytest
from scipy import optimize, special

from benchmarks.calibration import gof_data
from llfit import ExpLogLogistic, GeneralizedLogistic, LogLogistic, expllogis, glo

from ..samples import caveats_allowed


def recorded(record, law, n, seed):
    data = record(gof_data.Source(law, np.ones(n), np.random.default_rng(seed)))
    return data["low"], data["upper"]


def profile_at(k, low, high, loc, scale):
    """The log-likelihood of the generalized logistic, maximized over loc and scale by a simplex from many starts."""

    def loss(point):
        with np.errstate(all="ignore"):
            base = np.maximum(1 - k * (np.array([low, high]) - point[0]) / np.exp(point[1]), 0)
            below, through = special.expit(-np.log(base) / k)
            density = below * (1 - below) / base[0] / np.exp(point[1])
            value = np.log(np.where(low == high, density, through - below)).sum()
        return -value if np.isfinite(value) else 1e9

    starts = [(loc + shift, np.log(scale) + stretch) for shift in (-1, 0, 1) for stretch in (0, 0.7, 1.5)]
    options = {"xatol": 1e-6, "fatol": 1e-8}
    return -min(optimize.minimize(loss, start, method="Nelder-Mead", options=options).fun for start in starts)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("record", "law", "n", "seed"),
    [
        (gof_data.grouped, glo(-0.7, 10, 3), 40, 1),
        (gof_data.detection_limit, glo(-0.7, 10, 3), 40, 1),
        (gof_data.type_one, glo(0.7, 10, 3), 40, 0),
        (gof_data.two_visits, glo(-0.25, 10, 2), 50, 18),  # whose lower limit is on a cusp
    ],
)
def test_the_limits_of_k_pass_one(record, law, n, seed):
    low, high = recorded(record, law, n, seed)
    with caveats_allowed():
        res = GeneralizedLogistic(low, upper=high).fit()
        limits = res.conf_int(method="profile")
    assert np.isfinite(limits).all()
    assert np.abs(limits[0]).max() > 1.1
    for k in limits[0]:
        assert 2 * (res.llf - profile_at(k, low, high, *res.params[1:])) == pytest.approx(3.8415, abs=2e-3)


def test_the_limits_of_c_are_those_of_k():
    low, high = recorded(gof_data.grouped, glo(-0.7, 10, 3), 40, 1)
    with caveats_allowed():
        of_c = LogLogistic(low, upper=high, floc=None).fit().conf_int(method="profile")[0]
        of_k = GeneralizedLogistic(low, upper=high).fit().conf_int(method="profile")[0]
    assert of_c == pytest.approx(-1 / of_k, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "profile"])
def test_a_quantile_has_limits_where_the_power_law_ends_at_a_visit(method):
    low, high = recorded(gof_data.two_visits, expllogis(4, 1.5, scale=10), 50, 13)
    with caveats_allowed():
        table = ExpLogLogistic(low, upper=high).fit().quantile([0.1, 0.9], method=method)
    assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()
