"""Resamples from the fitted distribution are recorded as the sample was."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from benchmarks.calibration import gof_data
from llfit import LogLogistic, LogLogisticAFT, glo, llogis
from llfit._data.batch import Batch
from llfit._data.censoring import is_type_two
from llfit._data.spec import Spec
from llfit._families.generalized_logistic import GENERALIZED_LOGISTIC
from llfit._mle.likelihood import derivatives
from llfit._resampling.records import Records
from llfit._resampling.samplers import FOR_DISTANCES, resamples, sampler_for
from llfit._resampling.schemes import Mixed, Scheme

from ..asserts import assert_allclose
from ..samples import bounds, sample

X = np.sort(sample(40))


def drawn_from(model, count=800):
    fit = model.fit()._fit
    return next(resamples(fit.batch, fit.params, count, 0, parametric=True))[1]


def assert_scores_have_mean_zero(drawn, params):
    """They do only if values, windows and censoring are drawn as the likelihood takes them to be."""
    params = np.repeat(params, len(drawn), axis=0)
    drawn.spec.column(params, "loc")[:] = 0
    with np.errstate(all="ignore"):
        scores = derivatives(drawn, params).gradient
    assert np.abs(stats.ttest_1samp(scores, 0).statistic).max() < 3.7


def recorded(kind, x, rng):
    """Lower and upper bounds of values between about 2 and 30."""
    limit = rng.uniform(6, 20, len(x))
    other = rng.uniform(4, 16, len(x))
    first = np.minimum(limit, other)
    last = np.maximum(limit, other)
    return {
        "exact": (x, x),
        "right": (np.minimum(x, limit), np.where(x > limit, np.inf, x)),
        "left": (np.where(x < 8, -np.inf, x), np.maximum(x, 8)),
        "status": (np.where(x > limit, limit, -np.inf), np.where(x > limit, np.inf, limit)),
        "grouped": (np.floor(x / 3) * 3, np.floor(x / 3) * 3 + 3),
        "visits": (
            np.select([x > last, x > first], [last, first], -np.inf),
            np.select([x > last, x > first], [np.inf, last], first),
        ),
    }[kind]


@pytest.mark.parametrize("kind", ["exact", "right", "left", "status", "grouped", "visits"])
@pytest.mark.parametrize("k", [None, -0.2, 0.2])
def test_any_censoring_within_windows(kind, k):
    rng = np.random.default_rng(1)
    law = llogis(3, scale=10) if k is None else glo(k, loc=10, scale=3)
    entry = rng.choice([-np.inf, 3.0], 80)
    rtrunc = rng.choice([21.0, 24.0, np.inf], 80)
    low, high = recorded(kind, law.ppf(rng.uniform(law.cdf(entry), law.cdf(rtrunc))), rng)
    spec = LogLogistic(X).fit()._fit.spec if k is None else Spec(GENERALIZED_LOGISTIC, {})
    params = np.array([[3.0, 0, 10] if k is None else [k, 10, 3]])
    batch = Batch(np.maximum(low, entry)[None], spec, np.minimum(high, rtrunc)[None], None, entry[None], rtrunc[None])

    drawn = next(resamples(batch, params, 800, 0, parametric=True))[1]
    assert ((drawn.entry <= drawn.x) & (drawn.x <= drawn.high) & (drawn.high <= drawn.rtrunc)).all()
    assert_scores_have_mean_zero(drawn, params)
    for share in (lambda b: b.x == b.high, lambda b: b.x == b.entry, lambda b: b.high == b.rtrunc):
        assert share(drawn).mean() == pytest.approx(share(batch).mean(), abs=0.1)


def test_a_detection_limit_above_entry_applies_to_every_unit():
    x = X[X > 4]
    drawn = drawn_from(LogLogistic(np.where(x < 8, -np.inf, x), upper=np.maximum(x, 8), entry=4))
    assert drawn.high.min() == 8
    assert_array_equal(drawn.x < drawn.high, drawn.high == 8)


def test_the_last_cell_of_a_window_is_no_withdrawal():
    x = sample(300)
    rtrunc = 12 + np.arange(300) % 3 * 4
    high = np.ceil(x / 4)[x < rtrunc] * 4
    drawn = drawn_from(LogLogistic(high - 4, upper=high, rtrunc=rtrunc[x < rtrunc]))
    assert (drawn.high - np.maximum(drawn.x, 0) == 4).all()


def test_a_window_far_in_the_lower_tail():
    batch = replace(LogLogistic(X).fit()._fit.batch, rtrunc=np.full((1, 40), 100.0))
    drawn = next(resamples(batch, np.array([[3.0, 0, 1e12]]), 200, 0, parametric=True))[1]
    assert stats.kstest(drawn.x.ravel(), stats.powerlaw(3, scale=100).cdf).pvalue > 0.01


def test_shape_covariates_and_offsets():
    exog = np.column_stack([np.ones(60), np.arange(60) % 2])
    offset = np.linspace(-1, 1, 60)
    x = sample(60, c=2 + 4 * exog[:, 1]) * np.exp(offset + exog[:, 1])
    model = LogLogisticAFT(np.minimum(x, 40), exog, event=x < 40, shape_exog=exog, offset=offset, entry=x.min() / 2)
    drawn = drawn_from(model)
    assert drawn.x.max() == 40
    assert_scores_have_mean_zero(drawn, model.fit()._fit.params)


def test_progressive_censoring_keeps_its_withdrawals():
    failures = X[:12]
    withdrawals = np.array([3, 0, 0, 5, 0, 0, 0, 2, 0, 0, 0, 4])
    model = LogLogistic(np.append(failures, np.repeat(failures, withdrawals)), event=np.arange(26) < 12)
    drawn = drawn_from(model, 2500)
    times = np.sort(np.where(drawn.x == drawn.high, drawn.x, np.inf), axis=1)[:, :12]
    assert ((drawn.x[:, None, :] == times[:, :, None]).sum(axis=2) == 1 + withdrawals).all()
    assert is_type_two(drawn).all()
    # Spacings of the cumulative hazard, times the number at risk, are standard exponential.
    at_risk = np.cumsum((1 + withdrawals)[::-1])[::-1]
    spacings = np.diff(-model.fit().dist.logsf(times), axis=1, prepend=0) * at_risk
    assert_allclose(spacings.mean(axis=0), 1, atol=0.07)


@pytest.mark.parametrize("censoring", [None, "type1", "type2", "random"])
def test_the_declared_scheme_overrides_the_data(censoring):
    time = np.minimum(X, X[29])
    event = X[29] >= X
    exog = np.column_stack([np.ones(40), np.arange(40) % 2])
    one_sample = LogLogistic(time, event=event, censoring=censoring)
    regression = LogLogisticAFT(time, exog, event=event, censoring=censoring)
    assert Scheme(one_sample.fit()._fit.batch).by_count == (censoring in (None, "type2"))
    assert not Scheme(regression.fit()._fit.batch).by_count
    for model, by_count in ((one_sample, censoring in (None, "type2")), (regression, censoring == "type2")):
        drawn = drawn_from(model)
        censored = drawn.high == np.inf
        assert (censored.sum(axis=1) == 10).all() == by_count
        assert (drawn.x[censored] == X[29]).all() != by_count
        assert drawn.censoring == censoring


@pytest.mark.parametrize("parametric", [True, False])
@pytest.mark.parametrize("weights", [None, np.arange(120.0).reshape(3, 40) % 7])
def test_a_row_gets_the_resamples_that_it_would_get_alone(parametric, weights):
    limits = np.array([np.full(40, 12.0), np.full(40, X[25]), np.linspace(20, 5, 40)])
    spec = LogLogistic(X).fit()._fit.spec
    batch = Batch(np.minimum(X, limits), spec, np.where(limits < X, np.inf, X), weights)
    params = np.array([[3.0, 0, 10], [2.0, 0, 9], [4.0, 0, 11]])
    seen = []
    for rows, drawn in resamples(batch, params, 30, 5, parametric):
        for position, row in enumerate(range(3)[rows]):
            alone = next(resamples(batch.take([row]), params[[row]], 30, 5, parametric))[1]
            own = drawn.take(slice(position, None, rows.stop - rows.start))
            assert_array_equal([own.x, own.high], [alone.x, alone.high])
            seen.append(row)
    assert seen == [0, 1, 2]


LIFE_TABLE = ([0, 5, 9, 14, 5, 9, 14], [5, 9, 14, 20, np.inf, np.inf, np.inf], [12, 25, 20, 8, 10, 9, 7])


@pytest.mark.parametrize("data", [bounds("turbine"), bounds("cracks"), (*map(np.array, LIFE_TABLE),)])
def test_counts_in_cells_are_distributed_as_those_of_single_units(data):
    low, high, counts = data
    fit = LogLogistic(low, counts, upper=high).fit()._fit
    in_cells = next(sampler_for(fit.batch, fit.params, True, FOR_DISTANCES).parts(2000, 0))[1]
    by_unit = [drawn for _, drawn in resamples(fit.batch, fit.params, 600, 1, parametric=True)]
    assert in_cells.n < 25
    assert (in_cells.weights.sum(axis=1) == counts.sum()).all()
    for cell in zip(low, high, strict=True):
        tallies = [((np.maximum(b.x, 0) == max(cell[0], 0)) & (b.high == cell[1])) for b in (in_cells, *by_unit)]
        expected = np.concatenate(tallies[1:]).sum(axis=1)
        found = (tallies[0] * in_cells.weights).sum(axis=1)
        assert found.mean() == pytest.approx(expected.mean(), abs=0.2 * expected.std())
        assert found.std() == pytest.approx(expected.std(), rel=0.15)


@pytest.mark.parametrize("name", ["turbine", "cracks"])
def test_huge_counts_are_not_written_out(name):
    low, high, counts = bounds(name)
    res = LogLogistic(low, counts * 1e9, upper=high).fit()
    limits = res.conf_int(method="sb", n_resamples=2000, rng=0)
    assert_allclose(np.diff(limits), np.diff(res.conf_int()), rtol=0.08)
    assert_allclose(res.bootstrap(1000, rng=0)[1], res.bse, rtol=0.25)


@pytest.mark.slow
def test_two_visits_give_resamples_as_informative_as_the_sample():
    low, high = recorded("visits", sample(400), np.random.default_rng(2))
    res = LogLogistic(low, upper=high).fit()
    limits = res.conf_int(method="sb", n_resamples=600, rng=0)
    assert_allclose(np.diff(limits), np.diff(res.conf_int()), rtol=0.08)


def test_closed_intervals_are_repeated_at_their_own_widths():
    drawn = drawn_from(LogLogistic(0.8 * X, upper=1.2 * X), 5)
    assert_allclose(drawn.high - drawn.x, np.tile(0.4 * X, (5, 1)))


def shares_of_kinds(batch):
    return np.mean([batch.x == batch.high, batch.x <= 0, batch.high == np.inf], axis=(1, 2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("record", "n"),
    [
        (gof_data.irregular_visits, 60),
        (gof_data.missed_visits, 60),
        (gof_data.partly_observed, 60),
        (gof_data.watched_for_a_while, 60),
        (gof_data.watched_for_a_while, 1500),
    ],
)
def test_resamples_for_a_distance_are_as_often_observed_and_censored_as_the_samples(record, n):
    source = gof_data.Source(llogis(3, scale=10), np.ones(n), np.random.default_rng(0))
    excess = []
    for seed in range(3000 // n):
        data = record(source)
        fit = LogLogistic(data["low"], upper=data["upper"]).fit()._fit
        drawn = next(sampler_for(fit.batch, fit.params, True, FOR_DISTANCES).parts(40, seed))[1]
        excess.append(shares_of_kinds(drawn) - shares_of_kinds(fit.batch))
    assert_allclose(np.mean(excess, axis=0), 0, atol=0.02)
    assert_scores_have_mean_zero(drawn, fit.params)


def test_the_chances_of_mixed_records_are_kaplan_meiers_under_right_censoring():
    limits = np.random.default_rng(0).uniform(5, 20, len(X))
    time = np.minimum(X, limits)
    of_limits = stats.ecdf(stats.CensoredData.right_censored(time, limits >= X)).cdf
    mixed = Mixed(Records(LogLogistic(time, event=limits >= X)._data.batch))
    x = np.tile([6.0, 9, 12, 15], (40_000, 1))
    high = mixed.around(x, np.random.default_rng(1))[1]
    assert_allclose((high == np.inf).mean(axis=0), of_limits.evaluate(x[0]), atol=0.008)


def test_watched_units_stay_observed_in_a_truncated_regression():
    source = gof_data.Source(llogis(3, scale=10), np.exp(np.linspace(-0.4, 0.4, 200)), np.random.default_rng(0))
    data = gof_data.partly_observed(source)
    kept = data["low"] > 2
    exog = np.column_stack([np.ones(200), np.log(source.factor)])[kept]
    fit = LogLogisticAFT(data["low"][kept], exog, upper=data["upper"][kept], entry=2).fit()._fit
    drawn = next(sampler_for(fit.batch, fit.params, True, FOR_DISTANCES).parts(300, 0))[1]
    assert ((drawn.x == drawn.high) == (fit.batch.x == fit.batch.high)).all()
    assert_scores_have_mean_zero(drawn, fit.params)


def test_a_row_with_both_bounds_open_leaves_the_others_their_censoring():
    low = np.append(np.minimum(X, 12), -np.inf)
    high = np.append(np.where(X > 12, np.inf, X), np.inf)
    drawn = drawn_from(LogLogistic(low, upper=high), 50)
    assert drawn.x[:, :-1].max() == 12
