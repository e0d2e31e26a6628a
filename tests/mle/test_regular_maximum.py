"""The exponentiated family's choice between a regular maximum and its limits."""

import re

import numpy as np
import pytest
from scipy import stats

from llfit import ExpLogLogistic, FitWarning, expllogis, llogis
from llfit import _status as causes
from llfit._estimation.likelihood import higher_limit, mle
from llfit._families.exponentiated import EXPONENTIATED
from llfit._mle.likelihood import loglikelihood

from ..asserts import assert_allclose
from ..samples import caveats_allowed
from .likelihoods import batch_of, fit, gain_of_simplex

TOXICITY = np.array([0.62, 2.7, 6.2, 8.8, 9.3, 12, 14, 44, 140, 140])


def power_law_loglik(x):
    """The maximum, in closed form."""
    top = x.max()
    return stats.powerlaw.logpdf(x, -1 / np.log(x / top).mean(), scale=top).sum()


def supremum(batch):
    return mle(batch, allowance=0.0)


def test_the_maximum_is_kept_and_the_lead_of_the_limit_is_known():
    with pytest.warns(FitWarning, match=r"highest regular.*higher by 0\.29"):
        params = expllogis.fit(TOXICITY, floc=0)
    assert_allclose(params, stats.burr.fit(TOXICITY, floc=0), rtol=1e-4)
    lead = power_law_loglik(TOXICITY) + stats.burr.nnlf(params, TOXICITY)
    batch = batch_of(EXPONENTIATED, TOXICITY, fixed={"loc": 0.0})
    assert higher_limit(batch, "mle", causes.LIMIT_IS_HIGHER).lead == pytest.approx(lead, abs=1e-4)
    with caveats_allowed():
        assert np.isfinite(ExpLogLogistic(TOXICITY).fit().bse).all()


def test_the_likelihood_ratio_uses_the_supremum():
    expected = 2 * (power_law_loglik(TOXICITY) + stats.fisk.nnlf(llogis.fit(TOXICITY, floc=0), TOXICITY))
    with caveats_allowed():
        test = ExpLogLogistic(TOXICITY).fit().lr_test(n_resamples=9, rng=0)
    assert test.statistic == pytest.approx(expected, abs=1e-4)


def test_a_limit_that_leads_by_enough_wins():
    """Counting every value seven times takes the lead of 0.29 past 1.92, and six times does not."""
    for count, expected in ((6, causes.LIMIT_IS_HIGHER), (7, causes.POWER_LIMIT)):
        batch = batch_of(EXPONENTIATED, TOXICITY, fixed={"loc": 0.0}, weights=np.full(10, count))
        assert fit(batch).status[0] == expected


@pytest.mark.slow
@pytest.mark.parametrize("censored", [False, True])
@pytest.mark.parametrize(("fixed", "count"), [({"loc": 0.0}, 200), ({}, 50)])
def test_it_warns_whenever_the_supremum_is_higher(fixed, count, censored):
    x = stats.burr.rvs(4, 0.8, size=(count, 25), random_state=1)
    upper = np.where(np.arange(25) % 6 == 0, np.inf, x) if censored else None
    batch = batch_of(EXPONENTIATED, x, upper, fixed)
    params, status = fit(batch)
    highest, other_status = fit(batch, supremum)
    lead = loglikelihood(batch, highest) - loglikelihood(batch, params)
    is_interior = (status | other_status) & causes.NO_INTERIOR == 0
    is_warned = status == causes.LIMIT_IS_HIGHER
    assert is_warned.any()
    assert is_warned[is_interior & (lead > 1e-6)].all()
    assert (lead[is_interior] < 1.92).all()
    assert (lead[is_interior] > -1e-6).all()
    for row in np.flatnonzero(is_warned)[:3]:
        assert gain_of_simplex(batch.take([row]), params[row]) < 1e-9


def test_a_level_ridge_is_no_maximum():
    """Far below a fixed scale, only the product c d matters."""
    with pytest.warns(FitWarning, match="close to that limit"):
        expllogis.fit([3.08e-54, 3.26e-54, 3.95e-54], upper=[5.81e-54, 3.26e-54, 4.37e-54], floc=0, fscale=2)


@pytest.mark.parametrize(
    ("fixed", "row", "name"),
    [({"floc": 0}, 9, "power law"), ({}, 11, "power law"), ({}, 34, "power law"), ({"fscale": 1}, 1, "Fréchet")],
)
def test_the_warning_names_the_limit_and_its_keywords_fit_it(fixed, row, name):
    x = stats.burr.rvs(4, 0.8, size=(40, 20), random_state=1)[row]
    with pytest.warns(FitWarning, match=f"highest regular.*{name}") as caught:
        maximum = expllogis.fit(x, **fixed)
    message = str(caught[0].message)
    lead = float(re.search(r"higher by (\S+)", message)[1])
    advice = {key: float(value) for key, value in re.findall(r"(fd|floc)=([-+.e\d]*\d)", message)}
    limit = expllogis.fit(x, **fixed, **advice)
    assert expllogis.nnlf(maximum, x) - expllogis.nnlf(limit, x) == pytest.approx(lead, rel=0.05)
