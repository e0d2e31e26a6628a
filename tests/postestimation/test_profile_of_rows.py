"""r* and the profile of many series at once, and in regressions with many rows and parameters."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from llfit import LogLogistic, LogLogisticAFT, _status
from llfit._postestimation import likelihood_limits
from llfit._postestimation.fit import Fit
from llfit._postestimation.quantities import MEAN, QUANTILE, Target, parameters
from llfit._postestimation.wald import Request

from ..asserts import assert_allclose

OF_ROWS = {"rstar": likelihood_limits.rstar_of_rows, "profile": likelihood_limits.profile_of_rows}
N = 12


def mixed_series(**model):
    """A fit of series that need every form of r*. Each has its own loc and units, and the last has no failure."""
    rng = np.random.default_rng(5)
    loc = np.arange(8.0)
    unit = 10.0 ** np.arange(-3, 5)[:, None]
    x = np.sort(stats.fisk.rvs([[2], [0.7], [3], [2], [3], [2], [2], [2]], size=(8, N), random_state=rng))
    entry = np.where(np.arange(8)[:, None] % 8 >= 5, x * rng.uniform(0.2, 0.9, x.shape), -1.0)
    rtrunc = np.where(np.arange(8)[:, None] == 6, 2 * x, np.inf)
    stop = np.array([np.inf, np.inf, x[2, 7], 1.5, x[4, 1] + 0.01, np.inf, np.inf, 0.0])[:, None]
    low = np.where(stop > 0, np.minimum(x, stop), x)
    upper = np.where(x <= stop, x, np.inf)
    weights = rng.integers(1, 3, x.shape).astype(float)
    weights[3] *= 4
    low, upper, entry, rtrunc = (loc[:, None] + unit * bound for bound in (low, upper, entry, rtrunc))
    one = LogLogistic(x[0], **model).fit()._fit
    spec = one.spec.fixing(loc=loc)
    batch = replace(one.batch, x=low, upper=upper, entry=entry, rtrunc=rtrunc, weights=weights, spec=spec)
    return Fit.of(replace(one.plan, spec=spec), batch)


def targets_of(fit):
    return [parameters(fit.spec), Target(QUANTILE, fit.spec, np.array([0.1, 0.9])), Target(MEAN, fit.spec, np.zeros(1))]


@pytest.mark.slow
@pytest.mark.parametrize(("method", "model"), [("rstar", {}), ("profile", {}), ("rstar", {"fc": 2.0})])
def test_each_series_gets_the_limits_that_it_would_get_alone(method, model):
    fit = mixed_series(**model)
    request = Request(method, with_median=True)
    together = [OF_ROWS[method](fit, target, request) for target in targets_of(fit)]
    for row in range(7):
        alone = fit.take([row])
        for target, found in zip(targets_of(alone), together, strict=True):
            with _status.collected() as caveats:
                expected = getattr(likelihood_limits, method)(alone, target, request)
            assert_allclose(found.bounds[:, row], expected.bounds, rtol=1e-6)
            assert_allclose(found.median_unbiased[row], expected.median_unbiased, rtol=1e-6)
            assert " ".join(found.caveats[row]) == " ".join(caveats)
    for found in together:
        assert np.isnan(found.bounds[:, 7]).all()
        assert "no maximum" in found.caveats[7][0]


def test_those_series_need_every_form_of_rstar():
    with np.errstate(all="ignore"):
        groups = likelihood_limits._for_rstar(mixed_series())
    forms = {(type(inversion.in_data).__name__, inversion.has_one_region) for _, inversion in groups}
    assert len(forms) == 4


def test_an_impossible_value_of_weight_zero_changes_nothing():
    x = stats.fisk.rvs(3, size=40, random_state=0)
    fit = LogLogistic(np.minimum(x, 1.5), event=x < 1.5).fit()._fit
    padded = replace(
        fit.batch,
        x=np.append(fit.batch.x, -1.0)[None],
        upper=np.append(fit.batch.upper, -1.0)[None],
        weights=np.append(np.ones(40), 0.0)[None],
    )
    target = parameters(fit.spec)
    expected, found = (OF_ROWS["rstar"](one, target, Request("rstar")) for one in (fit, replace(fit, batch=padded)))
    assert_allclose(found.bounds, expected.bounds, rtol=1e-6)


@pytest.mark.slow
def test_rstar_holds_the_scores_of_few_maxima_at_a_time():
    """Those of all 42 probes would take 42 times the memory of the design."""
    rng = np.random.default_rng(0)
    exog = np.column_stack([np.ones(5000), rng.normal(size=(5000, 19))])
    x = stats.fisk.rvs(3, size=5000, random_state=rng)
    res = LogLogisticAFT(np.minimum(x, 1.5), exog, event=x < 1.5).fit()
    tracemalloc.start()
    try:
        assert res.median(exog[:1], method="auto").attrs["interval"] == "rstar"
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 15 * exog.nbytes
