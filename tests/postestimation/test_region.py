"""Confidence regions with arms, and quantities that are infinite in part of them."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from llfit import FitWarning, GeneralizedLogistic, LogLogistic, glo

from ..asserts import assert_allclose
from ..samples import caveats_allowed

LATE = np.array([1.019, 1.216, 1.296, 0.873, 1.146, 2.044, 1.469, 1.518, 0.646, 1.146, 2.058, 4.844])
ENTRY = np.array([0.925, 0.535, 0.645, 0.426, 0.796, 1.006, 0.949, 1.102, 0.509, 0.88, 0.368, 0.742])
TIMES = np.array([1.5, 2.2, 2.6, 3.0, 3.4, 3.85, 4.4, 5.0, 10.0])


def late_entries(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(7, 25)
    hidden = rng.uniform(0, rng.uniform(0.2, 0.8), n)
    entry, x = stats.fisk.ppf([hidden, rng.uniform(hidden, 1)], 3)
    return x, entry


@pytest.mark.slow
@pytest.mark.parametrize(("x", "entry"), [(LATE, ENTRY), late_entries(1)])
def test_the_profile_reaches_the_tip_of_an_arm(x, entry):
    """On a grid of c and of the log odds at time 1, these are the greatest log odds within the cut-off."""
    res = LogLogistic(x, entry=entry).fit()
    times = np.geomspace(0.5, 20, 25)
    with caveats_allowed():
        found = special.logit(res.cdf(times, method="profile")["upper"])
    c, odds = (grid.reshape(-1, 1) for grid in np.meshgrid(np.geomspace(0.5, 15, 250), np.linspace(-4, 10, 250)))
    density = stats.logistic.logpdf(odds + c * np.log(x)) + np.log(c / x)
    loglik = (density - stats.logistic.logsf(odds + c * np.log(entry))).sum(axis=1)
    is_within = 2 * (res.llf - loglik) < stats.chi2.ppf(0.95, 1)
    on_grid = (odds + c * np.log(times))[is_within].max(axis=0)
    assert (found >= on_grid).all()
    assert_allclose(found, on_grid, atol=0.15)


@pytest.mark.parametrize("method", ["auto", "profile"])
def test_limits_under_late_entry_rise_with_the_time(method):
    table = LogLogistic(LATE, entry=ENTRY).fit().cdf(TIMES, method=method)
    assert (np.diff(table[["lower", "upper"]], axis=0) > 0).all()


@pytest.mark.parametrize("method", ["profile", "rstar"])
def test_a_mean_just_short_of_its_pole_has_the_limits_of_one_just_beyond(method):
    x = stats.fisk.ppf((np.arange(30) + 0.5) / 30, 1)
    x **= LogLogistic(x).fit().params[0]  # whose estimate of c is 1
    with caveats_allowed():
        short, beyond = (LogLogistic(x**power).fit().mean(method=method).iloc[0] for power in (1 - 1e-5, 1 + 1e-5))
    assert short["estimate"] < short["upper"] == beyond["estimate"] == np.inf
    assert short["lower"] == pytest.approx(beyond["lower"], rel=1e-3)


def test_a_ratio_whose_denominator_is_zero_has_a_lower_limit():
    """The time is beyond the estimated end of one group's support. The limit is continuous across that end."""
    data = pd.DataFrame({"g": np.arange(40) % 2})
    data["t"] = glo.rvs(0.3, 10, 1, size=40, random_state=np.random.default_rng(0)) + 2 * data["g"]
    res = GeneralizedLogistic.from_formula("t ~ g", data).fit()
    end = res.params["Intercept"] + res.params["scale"] / res.params["k"]
    options = {"at": {"g": [0, 1]}, "contrast": "ratio", "method": "profile"}
    with pytest.warns(FitWarning):
        table = res.standardize("sf", [end - 1e-4, end + 1e-4], **options)
    assert np.isinf(table["estimate"]).tolist() == [False, True]
    assert table["lower"].iloc[1] == pytest.approx(table["lower"].iloc[0], rel=1e-3)
