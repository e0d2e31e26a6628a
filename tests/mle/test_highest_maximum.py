"""Samples on which the first maximum that Newton's method meets is not the estimate."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from llfit import GeneralizedLogistic, glo, llogis
from llfit._mle.likelihood import Derivatives
from llfit._mle.newton import after_last_step, maximize

from ..asserts import assert_allclose

pytestmark = pytest.mark.filterwarnings("ignore::llfit.FitWarning")

TWO_MAXIMA = np.array([0.2152, 0.3955, 0.5457, 0.9042, 2.333, 2.4715, 2.582, 2.7712, 4.1131, 4.1345])


def test_the_higher_of_two_maxima_in_loc():
    """scipy.stats.fisk.fit(x, 1.4, loc=0.1) ends at c = 1.3616. There is also a maximum of -17.958, at c = 8.68."""
    c, loc, scale = llogis.fit(TWO_MAXIMA)
    assert_allclose([c, stats.fisk.logpdf(TWO_MAXIMA, c, loc, scale).sum()], [1.3616, -17.924], atol=5e-4)
    assert_allclose(glo.fit(TWO_MAXIMA)[0], -1 / c, rtol=1e-7)
    assert_allclose(glo.fit(-TWO_MAXIMA)[0], 1 / c, rtol=1e-7)
    assert_allclose(llogis.fit([TWO_MAXIMA, 3 * TWO_MAXIMA], axis=1)[0], c, rtol=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_two_clusters_may_have_their_maximum_on_the_side_to_which_they_do_not_lean(sign):
    """The mean is above the midrange, and there is a maximum with a left skew. The higher one has a right skew."""
    x = np.array([-1.7, -0.5, -0.5, -0.5, -0.2, 1.2, 1.5, 4.2, 4.8, 4.9, 5.0, 5.4])
    c, _, _ = stats.fisk.fit(x, 2.5, loc=-2.5, scale=4)
    assert_allclose(glo.fit(sign * x)[0], -sign / c, rtol=1e-3)


def highest_interior_maxima(x, **censoring):
    """Of each row's profile likelihood, over a dense grid of fixed locs. It is -inf where there is none."""
    locs = x.min(axis=1, keepdims=True) - np.geomspace(1e-3, 30, 60)
    stacked = np.broadcast_to(x[:, None], (*locs.shape, x.shape[1]))
    c, _, scale = llogis.fit(stacked, floc=locs, axis=-1, **censoring)
    profile = log_likelihood(stacked, c, locs, scale, **censoring)
    is_peak = (profile[:, 1:-1] > profile[:, :-2] + 1e-3) & (profile[:, 1:-1] > profile[:, 2:] + 1e-3)
    return np.where(is_peak, profile[:, 1:-1], -np.inf).max(axis=1)


def log_likelihood(x, *params, event=True):
    params = [value[..., None] for value in params]
    return np.where(event, stats.fisk.logpdf(x, *params), stats.fisk.logsf(x, *params)).sum(axis=-1)


@pytest.mark.parametrize("censoring", [{}, {"event": np.arange(30) >= 2}])
def test_two_clusters_get_the_highest_maximum(censoring):
    rng = np.random.default_rng(0)
    x = np.exp(rng.normal(size=(200, 30)) / 2) + (rng.random((200, 30)) < 0.55) * rng.uniform(3, 5, (200, 1))
    highest = highest_interior_maxima(x, **censoring)
    assert np.isfinite(highest).sum() > 30
    assert (log_likelihood(x, *llogis.fit(x, axis=1, **censoring), **censoring) > highest - 1e-4).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_heavy_tail_does_not_hide_the_maximum_of_a_regression(sign):
    lowest = [0.142, 0.23, 0.338, 0.418, 0.442, 0.443, 0.604, 0.678, 0.782, 0.808]
    t = sign * np.array([*lowest, 0.873, 1.144, 1.517, 1.631, 1.694, 1.904, 2.459, 3.055, 4.238, 71.661])
    results = GeneralizedLogistic.from_formula("t ~ 1", pd.DataFrame({"t": t})).fit()
    assert_allclose(results.params["k"], -sign * 0.85686, atol=1e-5)  # -1 / c of scipy.stats.fisk.fit(t)


@pytest.mark.parametrize("seed", range(3))
def test_a_regression_on_a_constant_is_the_fit_of_one_heavy_tailed_sample(seed):
    t = glo.rvs(-0.8, size=100, random_state=seed)
    results = GeneralizedLogistic.from_formula("t ~ 1", pd.DataFrame({"t": t})).fit()
    assert_allclose(results.params["k"], glo.fit(t)[0], rtol=1e-6)


class ParabolaWithCliff:
    """-curvature (x - peak)**2 / 2, which falls to -inf from x = cliff on."""

    n = 1

    def __init__(self, curvature, peak, cliff):
        self.curvature, self.peak, self.cliff = curvature, peak, cliff

    def __call__(self, point):
        distance = point - self.peak
        value = np.where(point < self.cliff, -self.curvature * distance**2 / 2, -np.inf)
        return Derivatives(value[:, 0], -self.curvature * distance, np.full((len(point), 1, 1), -self.curvature))

    def room(self, point):
        return {0: None}

    def moved(self, point, step):
        return point + step

    def take(self, rows):
        return self


@pytest.mark.parametrize(("curvature", "peak", "has_cliffs"), [(1e-7, 2e-5, False), (1.0, 1e-6, True)])
def test_the_last_step_is_not_taken_over_a_cliff(curvature, peak, has_cliffs):
    for cliff, expected in ((peak / 2, 0.0), (1.0, peak)):
        objective = ParabolaWithCliff(curvature, peak, cliff)
        result = maximize(objective, np.zeros((1, 1)), tolerance=1e-13)
        assert result.is_maximum[0]
        assert_allclose(after_last_step(objective, result, result.is_maximum, has_cliffs), expected, rtol=1e-3)
