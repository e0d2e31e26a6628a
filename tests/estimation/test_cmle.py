"""The bias correction of censored and truncated samples, and of regressions."""

import mpmath
import numpy as np
import pytest

from llfit import ExpLogLogistic, FitWarning, LogLogistic, LogLogisticAFT, datasets, expllogis, llogis
from llfit._data.batch import Batch
from llfit._estimation.plan import make_plan
from llfit._families.log_logistic import LOG_LOGISTIC

from ..asserts import assert_allclose
from ..mle.test_regular_maximum import TOXICITY
from ..postestimation.conditional import Conditional
from ..samples import caveats_allowed, sample

X = np.sort(sample(20, c=2, seed=5))
DESIGN = np.column_stack([np.ones(20), np.arange(20) % 2, np.cos(np.arange(20))])


def stopped(x, end):
    return np.minimum(x, end), x <= end


def cmle(x, **data):
    return np.asarray(LogLogistic(x, **data).fit(method="cmle").params)


def fit_rows(method, x, family=LOG_LOGISTIC, fixed=(), **bounds):
    """Many samples at once, with the truncation that only models take from users."""
    plan = make_plan(method, {"floc": 0, **dict(fixed)}, family)
    return plan(Batch(x, plan.spec, **bounds)).params


@pytest.mark.slow
def test_the_shape_is_cox_and_snells_with_empirical_cumulants():
    """Their formula in (c, g = c log scale), with derivatives by mpmath."""
    time, event = stopped(np.asarray(datasets.insulating_fluid()), 5)
    c, scale = LogLogistic(time, event=event).fit().params

    def derivative(t, failed, *axes):
        def loglik(c, g):
            u = c * mpmath.log(t) - g
            return failed * (mpmath.log(c) + u) - (1 + failed) * mpmath.log1p(mpmath.exp(u))

        return float(mpmath.diff(loglik, (c, c * np.log(scale)), (axes.count(0), axes.count(1))))

    def tensor(order):
        units = zip(time.tolist(), event.astype(int).tolist(), strict=True)
        values = [[derivative(*unit, *axes) for axes in np.ndindex((2,) * order)] for unit in units]
        return np.reshape(values, (-1, *(2,) * order))

    first, second, third = map(tensor, (1, 2, 3))
    inverse = np.linalg.inv(-second.sum(axis=0))
    bias = inverse @ (np.einsum("nij,jk,nk->i", second, inverse, first) + np.einsum("nijk,jk->i", third, inverse) / 2)
    assert_allclose(cmle(time, event=event)[0], c - bias[0], rtol=1e-7)


@pytest.mark.parametrize("failures", [3, 8])
def test_a_type_two_shape_is_the_inverse_of_the_mean_of_sigma(failures):
    time, event = stopped(X, X[failures - 1])
    sigma = Conditional(time[event], time[~event]).mean(lambda c, b: 1 / c)
    with caveats_allowed():
        assert_allclose(cmle(time, event=event)[0], 1 / sigma, rtol=1e-6)


@pytest.mark.slow
def test_each_series_gets_the_answer_it_would_get_alone():
    ends = np.array([np.inf, X[9], 9.5, X[1], 9.5, np.inf])[:, None]
    time, event = stopped(X, ends)
    entry = np.zeros(time.shape)
    entry[4:] = time[4:] / 3
    upper = np.where(event, time, np.inf)
    for dist, fixed in ((llogis, {}), (llogis, {"fc": 2}), (llogis, {"fscale": 9}), (expllogis, {"fscale": 9})):
        together = fit_rows("cmle", time, dist.family, fixed, upper=upper, entry=entry)
        alone = [
            fit_rows("cmle", time[[i]], dist.family, fixed, upper=upper[[i]], entry=entry[[i]])[0] for i in range(6)
        ]
        assert_allclose(together, alone, rtol=1e-7)
        assert_allclose(together[0], dist.fit(X, method="cmle", **fixed), rtol=1e-7)
        assert_allclose(together[1], dist.fit(time[1], event=event[1], method="cmle", **fixed), rtol=1e-7)


@pytest.mark.parametrize("end", [X[9], 12.0])
def test_units_and_counts(end):
    time, event = stopped(X, end)
    counts = 1 + np.arange(20) % 3
    expected = cmle(np.repeat(time, counts), event=np.repeat(event, counts))
    assert_allclose(cmle(time, event=event, weights=counts), expected, rtol=1e-7)
    assert_allclose(cmle(1e-200 * time, event=event, weights=counts), expected * [1, 1e-200], rtol=1e-7)
    halves = cmle(np.tile(time, 2), event=np.tile(event, 2), weights=np.tile(counts / 2, 2))
    assert_allclose(halves, expected, rtol=1e-7)


