"""Cases that each need one of the safeguards of the profile's root search."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from llfit import FitWarning, LogLogistic, LogLogisticAFT, datasets, llogis
from llfit._mle.likelihood import Derivatives
from llfit._postestimation import paths, root_search
from llfit._postestimation.box import Box

from ..analyses.checks import told
from ..analyses.generator import analysis, other_analysis
from ..analyses.limits import profile_spans_the_region
from ..samples import caveats_allowed

FLUID = datasets.insulating_fluid()
UNWEIGHTED = {"fixed": ("loc",), "weights": "none", "clusters": False}


@pytest.fixture(autouse=True)
def _caveats():
    with caveats_allowed():
        yield


@pytest.fixture
def steps(monkeypatch):
    """The constrained maximizations that have been run."""
    taken = []
    at = paths.Paths.at
    monkeypatch.setattr(paths.Paths, "at", lambda *arguments, **named: taken.append(1) or at(*arguments, **named))
    return taken


@pytest.mark.slow
@pytest.mark.parametrize("method", ["profile", "rstar"])
def test_the_mean_has_an_upper_limit_only_if_c_of_one_is_rejected(method):
    res = LogLogistic(np.minimum(FLUID, 5) ** 0.5, event=FLUID <= 5).fit()
    level = optimize.brentq(lambda alpha: res.conf_int(alpha, method)[0, 0] - 1, 1e-3, 0.9, rtol=1e-4)
    assert res.mean(0.98 * level, method)["upper"].item() == np.inf
    assert res.mean(1.02 * level, method)["upper"].item() < np.inf


@pytest.mark.parametrize("c", [0.76, 0.78, 0.8])
def test_a_lower_limit_of_an_infinite_mean_close_to_c_of_one(c):
    x = stats.fisk.ppf((np.arange(30) + 0.5) / 30, c)
    res = LogLogistic(x).fit()
    lower = res.mean(method="profile")["lower"].item()
    shapes = 1 + np.geomspace(1e-4, 1, 4000)[:, None]
    held = stats.fisk.logpdf(x, shapes, 0, lower * np.sinc(1 / shapes)).sum(axis=1).max()
    assert np.sqrt(2 * (res.llf - held)) == pytest.approx(special.ndtri(0.975), abs=1e-3)


@pytest.mark.parametrize("seed", [55, 56])
def test_the_mean_has_no_upper_limit_where_c_of_one_is_barely_accepted(seed):
    res = LogLogistic(llogis.rvs(2.5, size=5, random_state=seed)).fit()
    assert 0.95 < res.conf_int(method="profile")[0, 0] < 1
    assert res.mean(method="profile")["upper"].item() == np.inf


def test_the_mean_has_no_upper_limit_where_only_a_finite_difference_reaches_c_of_one():
    x = llogis.rvs(1.4, size=30, random_state=8)
    res = LogLogistic(x).fit()
    at_one = stats.fisk.logpdf(x, *stats.fisk.fit(x, fc=1, floc=0)).sum()
    level = stats.chi2.sf(2 * (res.llf - at_one), 1)
    assert res.mean(0.999 * level, "profile")["upper"].item() == np.inf


def test_a_member_with_an_infinite_value_settles_a_limit_without_a_search(steps):
    x = np.array([0.4, 0.7, 0.9, 1.3, 1.9, 3.2, 6.0, 14.0])
    res = LogLogistic(x, entry=x / 3).fit()
    assert res.params[0] > 1
    assert res.mean(method="profile", alternative="less")["upper"].item() == np.inf
    assert not steps


@pytest.mark.slow
def test_a_function_that_is_nan_beyond_a_pole_is_followed_up_to_it():
    """scipy's mean is nan for c below 1, which these data accept. At c = 1.001 it is over 6,000."""
    with pytest.warns(FitWarning, match="is nan at some parameters"):
        upper = LogLogistic(FLUID).fit().derive(lambda dist: dist.mean(), method="auto")["upper"].item()
    assert upper > 6000


def test_newtons_last_step_does_not_cross_a_cliff():
    """The parabola's top lies beyond the end of the support, and so near that the step there is the last."""

    def parabola(theta, rows):
        value = np.where(theta[:, 0] < 0, -((theta[:, 0] - 1e-4) ** 2) / 2, -np.inf)
        return Derivatives(value, 1e-4 - theta, -np.ones((len(theta), 1, 1)))

    theta, there = Box(np.array([[-9.0]]), np.array([[9.0]])).maximize(parabola, np.array([[-1e-4]]), cost=1)
    assert theta.item() == -1e-4
    assert there.value.item() == pytest.approx(-2e-8)


def test_rstar_limits_are_nested_far_beyond_where_it_was_probed():
    exog = np.column_stack([np.ones(30), np.random.default_rng(18).normal(size=30)])
    x = llogis.rvs(2, size=30, random_state=18)
    res = LogLogisticAFT(np.minimum(x, 1), exog, event=x < 1).fit()
    limits = np.array([res.conf_int(alpha, "rstar") for alpha in (1e-6, 1e-10, 1e-14)])
    assert (np.diff(limits[..., 0], axis=0) < 0).all() and (np.diff(limits[..., 1], axis=0) > 0).all()


