"""The limits of a fit of many rows are those that each row gets alone, with its caveats."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.stats import FitError

from llfit import _status, expllogis, llogis
from llfit._estimation.plan import make_plan
from llfit._postestimation import exact, row_limits
from llfit._postestimation.fit import Fit
from llfit._postestimation.intervals import limits, make_request
from llfit._postestimation.quantities import CUMHAZARD, HAZARD, QUANTILE, SURVIVAL, Target, parameters
from llfit._postestimation.row_limits import limits_of_rows

from ..asserts import assert_allclose


def mixed_fit(method="mle", dist=llogis, **options):
    """Two complete rows, one with outliers, a Type II and a Type I censored one, and a truncated one."""
    x = np.sort(stats.fisk.rvs(10, size=(6, 16), random_state=0), axis=1)
    x[2, -2:] = 50
    ends = np.array([np.inf, np.inf, np.inf, x[3, 10], 1.1, np.inf])[:, None]
    plan = make_plan(method, {"floc": 0, **options}, dist.family)
    batch = plan.batch(np.minimum(x, ends), upper=np.where(x > ends, np.inf, x))
    if plan.estimator.truncated:
        batch = replace(batch, entry=np.where(np.arange(6)[:, None] == 5, 0.7 * x, -np.inf))
    return Fit.of(plan, batch)


def targets_of(spec):
    points = {QUANTILE: [0.1, 0.9], SURVIVAL: [-1.0, 1.0], CUMHAZARD: [0.9], HAZARD: [1.0]}
    return [parameters(spec), *(Target(quantity, spec, np.array(at)) for quantity, at in points.items())]


def assert_as_alone(fit, request, targets):
    (answer,) = limits_of_rows(fit, targets, [request])
    assert np.isfinite(answer.bounds[0]).any()
    for row in range(len(fit.params)):
        alone = fit.take([row])
        with _status.collected() as caveats:
            for target, bounds in zip(targets, answer.bounds, strict=True):
                try:
                    expected = limits(alone, replace(target, spec=alone.spec), request).bounds
                except (FitError, ValueError) as error:
                    expected = np.nan
                    caveats.append(str(error))
                assert_allclose(bounds[:, row], expected, rtol=1e-6, equal_nan=True)
        assert set(answer.caveats[row]) == set(caveats)
    return answer


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "method", "alternative"),
    [
        *(("mle", method, "two-sided") for method in ("auto", "exact", "rstar", "profile", "wald", "log")),
        ("mle", "auto", "greater"),
        ("mle", "log", "less"),
        ("cmle", "auto", "two-sided"),
        ("cmle", "log", "two-sided"),
        ("rmle", "auto", "two-sided"),
        ("rm", "auto", "two-sided"),
    ],
)
def test_each_row_gets_what_it_would_alone(estimator, method, alternative):
    fit = mixed_fit(estimator)
    request = make_request(0.1, method, 99, alternative=alternative)
    takes_every_target = (estimator, method, alternative) in (
        ("mle", "auto", "two-sided"),
        ("mle", "exact", "two-sided"),
    )
    assert_as_alone(fit, request, targets_of(fit.spec) if takes_every_target else targets_of(fit.spec)[:2])


@pytest.mark.slow
@pytest.mark.parametrize("fixed", [{}, {"c": np.linspace(2, 4, 6)}, {"scale": np.linspace(0.9, 1.1, 6)}])
def test_fixed_parameters_may_differ_by_row(fixed):
    fit = mixed_fit(**{f"f{name}": 1.0 for name in fixed})
    batch = fit.batch.fixing(loc=np.linspace(-0.2, 0.2, 6), **fixed)
    fit = Fit.of(replace(fit.plan, spec=batch.spec), batch)
    assert_as_alone(fit, make_request(0.05, "auto"), targets_of(fit.spec)[:3])


def test_a_row_whose_limits_exclude_its_estimate_is_told_so():
    x = llogis.rvs(10, size=(2, 25), random_state=1)
    x[0, :3] = 50
    plan = make_plan("ls", {"floc": 0}, llogis.family)
    fit = Fit.of(plan, plan.batch(x))
    answer = assert_as_alone(fit, make_request(0.05, "auto"), targets_of(fit.spec)[:2])
    assert "exclude the estimate" in answer.caveats[0][0]
    assert not answer.caveats[1]


def test_data_that_contradict_their_declared_scheme_harm_no_other_row():
    fit = mixed_fit()
    fit = replace(fit, batch=replace(fit.batch, censoring="type2"))
    answer = assert_as_alone(fit, make_request(0.05, "auto"), [parameters(fit.spec)])
    assert np.isnan(answer.bounds[0]).any(axis=(0, 2)).tolist() == [False] * 4 + [True, False]


def test_the_posterior_goes_row_by_row():
    fit = mixed_fit(dist=expllogis).take([0, 4])
    assert_as_alone(fit, make_request(0.05, "auto"), targets_of(fit.spec)[1:2])


@pytest.mark.slow
def test_plain_rows_go_together_in_blocks_of_any_size(monkeypatch):
    fit = mixed_fit()
    targets, requests = targets_of(fit.spec)[:2], [make_request(0.05, method) for method in ("auto", "log")]
    whole = limits_of_rows(fit, targets, requests)
    monkeypatch.setattr(row_limits, "_VALUES_IN_A_BLOCK", 80)
    monkeypatch.setattr(exact, "_VALUES_IN_A_TABLE", 32)
    monkeypatch.setattr(row_limits, "limits", lambda *_: pytest.fail("A row went alone."))
    for in_blocks, at_once in zip(limits_of_rows(fit, targets, requests, range(6)), whole, strict=True):
        assert_allclose(in_blocks.bounds, at_once.bounds, rtol=1e-8)


def test_no_rows_have_no_limits():
    fit = mixed_fit().take(slice(0))
    (answer,) = limits_of_rows(fit, [parameters(fit.spec)], [make_request(0.05, "auto")])
    assert answer.bounds[0].shape == (2, 0, 2)


@pytest.mark.parametrize("method", ["exact", "rstar", "pivot"])
def test_a_method_that_the_model_cannot_have_is_an_error(method):
    fit = mixed_fit(floc=None)
    with pytest.raises(ValueError, match="not available"):
        limits_of_rows(fit, [parameters(fit.spec)], [make_request(0.05, method)])
