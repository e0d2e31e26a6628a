"""``rmle``, maximum likelihood without the outliers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from llfit import FitWarning, LogLogistic, LogLogisticAFT, expllogis, llogis
from llfit._data.batch import Batch
from llfit._data.spec import Spec
from llfit._estimation.outliers import _discoveries, rejection

from ..asserts import assert_allclose

SPEC = Spec(llogis.family, {"loc": 0.0})
CLEAN = stats.fisk.ppf((np.arange(30) + 0.5) / 30, 10)
DIRTY = np.append(CLEAN, [50, 7, 0.1])


def aside(x, upper=None, weights=None, **options):
    rows = [None if array is None else np.asarray(array, dtype=float)[None] for array in (x, upper, weights)]
    return np.flatnonzero(~rejection(Batch(rows[0], SPEC, *rows[1:]), **options).kept[0]).tolist()


def contaminated(n_samples, n, seed):
    """Up to a fifth of each sample is moved up or down, by as little as leaves it in doubt."""
    rng = np.random.default_rng(seed)
    u = rng.logistic(size=(n_samples, n))
    is_moved = rng.random(u.shape) < rng.uniform(0, 0.2, (n_samples, 1))
    return np.exp((u + is_moved * rng.normal(0, 15, u.shape)) / 10)


def test_it_is_scipys_fit_of_the_other_values():
    assert llogis.fit(DIRTY, method="rmle") == pytest.approx(stats.fisk.fit(CLEAN, floc=0), rel=1e-4)


@pytest.mark.parametrize("fixed", [{}, {"fc": 9}, {"fscale": 1.1}])
def test_without_outliers_it_is_exactly_the_mle(fixed):
    assert llogis.fit(CLEAN, method="rmle", **fixed) == llogis.fit(CLEAN, floc=0, **fixed)
    assert llogis.fit(DIRTY, method="rmle", **fixed) == pytest.approx(llogis.fit(CLEAN, floc=0, **fixed), rel=1e-8)


def test_a_censored_value_is_extreme_only_on_the_side_that_its_bounds_prove():
    bounds = {
        (50, np.inf): True,
        (-np.inf, 0.02): True,
        (40, 50): True,
        (0.01, 0.02): True,
        (0.02, np.inf): False,
        (0, np.inf): False,
        (-np.inf, 50): False,
        (0.02, 50): False,
    }
    low, high = np.transpose(list(bounds))
    assert aside([*low, *CLEAN], [*high, *CLEAN]) == np.flatnonzero(list(bounds.values())).tolist()


def test_grouped_counts_lose_their_far_cell():
    edges = np.array([0, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, 20, np.inf])
    counts = np.round(1e9 * np.diff(stats.fisk.cdf(edges, 10)))
    counts[-1] = 1e7
    assert llogis.fit(edges[:-1], upper=edges[1:], weights=counts, method="rmle") == pytest.approx((10, 0, 1), rel=1e-5)


def test_the_rule_is_benjamini_and_hochbergs():
    pvalues = np.random.default_rng(0).random((40, 30)) ** np.where(np.arange(30) < 8, 8, 1)
    expected = stats.false_discovery_control(pvalues, axis=1) <= 0.05
    assert 0 < expected.sum(axis=1).min() < expected.sum(axis=1).max() < 15
    np.testing.assert_array_equal(_discoveries(Batch(pvalues, SPEC), pvalues, 0.05), expected)


def test_fewer_than_half_are_flagged_and_ties_go_together():
    pvalues = 1e-9 * np.array([[1.0, 2, 3, 4, 5, 6], [1, 2, 2, 4, 5, 6]])
    assert _discoveries(Batch(pvalues, SPEC), pvalues, 0.01).sum(axis=1).tolist() == [2, 1]
    four_failures = Batch(pvalues, SPEC, np.where(np.arange(6) < 4, pvalues, np.inf))
    assert _discoveries(four_failures, pvalues, 0.01).sum(axis=1).tolist() == [1, 1]


@pytest.mark.parametrize("factor", [1e30, 1e-300])
def test_just_under_half_may_be_wrong(factor):
    assert aside([*CLEAN, *factor * CLEAN[1:]]) == list(range(30, 59))


def test_fdr_decides_a_doubtful_value():
    x = np.append(CLEAN, 2.4)
    assert (aside(x), aside(x, fdr=0.1)) == ([], [30])
    assert llogis.fit(x, method="rmle", fdr=0.1)[0] > 1.1 * llogis.fit(x, method="rmle")[0]


def test_batches_units_order_and_counts_change_nothing():
    x = contaminated(20, 20, 1)
    failed = x < 1.2
    x = np.minimum(x, 1.2)
    counts = np.random.default_rng(2).integers(1, 4, x.shape)
    together = np.transpose(llogis.fit(x, event=failed, weights=counts, axis=1, method="rmle"))
    assert 3 < np.sum(together[:, 0] > 1.01 * llogis.fit(x, event=failed, weights=counts, axis=1, floc=0)[0]) < 17
    for row, (c, _, scale) in enumerate(together):
        times, event = (np.repeat(array[row], counts[row])[::-1] for array in (x, failed))
        assert llogis.fit(1e6 * times**2, event=event, method="rmle") == pytest.approx((c / 2, 0, 1e6 * scale**2))


def test_the_pvalues_are_near_the_true_tail_in_a_large_sample():
    x = np.append(stats.fisk.ppf((np.arange(20_000) + 0.5) / 20_000, 10), 6)
    pvalues = rejection(Batch(x[None], SPEC)).pvalues[0]
    assert pvalues[-1] == pytest.approx(2 * stats.fisk.sf(6, 10), rel=0.02)
    assert np.isnan(pvalues[:-1]).all()


@pytest.mark.parametrize("on_shape", [False, True])
def test_a_regression_sets_aside_what_is_far_from_its_line(on_shape):
    rng = np.random.default_rng(3)
    exog = np.column_stack([np.ones(90), rng.normal(size=90), np.arange(90) % 2])
    errors = rng.permutation(stats.logistic.ppf((np.arange(90) + 0.5) / 90))  # of which none is extreme
    times = np.exp(exog @ [1, 2, -1] + errors / 10)
    wrong = np.argsort(times)[[20, 30, 40, 50]]  # which stay within the range of the others
    times[wrong] /= 8
    sound = ~np.isin(np.arange(90), wrong)

    def model(rows):
        shape_exog = exog[rows][:, ::2] if on_shape else None
        return LogLogisticAFT(np.minimum(times, 9)[rows], exog[rows], event=times[rows] < 9, shape_exog=shape_exog)

    assert model(slice(None)).fit(method="rmle").params == pytest.approx(model(sound).fit().params, rel=1e-6)


def test_rows_of_a_regression_are_each_fitted_as_alone():
    x = contaminated(8, 60, 4)
    one = LogLogisticAFT(x[0], np.column_stack([np.ones(60), np.arange(60)]))._data.batch
    together = rejection(replace(one, x=x))
    assert not together.kept.all()
    for row in range(8):
        alone = rejection(replace(one, x=x[[row]]))
        np.testing.assert_array_equal(alone.kept[0], together.kept[row])
        assert_allclose(alone.estimates.params[0], together.estimates.params[row], atol=1e-6)


def test_with_over_half_tied_it_is_the_mle_and_says_so():
    x = [2.0] * 8 + [1, 3, 4, 500]
    with pytest.warns(FitWarning, match="No value was set aside"):
        assert llogis.fit(x, method="rmle") == llogis.fit(x, floc=0)


def test_a_series_that_cannot_be_fitted_harms_no_other():
    with pytest.warns(FitWarning, match="2 of 3 series could not be fitted"):
        c = llogis.fit([DIRTY, np.ones(33), DIRTY - 1], axis=1, method="rmle")[0]
    assert_allclose(c[0], llogis.fit(CLEAN, floc=0)[0])
    assert np.isnan(c[1:]).all()


def test_what_it_cannot_allow_for_is_refused_by_name():
    with pytest.raises(ValueError, match="'rmle' is for llogis only"):
        expllogis.fit(DIRTY, method="rmle")
    for keywords, message in [({"entry": 0.01}, "truncated"), ({"rtrunc": 99}, "truncated"), ({"floc": None}, "loc")]:
        with pytest.raises(ValueError, match=f"'rmle' cannot .*{message}"):
            LogLogistic(DIRTY, **keywords).fit(method="rmle")


def error_in_log_c(x, method):
    return np.sqrt(np.mean(np.log(llogis.fit(x, axis=1, floc=0, method=method)[0] / 10) ** 2))


@pytest.mark.slow
def test_its_error_is_near_the_mles_when_clean_and_below_rms_with_outliers():
    x = llogis.rvs(10, size=(10_000, 25), random_state=5)
    assert error_in_log_c(x, "rmle") < 1.06 * error_in_log_c(x, "mle")
    x[:, :3] *= 4  # the nearest of Ma's four scenarios
    assert error_in_log_c(x, "rmle") < 0.75 * error_in_log_c(x, "rm")