@pytest.mark.slow
def test_a_path_stops_at_a_jump(steps):
    profile_spans_the_region(analysis(24, size=8), probabilities=[0.01, 0.99])
    assert len(steps) < root_search._MOST_STEPS


def test_a_path_stops_at_an_edge(steps):
    analysis(11, size=8).fit().mean(method="rstar")
    assert len(steps) < root_search._MOST_STEPS


@pytest.mark.slow
def test_coefficients_that_run_off_together_leave_one_group_its_limits():
    """Late entry lets one arm's scale go to zero. That says nothing of the other arm, to which this row belongs."""
    drawn = analysis(339, model="regression", truncation="entry", size=30, **UNWEIGHTED)
    upper = drawn.fit().quantile([0.5, 0.8, 0.99], drawn.table.iloc[:1], method="auto")["upper"]
    assert upper.is_monotonic_increasing and upper.iloc[-1] < np.inf


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.1, 0.05])
def test_a_doubly_truncated_likelihood_is_not_divided_by_c(alpha):
    """It does not vanish at c = 0, so the quotient would have no maximum.

    The lower limit of c is reached as the scale goes to zero, where the windows show a Pareto tail. At 95% that
    takes a scale below the range of doubles, in a regression as in one sample.
    """
    res = analysis(386, model="llogis", truncation="both", size=30, **UNWEIGHTED).fit()
    found, plain = (np.asarray(res.conf_int(alpha, method)) for method in ("rstar", "profile"))
    assert found == pytest.approx(plain, rel=1e-4)
    batch = res._fit.batch
    low, high, entry, rtrunc = np.concatenate([batch.x, batch.upper, batch.entry, batch.rtrunc]) - batch.fixed["loc"]
    regression = LogLogisticAFT(low, np.ones((30, 1)), upper=high, entry=entry, rtrunc=rtrunc).fit()
    for c in (found[0, 0], regression.conf_int(alpha, "profile")[1, 0]):
        deviance = 2 * (res.llf - np.log((low**-c - high**-c) / (entry**-c - rtrunc**-c)).sum())
        assert deviance == pytest.approx(stats.chi2.isf(alpha, 1), rel=1e-5)


@pytest.mark.slow
def test_a_region_that_may_be_scattered_is_warned_of():
    drawn = analysis(313, model="regression", truncation="rtrunc", size=8, **UNWEIGHTED)
    res = drawn.fit()
    with pytest.warns(FitWarning, match="far parts that the search misses.*Use method 'posterior'"):
        res.median(drawn.table.iloc[:1], method="rstar")
    assert res.median(drawn.table.iloc[:1], method="auto").attrs["interval"] == "posterior"


@pytest.mark.slow
def test_with_enough_rows_the_search_is_trusted():
    """The likelihood is far from quadratic, which takes "auto" to the posterior, but the profile misses no part."""
    drawn = analysis(386, model="llogis", truncation="both", size=30, **UNWEIGHTED)
    res = drawn.fit()
    assert res.median(method="auto").attrs["interval"] == "posterior"
    assert "far parts" not in told(lambda: res.median(method="profile"))[2]
    profile_spans_the_region(drawn)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "p", "alpha"), [(31, 0.8, 0.002), (214, 0.8, 0.05), (307, 0.5, 0.002)])
def test_a_quantile_has_an_infinite_limit_exactly_where_the_cure_fraction_reaches_it(seed, p, alpha):
    drawn = other_analysis(seed, unit=1.0)
    res = drawn.fit()
    rows = (drawn.table.iloc[:1],) if drawn.is_regression else ()
    cured = res.cure_fraction(*rows, alpha, "profile").iloc[0]
    assert cured["lower"] < 1 - p < cured["upper"]
    quantile = res.quantile(p, *rows, alpha, "profile").iloc[0]
    assert quantile["lower"] < quantile["upper"] == np.inf


@pytest.mark.slow
def test_a_path_that_a_poor_guess_leads_backwards_goes_on():
    drawn = other_analysis(384, unit=1.0)
    res = drawn.fit()
    wide, narrow = (res.quantile(0.01, drawn.table.iloc[:1], alpha, "profile").iloc[0] for alpha in (0.002, 0.05))
    assert wide["upper"] > narrow["upper"] > narrow["estimate"]


@pytest.mark.slow
def test_a_pvalue_allows_for_a_part_of_the_region_beyond_zero():
    """The intercept runs to minus infinity at the Fréchet limit, which is more likely than an intercept of zero."""
    table = other_analysis(261, unit=1.0).fit().parameter_table(0.04, "profile", alternative="greater")
    assert table.loc["Intercept", "lower"] == -np.inf
    assert table.loc["Intercept", "pvalue"] > 0.04
