"""Small regressions whose likelihood is not concave."""

import numpy as np
import pytest
from scipy import special, stats

from llfit import FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT
from llfit._mle import local
from llfit._mle.regression import log_logistic

from ..analyses.checks import counts_equal_repeated_rows, reference, row_order_changes_nothing
from ..analyses.generator import covariates, other_analysis
from ..asserts import assert_allclose
from ..terminal import terminal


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


@pytest.mark.slow
def test_many_starts_go_in_blocks_with_a_bar_and_reach_the_same_maximum(monkeypatch):
    model, _ = as_counts_and_as_rows(10)
    at_once = model.fit().params
    screen = terminal(monkeypatch)
    monkeypatch.setattr(local, "_VALUES_AT_ONCE", 300)
    assert_allclose(model.fit().params, at_once, rtol=1e-6)
    assert "searching" in screen.getvalue()


def test_the_starts_of_many_coefficients_grow_in_proportion():
    rng = np.random.default_rng(0)
    exog = np.column_stack([np.ones(100), rng.normal(size=(100, 29))])
    t = np.exp(rng.logistic(size=100) / 3)
    batch = LogLogisticAFT(t, exog, entry=t / 3, rtrunc=3 * t)._data.batch
    assert len(log_logistic._starts(batch)) < 5 * 30


@pytest.mark.slow
@pytest.mark.parametrize("seed", [10, 56])
def test_counts_and_repeated_rows_reach_the_same_of_several_maxima(seed):
    counted, repeated = as_counts_and_as_rows(seed)
    assert_allclose(counted.fit().params, repeated.fit().params, rtol=1e-6)


@pytest.mark.slow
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


def test_a_step_in_the_cdf_that_beats_every_maximum_of_a_cure_model_leaves_no_estimate():
    """Each unit is inspected once. The only local maximum has the log-likelihood -34.7."""
    drawn = other_analysis(75, unit=1.0)
    low, high = drawn.bounds
    has_failed = high < np.inf
    counts = drawn.table["weights"].to_numpy()
    step = np.column_stack(list(covariates(drawn.table).values())) @ [-0.4407, -1.5695, 1.8810] + drawn.table["offset"]
    cdf = (1 - 0.619) * special.expit(1e4 * (np.log(np.where(has_failed, high, low)) - step))
    assert special.xlogy(counts, np.where(has_failed, cdf, 1 - cdf)).sum() > -28
    with pytest.raises(stats.FitError, match="no maximum"):
        drawn.fit()


@pytest.mark.parametrize("seed", [9, 26, 127])
def test_a_step_that_is_only_a_little_more_likely_draws_a_warning(seed):
    rng = np.random.default_rng(seed)
    visits = rng.uniform(0.2, 3, 30).round(2)
    failed = np.where(rng.random(30) < 0.3, np.inf, stats.fisk.rvs(3, size=30, random_state=rng)) < visits
    with pytest.warns(FitWarning, match="rises in one step"):
        res = LogLogistic(np.where(failed, 0, visits), upper=np.where(failed, visits, np.inf), cure=True).fit()
    beyond_step = failed[visits >= visits[failed].min()]
    assert 0 < stats.bernoulli.logpmf(beyond_step, beyond_step.mean()).sum() - res.llf < 1.92


def test_a_bump_on_a_plateau_of_a_truncated_regression_is_no_maximum():
    """It is at coefficients of 108 and 225, whose standard errors would be over 20,000."""
    rng = np.random.default_rng([5, 153])
    exog = np.column_stack([np.ones(25), rng.normal(size=25)])
    truth = stats.fisk(3, scale=np.exp(0.3 * exog[:, 1]))
    t = truth.ppf(rng.uniform(0.2, 0.9, (3, 25))[2])
    with pytest.raises(stats.FitError, match="no maximum"):
        LogLogisticAFT(t, exog, entry=truth.ppf(0.2), rtrunc=truth.ppf(0.9)).fit()


@pytest.mark.slow
def test_a_maximum_on_a_kink_is_no_estimate_whatever_the_order_or_the_counts():
    """Each unit is inspected once. Near k = -1 the likelihood has a kink wherever the support starts at such a time."""
    drawn = other_analysis(84)
    assert "was found with |k| below" in reference(drawn).refusal
    counts_equal_repeated_rows(drawn)
    row_order_changes_nothing(drawn)


def test_a_truncated_regression_finds_the_higher_maxima_at_small_d():
    """BFGS on scipy's distributions reaches -295.679. There is also a maximum of -298.2, at d = 0.144."""
    assert reference(other_analysis(77)).criteria["llf"] > -295.679


@pytest.mark.filterwarnings("ignore::llfit.FitWarning")
def test_a_rival_whose_support_closes_in_on_a_value_is_soon_given_up(monkeypatch):
    """Without that rule, the generalized normal takes all 300 steps of Newton's method."""
    results = GeneralizedLogistic(stats.expon.rvs(size=8, random_state=3) ** 2).fit()
    families = []
    derivatives = local.derivatives

    def counted(batch, params):
        families.append(batch.family.name)
        return derivatives(batch, params)

    monkeypatch.setattr(local, "derivatives", counted)
    assert "no interior maximum" in results.compare_families().loc["gno", "note"]
    assert 0 < families.count("gno") < 150
