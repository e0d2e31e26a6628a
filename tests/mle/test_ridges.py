"""Where many fits are equally likely, a rule chooses among them, and not rounding."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy import optimize, special, stats

from llfit import FitWarning, expllogis, glo, llogis
from llfit._estimation.likelihood import mle, mps
from llfit._families.exponentiated import EXPONENTIATED
from llfit._families.generalized_logistic import GENERALIZED_LOGISTIC
from llfit._families.log_logistic import LOG_LOGISTIC

from ..asserts import assert_allclose
from ..samples import P30
from .likelihoods import batch_of, fit

INF = np.inf
# The lower and upper bounds, the counts and the estimator.
SAMPLES = {
    "two inspections": ([-INF, -INF, 2, 6], [2, 6, INF, INF], [5, 14, 9, 3], mle),
    "four classes": ([-INF, 1, 3, 6], [1, 3, 6, INF], [4, 2, 4, 6], mle),
    "stopped early": ([1, 5, 7, 7], [1, 5, 7, INF], [1, 1, 1, 15], mle),
    "left skew": ([3, 5, 6, 7, 8], [3, 5, 6, 7, 8], [1, 2, 3, 5, 3], mle),
    "two spacings": ([2, 7], [2, 7], [3, 1], mps),
}
VALUES = {"c": 2.5, "d": 1.7, "k": -0.2, "loc": 0.5, "scale": 9.0}
MODELS = [
    (family, fixed)
    for family in (LOG_LOGISTIC, GENERALIZED_LOGISTIC, EXPONENTIATED)
    for size in range(len(family.parameters) - 1)
    for fixed in combinations(family.parameters, size)
]


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(("family", "fixed"), MODELS, ids=str)
def test_last_bits_row_order_and_counts_do_not_move_the_estimate(family, fixed, name):
    """The first series has counts. The others have repeated rows, shuffled, in units that differ by 1e-13."""
    low, high, counts, estimator = SAMPLES[name]
    rng = np.random.default_rng(0)
    units = 1 + 1e-13 * np.arange(4)
    rows = rng.permuted(np.tile(np.repeat(np.arange(len(counts)), counts), (4, 1)), axis=1)
    weights = np.ones(rows.shape)
    rows[0, : len(counts)] = np.arange(len(counts))
    weights[0] = np.pad(counts, (0, rows.shape[1] - len(counts)))
    held = {key: VALUES[key] * units ** (key in ("loc", "scale")) for key in fixed}
    low, high = (np.array(bounds)[rows] * units[:, None] for bounds in (low, high))
    params, status = fit(batch_of(family, low, high, held, weights=weights), estimator)
    assert_equal(status, status[0])
    # No glo has a median of 0.5 and leaves most units running at 2, so that fit alone fails.
    assert np.isnan(params).any() == ((family, fixed, name) == (GENERALIZED_LOGISTIC, ("loc",), "two inspections"))
    assert_allclose(params, np.broadcast_to(params[0], params.shape), rtol=1e-6, atol=1e-9, equal_nan=True)


@pytest.mark.parametrize("unit", [1, 1 + 1e-13, 1 - 1e-13, 1e-5])
def test_a_likelihood_that_levels_out_towards_the_power_law_gives_that_limit(unit):
    """The limit has the cdf (x / 9)**p, and p solves its own score equation."""
    with pytest.warns(FitWarning, match="power law"):
        c, d, _, _ = expllogis.fit(unit * np.array([1] + [1.5] * 19), event=np.arange(20) < 2, floc=0, fscale=9 * unit)
    power = optimize.brentq(lambda p: 2 / p - np.log(9 * 6) + 18 * np.log(6) / (6**p - 1), 0.1, 9)
    assert_allclose([c * d, d], [power, 1e-7], rtol=1e-8)


def test_two_inspections_give_the_log_logistic_through_both_shares():
    data = {"data": [-INF, -INF, 2, 6], "upper": [2, 6, INF, INF], "weights": [1, 3, 4, 1]}
    rise = special.logit(3 / 4) - special.logit(1 / 5)
    with pytest.warns(FitWarning, match="equally likely"):
        assert_allclose(expllogis.fit(**data, floc=0)[:2], [rise / np.log(6 / 2), 1])
    with pytest.warns(FitWarning, match="equally likely"):  # loc lies one range below the first
        assert_allclose(expllogis.fit(**data)[:3], [rise / np.log(8 / 4), 1, -2])
    with pytest.warns(FitWarning, match="equally likely"):
        assert_allclose(llogis.fit(**data)[:2], [rise / np.log(8 / 4), -2])


@pytest.mark.filterwarnings("ignore::llfit.FitWarning")
def test_of_two_mirror_images_the_right_skew_is_taken():
    x = np.array([0.1, 0.2, 0.3, 0.4, 10.6, 10.7, 10.8, 10.9])
    k = glo.fit(x * (1 + 1e-13 * np.arange(20)[:, None]), axis=1)[0]
    assert k[0] < 0
    assert_allclose(k, k[0], rtol=1e-7)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::llfit.FitWarning")
def test_the_nearest_moments_do_not_depend_on_the_order_of_the_rows():
    """No member of the family has these moments, and the nearest lie where only the product c d matters."""
    x = stats.powerlaw.ppf(P30, 0.7)
    shuffled = np.random.default_rng(0).permuted(np.tile(x, (5, 1)), axis=1)
    params = np.transpose(expllogis.fit(shuffled, method="mm", axis=1))
    assert_allclose(params, np.broadcast_to(params[0], params.shape), rtol=1e-5)
    assert_allclose(expllogis.stats(*params[0], moments="mv"), [x.mean(), x.var()])
