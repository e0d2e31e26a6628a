"""``ls``, ``rm``, ``aml`` and ``pe`` on right-censored samples."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from llfit import FitWarning, LogLogistic, datasets, llogis
from llfit._data.batch import Batch
from llfit._data.spec import Spec
from llfit._estimation.order_statistics import fitted_positions

METHODS = ["ls", "rm", "aml", "pe"]
MINUTES = datasets.electrical_insulation()
FAILED = np.array([1, 0, 1, 1, 0, 1, 1, 0, 1, 1, 1, 0]) == 1
TIED = np.array([3.0, 5, 5, 5, 8, 8, 12, 12, 20, 31])
TIED_FAILED = np.array([0, 1, 1, 0, 1, 0, 1, 1, 1, 0]) == 1


def censored(shape, seed):
    """About a quarter is censored, at random."""
    rng = np.random.default_rng(seed)
    lives = llogis.rvs(2, scale=10, size=shape, random_state=rng)
    ends = llogis.rvs(2, scale=22, size=shape, random_state=rng)
    return np.minimum(lives, ends), lives <= ends


def by_johnson(times, failed):
    """The sorted logs, flags and positions, by Johnson's increments: (n + 1 - previous rank) / (1 + units left)."""
    units = sorted(zip(times, ~failed, strict=True))
    n, rank, ranks = len(units), 0.0, []
    for position, (_, is_suspended) in enumerate(units):
        if not is_suspended:
            rank += (n + 1 - rank) / (1 + n - position)
        ranks.append(rank)
    times, suspended = map(np.array, zip(*units, strict=True))
    return np.log(times), ~suspended, np.array(ranks) / (n + 1)


# reliability.Fitters.Fit_Loglogistic_2P(failures, right_censored, method="RRY" or "RRX"), as (beta, alpha). It leaves
# the order of ties to its sort, so the tied suspensions were given to it 1e-9 later.
@pytest.mark.parametrize(
    ("times", "failed", "regress", "expected"),
    [
        (MINUTES, FAILED, "y", (1.6022055305528196, 70.93550081714571)),
        (MINUTES, FAILED, "x", (1.6427541093775768, 70.31372965191294)),
        (TIED, TIED_FAILED, "y", (2.234425789190, 11.932303449357)),
        (TIED, TIED_FAILED, "x", (2.439580848587, 11.665795338743)),
    ],
)
def test_rank_regression_matches_the_reliability_package(times, failed, regress, expected):
    c, _, scale = llogis.fit(times, event=failed, method="ls", plotting_position=0.3, regress=regress)
    assert (c, scale) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("n", [15, 900])  # beyond 500 failures, the repeated median counts its slopes
def test_the_lines_are_scipys_through_the_failures(n):
    times, failed = censored(n, 1)
    z, failed_in_order, p = by_johnson(times, failed)
    z, y = z[failed_in_order], special.logit(p[failed_in_order])
    for method, line in (("ls", stats.linregress(z, y)), ("rm", stats.siegelslopes(y, z))):
        expected = (line.slope, 0, np.exp(-line.intercept / line.slope))
        assert llogis.fit(times, event=failed, method=method) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("times", "failed"), [(MINUTES, FAILED), (TIED, TIED_FAILED)])
def test_aml_solves_the_linearized_likelihood_equations(times, failed):
    z, failed_in_order, p = by_johnson(times, failed)
    z, failed_in_order, p = z[p > 0], failed_in_order[p > 0], p[p > 0]

    def equations(point):
        u = point[0] * (z - point[1])
        cdf = p + p * (1 - p) * (u - special.logit(p))
        scores = np.where(failed_in_order, 1 - 2 * cdf, -cdf)
        return scores.sum(), failed.sum() + u @ scores

    c, mu = optimize.fsolve(equations, (2, z.mean()), xtol=1e-12)
    assert llogis.fit(times, event=failed, method="aml") == pytest.approx((c, 0, np.exp(mu)), rel=1e-9)


def test_percentiles_lie_between_the_failures_around_kaplan_and_meiers():
    times, failed = censored(200, 2)
    params = llogis.fit(times, event=failed, method="pe", quantiles=(0.2, 0.7))
    curve = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).cdf
    failures = np.sort(times[failed])
    for level in (0.2, 0.7):
        first = np.searchsorted(curve.evaluate(failures), level)
        assert failures[first - 1] <= llogis.ppf(level, *params) <= failures[first + 1]