def test_a_regression_on_a_constant_corrects_c_as_one_sample_does():
    time, event = stopped(X, 12)
    offset = np.linspace(-1, 1, 20)
    res = LogLogisticAFT(time * np.exp(offset), np.ones((20, 1)), event=event, offset=offset).fit(method="cmle")
    assert_allclose(np.asarray(res.params)[-1], cmle(time, event=event)[0], rtol=1e-7)


def test_groups_with_their_own_shapes_are_corrected_separately():
    time, event = stopped(X, 15)
    groups = np.column_stack([DESIGN[:, 1], 1 - DESIGN[:, 1]])
    both = np.asarray(LogLogisticAFT(time, groups, event=event, shape_exog=groups).fit(method="cmle").params)
    one = np.ones((10, 1))
    first = LogLogisticAFT(time[1::2], one, event=event[1::2], shape_exog=one).fit(method="cmle").params
    assert_allclose(both[[0, 2]], first, rtol=1e-6)


def test_errors_shrink_with_the_shape():
    time, event = stopped(X, 15)
    mle, corrected = (LogLogisticAFT(time, DESIGN, event=event).fit(method=method) for method in ("mle", "cmle"))
    ratio = np.asarray(corrected.params)[-1] / np.asarray(mle.params)[-1]
    assert 0.7 < ratio < 0.95
    assert_allclose(corrected.bse, np.asarray(mle.bse) * [1, 1, 1, ratio])


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["type1", "truncated", "right-truncated", "inspected"])
def test_the_bias_of_c_is_removed(scheme):
    uniform = np.random.default_rng(1).random((3000, 20))
    x = np.sqrt(uniform / (1 - uniform))
    edges = np.array([0, 0.5, 0.8, 1.25, 2, np.inf])
    data = {
        "type1": {"x": np.minimum(x, 1), "upper": np.where(x <= 1, x, np.inf)},
        "truncated": {"x": np.sqrt(1.25 / uniform - 1), "entry": np.full(x.shape, 0.5)},
        "right-truncated": {"x": np.sqrt(uniform / (1.04 - uniform)), "rtrunc": np.full(x.shape, 5.0)},
        "inspected": {"x": edges[np.searchsorted(edges, x) - 1], "upper": edges[np.searchsorted(edges, x)]},
    }[scheme]
    mle, corrected = (np.nanmean(fit_rows(method, **data)[:, 0]) / 2 - 1 for method in ("mle", "cmle"))
    assert mle > 0.05
    assert abs(corrected) < 0.02


def test_a_test_that_stops_at_a_failure_is_allowed_for_in_other_models():
    x = np.sort(sample((3000, 20), c=2), axis=1)
    time, event = stopped(x, x[:, 7:8])
    with caveats_allowed():
        c = expllogis.fit(time, event=event, fd=1, method="cmle", axis=1)[0]
    assert abs(c.mean() / 2 - 1) < 0.02


def test_d_is_not_driven_far_below_the_truth():
    x = expllogis.rvs(2, 2, size=(400, 50), random_state=0)
    with pytest.warns(FitWarning, match="large bias correction"):
        d = expllogis.fit(x, method="cmle", axis=1)[1]
    assert 1.4 < np.median(d) < 2.6


@pytest.mark.parametrize("model", [LogLogistic, ExpLogLogistic])
def test_sampling_weights_are_refused(model):
    with pytest.raises(ValueError, match="sampling weights"):
        model(X, sampling_weights=1 + DESIGN[:, 1]).fit(method="cmle")


@pytest.mark.slow
@pytest.mark.parametrize("by_count", [False, True])
def test_an_extrapolated_scale_is_not_overcorrected(by_count):
    x = np.sort(sample((2000, 30), c=2, scale=1), axis=1)
    time, event = stopped(x, x[:, 7:8] if by_count else 0.6)
    upper = np.where(event, time, np.inf)
    mle, corrected = (np.nanmean(fit_rows(method, time, upper=upper)[:, 2]) - 1 for method in ("mle", "cmle"))
    assert abs(corrected) < min(0.04, abs(mle) / 2)


@pytest.mark.parametrize("options", [{"method": "cmle"}, {"method": "boot", "n_resamples": 100, "rng": 0}])
def test_a_regular_maximum_is_corrected_though_a_limit_is_higher(options):
    with pytest.warns(FitWarning, match="highest regular"):
        mle = expllogis.fit(TOXICITY, floc=0)
    with caveats_allowed():
        corrected = expllogis.fit(TOXICITY, **options)
    assert abs(corrected[0] / mle[0] - 1) > 0.01
