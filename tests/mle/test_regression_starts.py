"""Small regressions whose likelihood is not concave."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from llfit import LogLogisticAFT


def windowed(seed, n):
    """Values and intervals, truncated on both sides, with one covariate; and a count for each row."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=n)
    exog = np.column_stack([np.ones(n), z])
    t = np.exp(1 + 0.5 * z + rng.logistic(size=n) / 3)
    low = t * np.where(rng.random(n) < 0.6, 0.8, 1)
    high = np.where(low < t, t * 1.2, t)
    window = {"entry": low * rng.random(n), "rtrunc": high * (1 + 3 * rng.random(n))}
    return {"endog": low, "upper": high, "exog": exog, "shape_exog": exog, **window}, rng.integers(1, 5, n)


def as_counts_and_as_rows(seed, n=8):
    data, counts = windowed(seed, n)
    rows = np.repeat(np.arange(n), counts)[::-1]
    return LogLogisticAFT(**data, weights=counts), LogLogisticAFT(**{key: data[key][rows] for key in data})


@pytest.mark.parametrize("seed", [10, 56])
def test_counts_and_repeated_rows_reach_the_same_of_several_maxima(seed):
    counted, repeated = as_counts_and_as_rows(seed)
    assert_allclose(counted.fit().params, repeated.fit().params, rtol=1e-6)


def test_a_likelihood_that_is_higher_where_it_levels_out_has_no_maximum_either_way():
    """It has a local maximum of -22.8, and reaches -18.2 as c grows in some rows."""
    for model in as_counts_and_as_rows(5):
        with pytest.raises(stats.FitError, match="no maximum"):
            model.fit()


def test_an_infinite_density_at_one_value_does_not_displace_a_regular_maximum():
    model, _ = as_counts_and_as_rows(7)
    results = model.fit()
    assert_allclose(model.score(results.params), 0, atol=1e-7)
    assert (np.linalg.eigvalsh(model.hessian(results.params)) < 0).all()