def test_percentiles_ignore_suspensions_beyond_the_upper_one():
    censored_late = llogis.fit(np.minimum(MINUTES, 96), event=MINUTES < 96, method="pe")
    assert censored_late == pytest.approx(llogis.fit(MINUTES, method="pe"), rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_a_suspension_before_every_failure_says_nothing(method):
    """So the path for censored samples must give the numbers of a complete one."""
    found = llogis.fit([0, 1, *MINUTES], event=[0, 0] + [1] * 12, method=method)
    assert found == pytest.approx(llogis.fit(MINUTES, method=method), rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_counts_units_loc_and_order_change_nothing(method):
    counts = np.arange(10) % 3 + 1
    c, _, scale = llogis.fit(np.repeat(TIED, counts), event=np.repeat(TIED_FAILED, counts), method=method)
    found = llogis.fit(60 * TIED[::-1] - 7, floc=-7, event=TIED_FAILED[::-1], weights=counts[::-1], method=method)
    assert found == pytest.approx((c, -7, 60 * scale), rel=1e-12)


@pytest.mark.parametrize("keywords", [*({"method": name} for name in METHODS), {"method": "rm", "published": True}])
def test_a_batch_gives_what_each_series_gets_alone(keywords):
    times, failed = censored((12, 30), 3)
    failed[0] = True
    failed[1] = False
    with pytest.warns(FitWarning, match="1 of 12 series"):
        together = np.transpose(llogis.fit(times, event=failed, axis=1, **keywords))
    assert np.isnan(together[1]).all()
    for row in {*range(12)} - {1}:
        assert together[row] == pytest.approx(llogis.fit(times[row], event=failed[row], **keywords), rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_a_large_sample_gives_the_truth(method):
    times, failed = censored(20_000, 4)
    assert llogis.fit(times, event=failed, method=method) == pytest.approx((2, 0, 10), rel=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_a_model_gives_the_same_estimates_with_errors(method):
    times, failed = censored(60, 5)
    results = LogLogistic(times, event=failed).fit(method=method, n_resamples=200)
    assert results.params == pytest.approx(llogis.fit(times, event=failed, method=method)[::2])
    ratios = results.bse / LogLogistic(times, event=failed).fit().bse
    assert ((ratios > 0.7) & (ratios < 2.5)).all()


def test_the_positions_given_to_plots_are_those_fitted():
    upper = np.where(TIED_FAILED, TIED, np.inf)
    batch = Batch(TIED[None], Spec(llogis.family, {"loc": 0.0}), upper[None])
    times, p = fitted_positions(batch, 0.3)
    c = llogis.fit(TIED, event=TIED_FAILED, method="ls", plotting_position=0.3)[0]
    assert stats.linregress(np.log(times), special.logit(p)).slope == pytest.approx(c)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "data", [stats.CensoredData(MINUTES, left=[9]), stats.CensoredData(MINUTES, interval=[[8, 9]])]
)
def test_other_censoring_is_refused_by_name(method, data):
    with pytest.raises(ValueError, match=rf"'{method}'.*no left- or interval-censoring.*'mle'"):
        llogis.fit(data, method=method)


def test_too_few_failures_are_an_error():
    with pytest.raises(ValueError, match="two failures at different times"):
        llogis.fit([1, 2, 2, 3], event=[0, 1, 1, 0], method="rm")
    with pytest.raises(ValueError, match="does not reach the upper quantile"):
        llogis.fit(MINUTES, event=MINUTES < 80, method="pe")  # which reaches 8 / 12, just short of 0.67


def test_resamples_that_do_not_reach_the_quantile_are_counted_at_the_callers_line():
    results = LogLogistic(MINUTES, event=FAILED).fit(method="pe", n_resamples=200)
    with pytest.warns(FitWarning, match="too few failures to reach the upper quantile") as caught:
        assert np.isfinite(results.bse).all()
    assert caught[0].filename == __file__


@pytest.mark.parametrize("method", METHODS)
def test_series_with_different_counts_equal_their_repeated_rows(method):
    times, failed = censored((6, 25), 6)
    counts = np.random.default_rng(7).integers(1, 9, times.shape)
    together = np.transpose(llogis.fit(times, event=failed, weights=counts, axis=1, method=method))
    for row, found in enumerate(together):
        x, event = (np.repeat(array[row], counts[row]) for array in (times, failed))
        assert found == pytest.approx(llogis.fit(x, event=event, method=method), rel=1e-10)


@pytest.mark.parametrize("method", ["ls", "rm"])
def test_a_fleet_of_survivors_is_not_written_out(method):
    """The failures lie exactly at their plotting positions, which are i / (n + 1) before the first suspension."""
    times = stats.fisk.ppf(np.arange(1, 21) / (1e10 + 21), 2, scale=1e5)
    found = llogis.fit([*times, 5], event=[1] * 20 + [0], weights=[1] * 20 + [1e10], method=method)
    assert found == pytest.approx((2, 0, 1e5), rel=1e-9)
