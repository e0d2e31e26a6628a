"""Truncation on either side, and weights that need not be whole, in every search."""

import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy import optimize, stats

from llfit import _status as causes
from llfit._estimation.likelihood import mle, mps
from llfit._families.exponentiated import EXPONENTIATED
from llfit._families.generalized_logistic import GENERALIZED_LOGISTIC
from llfit._families.log_logistic import LOG_LOGISTIC

from ..asserts import assert_allclose
from ..samples import P30, sample
from .likelihoods import KINDS, batch_of, fit, gain_of_simplex, loglik, observed_as

MODELS = [
    (LOG_LOGISTIC, {"loc": 0.0}),
    (LOG_LOGISTIC, {"loc": 0.0, "scale": 9.0}),
    (LOG_LOGISTIC, {}),
    (LOG_LOGISTIC, {"c": 3.0}),
    (EXPONENTIATED, {"loc": 0.0}),
    (EXPONENTIATED, {"d": 1.5}),
    (GENERALIZED_LOGISTIC, {}),
]


@pytest.mark.parametrize("kind", KINDS[4:])
@pytest.mark.parametrize(("family", "fixed"), MODELS, ids=str)
def test_a_simplex_search_finds_nothing_higher(family, fixed, kind):
    x = np.random.default_rng(0).permutation(stats.fisk.ppf((np.arange(200) + 0.5) / 200, 3, scale=10))
    batch = batch_of(family, fixed=fixed, **observed_as(kind, x))
    params, status = fit(batch)
    assert status[0] == 0
    assert gain_of_simplex(batch, params[0]) < 1e-9


@pytest.mark.parametrize("estimator", [mle, mps])
@pytest.mark.parametrize(("family", "fixed"), MODELS[:-1], ids=str)
def test_counts_are_repeats(family, fixed, estimator):
    x = np.append(sample(30, seed=3), 0.01)
    counts = np.append(np.arange(30) % 3 + 1, 0)
    weighted = fit(batch_of(family, x, fixed=fixed, weights=counts), estimator)
    repeated = fit(batch_of(family, np.repeat(x, counts), fixed=fixed), estimator)
    assert_equal(weighted.status, repeated.status)
    assert_allclose(weighted.params, repeated.params, rtol=1e-6)


@pytest.mark.parametrize(("family", "fixed"), MODELS, ids=str)
def test_the_unit_of_the_weights_does_not_matter(family, fixed):
    x = stats.fisk.ppf(P30, 3, scale=10)
    weights = 1.1 + np.cos(np.arange(30)) / 2
    found = [fit(batch_of(family, x, fixed=fixed, weights=unit * weights)).params for unit in (1, 0.3, 1e9)]
    assert_allclose(found[1:], [found[0]] * 2, rtol=1e-7)


def test_fractional_weights_fall_back_on_spacings_too():
    x = sample(40, c=0.5)
    params, status = fit(batch_of(LOG_LOGISTIC, x, weights=np.full(40, 0.7)))
    assert status[0] == causes.NO_INTERIOR
    assert_allclose(params, fit(batch_of(LOG_LOGISTIC, x), mps).params, rtol=1e-7)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("family", "fixed"), [MODELS[0], MODELS[4], (EXPONENTIATED, {"loc": 0.0, "d": 2.0})], ids=str)
def test_a_density_that_rises_ever_faster_to_its_limit_has_no_maximum(family, fixed, unit):
    """Below a limit, the family's log density is concave in log x, and these values have a convex one."""
    x = unit * np.append(stats.powerlaw.ppf(P30, 1), stats.powerlaw.ppf(P30, 8))
    params, status = fit(batch_of(family, x, fixed=fixed, rtrunc=np.full(60, unit)))
    assert status[0] == causes.NO_MAXIMUM_BELOW_RTRUNC
    assert np.isnan(params).all()


@pytest.mark.parametrize("kind", ["right", "weighted, right", "intervals"])
@pytest.mark.parametrize(("family", "fixed"), [*MODELS, (EXPONENTIATED, {})], ids=str)
def test_each_series_gets_the_answer_it_would_get_alone(family, fixed, kind):
    rows = [observed_as(kind, sample(24, c=1 + seed, seed=seed)) for seed in range(5)]
    batch = batch_of(family, fixed=fixed, **{name: np.array([row[name] for row in rows]) for name in rows[0]})
    params, status = fit(batch)
    alone = [fit(batch.take([row])) for row in range(len(rows))]
    assert_equal(status, [found.status[0] for found in alone])
    assert_allclose(params, [found.params[0] for found in alone], rtol=1e-6, atol=1e-9)  # loc can be zero


def test_a_local_maximum_is_no_estimate_if_the_lower_tail_alone_is_more_likely():
    x = [0.027, 8.449, 4.873, 81.406, 4.211, 3.096]
    window = {
        "entry": [0.012, 4.978, 0.076, 43.594, 0.734, 0.054],
        "rtrunc": [0.081, 17.008, 17.874, 87.955, 7.064, 7.714],
    }
    batch = batch_of(LOG_LOGISTIC, x, fixed={"loc": 0.0}, **window)
    local = optimize.minimize(lambda free: -loglik(batch, [free[0], 0.0, free[1]]), [1.7, 5.9], method="Nelder-Mead")
    assert_allclose(local.x, [1.7, 5.9], rtol=0.05)
    assert max(loglik(batch, [c, 0.0, 1e9]) for c in np.linspace(0.1, 2, 96)) > -local.fun
    assert fit(batch).status[0] == causes.NO_MAXIMUM_BELOW_RTRUNC


def test_truncation_that_cuts_nothing_changes_nothing():
    x = np.sort(sample(20, c=2, seed=5))
    seen = {"low": np.minimum(x, x[1]), "high": np.where(x > x[1], np.inf, x), "fixed": {"loc": 0.0, "scale": 9.0}}
    assert_equal(fit(batch_of(EXPONENTIATED, entry=np.zeros(20), **seen)), fit(batch_of(EXPONENTIATED, **seen)))
