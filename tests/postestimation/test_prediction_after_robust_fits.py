"""The limits of a new value, and of a count, belong to the robust estimate and not to the contaminated likelihood."""

import numpy as np
import pytest
from scipy import stats

from llfit import LogLogistic, llogis

from ..asserts import assert_allclose

X = llogis.rvs(10, size=25, random_state=1)
X[:3] = 50


def quartiles(x):
    low, median, high = np.quantile(x, [0.25, 0.5, 0.75])
    return 2 * np.log(3) / np.log(high / low), median


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sm_mad", quartiles])
def test_prediction_limits_are_those_of_the_estimators_own_pivot(method):
    res = LogLogistic(X).fit(method=method)
    table = res.prediction_interval(alpha=0.1)
    assert table.attrs["built_on"] == res.method

    # c^ log(X / scale^), for a new X, has the same distribution whatever the parameters.
    rng = np.random.default_rng(0)
    c, _, scale = llogis.fit(stats.fisk.rvs(1, size=(3000, 25), random_state=rng), method=method, axis=1)
    pivots = c * np.log(stats.fisk.rvs(1, size=(100, 3000), random_state=rng) / scale)
    found = res.params[0] * np.log(table[["lower", "upper"]].to_numpy()[0] / res.params[1])
    assert_allclose(found, np.quantile(pivots, [0.05, 0.95]), rtol=0.03)
    assert table["upper"].item() < LogLogistic(X).fit().prediction_interval(alpha=0.1)["upper"].item() / 2


def test_the_summary_of_a_robust_fit_has_limits_around_its_estimate_and_names_the_remedy_for_bias():
    res = LogLogistic(X).fit(method="sm_mad")
    summary = res.summary(method="auto")
    estimate, _, lower, upper = map(float, summary.tables[1].data[1][1:])
    assert lower < estimate < upper
    assert lower < 10 < upper
    assert 'method="rmle"' in summary.extra_txt
