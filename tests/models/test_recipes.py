"""Each recipe of docs/extending.md gives what the same calculation gives with SciPy alone."""

import doctest
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_hess3

from ..asserts import assert_allclose

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def page():
    """The names that the page's examples define."""
    text = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")
    names = {}
    for example in doctest.DocTestParser().get_examples(text.replace("```", "")):
        exec(example.source, names)
    return SimpleNamespace(**names)


def assert_is_maximum(res, loglike, start):
    """The estimates and their errors are those of a likelihood that is written out here."""
    options = {"xatol": 1e-9, "fatol": 1e-12, "maxiter": 5000, "maxfev": 5000}
    params = optimize.minimize(lambda p: -loglike(p), start, method="Nelder-Mead", options=options).x
    assert_allclose(res.params, params, rtol=1e-5)
    assert_allclose(res.bse, np.sqrt(np.diag(np.linalg.inv(-approx_hess3(params, loglike)))), rtol=1e-3)


def log_sf_and_hazard(t, c, scale):
    odds = (t / scale) ** c
    return -np.log1p(odds), c / t * odds / (1 + odds)


def test_the_new_estimator_s_error(page):
    samples = stats.fisk.rvs(2, size=(40_000, 20), random_state=0)
    low, high = np.quantile(samples, [0.25, 0.75], axis=1)
    errors = np.log(9) / np.log(high / low) - 2
    row = page.study.query("target == 'c' and method == 'quartiles'").iloc[0]
    # Three standard errors of a study of 2,000 samples.
    assert row["bias"] == pytest.approx(errors.mean(), abs=3 * errors.std() / np.sqrt(2000))
    assert row["rmse"] ** 2 == pytest.approx(np.mean(errors**2), abs=3 * np.std(errors**2) / np.sqrt(2000))


def test_the_kumaraswamy_log_logistic(page):
    """G(X) ** a has the beta distribution with shapes 1 and b, and G ** a is Burr's cdf."""
    x, q = page.repairs, np.array([0.01, 0.5, 0.99])

    def loglike(params):
        c, a, b = params
        return (stats.beta.logpdf(stats.burr.cdf(x, c, a), 1, b) + stats.burr.logpdf(x, c, a)).sum()

    best = optimize.minimize(lambda p: -loglike(p), [1, 2, 1], method="Nelder-Mead", tol=1e-7).x
    assert_allclose(page.estimates[:3], best, rtol=1e-3)
    assert_allclose(page.kumaraswamy.ppf(q, 2, 3, 4), stats.burr.ppf(stats.beta.ppf(q, 1, 4), 2, 3))
    assert_allclose(page.kumaraswamy.hazard(2, 2, 3, 4), 4 * stats.burr.pdf(2, 2, 3) / stats.burr.sf(2, 2, 3))


def test_the_ridge_penalty(page):
    time, died = page.patients[["time", "died"]].to_numpy(dtype=float).T
    covariates = stats.zscore(page.patients[["age", "ejection_fraction"]].to_numpy())

    def loglike(params):
        log_sf, hazard = log_sf_and_hazard(time, params[3], np.exp(params[0] + covariates @ params[1:3]))
        return (log_sf + died * np.log(hazard)).sum() - 25 * params[1:3] @ params[1:3]

    assert_is_maximum(page.ridge, loglike, [5, -0.1, 0.1, 1])
    assert_is_maximum(
        page.Penalized.from_formula(page.formula, page.patients, event="died", **page.penalty).fit(),
        loglike,
        [5, -0.1, 0.1, 1],
    )


def test_background_mortality(page):
    time, died, age = page.patients[["time", "died", "age"]].to_numpy(dtype=float).T
    background = page.background.to_numpy()

    def loglike(params):
        log_sf, hazard = log_sf_and_hazard(time, params[2], np.exp(params[0] + params[1] * age))
        return (log_sf + died * np.log(hazard + background)).sum()

    assert_is_maximum(page.excess, loglike, [8, -0.04, 1])


def test_cumulative_exposure(page):
    """With one step, each unit's time can be turned back into the life that it would have had at the low stress."""
    end = page.units["end"].clip(upper=100).to_numpy()
    failed = end < 100

    def loglike(params):
        log_scale, log_factor, c = params
        life = np.minimum(end, 50) + np.maximum(end - 50, 0) / np.exp(log_factor)
        log_sf, hazard = log_sf_and_hazard(life, c, np.exp(log_scale))
        return (log_sf + failed * (np.log(hazard) - log_factor * (end > 50))).sum()

    assert_is_maximum(page.step_stress, loglike, [4, -1, 2])
    assert page.step_stress.time_ratios()["estimate"].item() == pytest.approx(0.25, abs=0.005)
