"""``gof`` for data that have no empirical distribution function."""

import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.calibration import gof as study
from benchmarks.calibration import gof_data
from llfit import ExpLogLogistic, LogLogistic, LogLogisticAFT, compare
from llfit._postestimation.goodness_of_fit import expected_edf_statistic

from ..asserts import assert_allclose
from ..samples import G, bounds, caveats_allowed, sample

STATISTICS = pytest.mark.parametrize("statistic", ["ks", "ad", "cvm"])


def scipy_statistic(statistic, levels):
    known = {"loc": 0, "scale": 1}
    test = stats.goodness_of_fit(stats.uniform, levels, known_params=known, statistic=statistic, n_mc_samples=1)
    return test.statistic


@STATISTICS
def test_a_common_window_gives_the_usual_statistic_of_the_truncated_distribution(statistic):
    x = sample(80)
    x = x[(x > 5) & (x < 25)]
    res = LogLogistic(x, entry=5, rtrunc=25).fit()
    law = stats.fisk(res.params[0], scale=res.params[1])
    levels = (law.cdf(x) - law.cdf(5)) / (law.cdf(25) - law.cdf(5))
    with caveats_allowed():
        test = res.gof(statistic, 9, rng=0)
    assert_allclose(test.statistic, scipy_statistic(statistic, levels), rtol=1e-9)
    assert test.naive_pvalue is None or np.isnan(test.naive_pvalue)


@STATISTICS
def test_a_window_far_in_the_upper_tail(statistic):
    x = stats.pareto.rvs(3, size=30, random_state=0)
    batch = LogLogistic(x, entry=1)._data.batch
    found = expected_edf_statistic(statistic, batch, np.array([[3, 0, 1e-12]]))
    assert_allclose(found, scipy_statistic(statistic, stats.pareto.cdf(x, 3)), rtol=1e-9)


@STATISTICS
@pytest.mark.parametrize("width", [1e-13, 1e-8, 1e-6])
def test_narrow_intervals_give_the_statistic_of_their_values(statistic, width):
    x = sample(30)
    found = LogLogistic(x, upper=x * (1 + width)).fit().gof(statistic, 9, rng=0)
    assert_allclose(found.statistic, LogLogistic(x).fit().gof(statistic, 9, rng=0).statistic, rtol=2e-5)


def test_statistics_agree_with_their_definition():
    low = np.array([-np.inf, 4, 6, 9, 12, 7.5, 15, 3, 11])
    high = np.array([5, 8, 6, np.inf, 18, 7.5, np.inf, 10, 11])
    entry = np.array([0, 0, 2, 3, 0, 5, 9, 1, 0])
    rtrunc = np.array([np.inf, 20, 9, 30, np.inf, 14, np.inf, 25, np.inf])
    counts = np.array([2, 3, 1, 2, 4, 1, 1, 2, 1])
    res = LogLogistic(low, counts, entry, upper=high, rtrunc=rtrunc).fit()
    cdf = stats.fisk(res.params[0], scale=res.params[1]).cdf
    p = np.linspace(0, 1, 200_001)[1:-1, None]

    def spread(start, end):
        return np.clip((p - cdf(start)) / (cdf(end) - cdf(start) + 1e-14), 0, 1) @ counts / counts.sum()

    expected = spread(entry, rtrunc)
    gap = spread(np.maximum(low, entry), np.minimum(high, rtrunc)) - expected
    by_definition = {
        "ks": np.abs(gap).max(),
        "cvm": counts.sum() * integrate.trapezoid(gap**2, expected),
        "ad": counts.sum() * integrate.trapezoid(gap**2 / (expected * (1 - expected)), expected),
    }
    with caveats_allowed():
        for name, value in by_definition.items():
            assert_allclose(res.gof(name, 19, rng=0).statistic, value, rtol=3e-4)


@STATISTICS
def test_counts_units_and_order_do_not_matter(statistic):
    low, high, counts = bounds("cracks")
    counted = LogLogistic(low, counts, upper=high).fit().gof(statistic, 199, rng=0)
    order = np.random.default_rng(0).permutation(counts.sum())
    listed = LogLogistic(np.repeat(low, counts)[order] * 1e9, upper=np.repeat(high, counts)[order] * 1e9)
    test = listed.fit().gof(statistic, 199, rng=0)
    assert_allclose([test.statistic, test.pvalue], [counted.statistic, counted.pvalue], rtol=1e-6)


def test_three_inspections_agree_with_chi_squared():
    """With one degree of freedom, every statistic is in the limit a function of Pearson's."""
    edges = np.array([0, 6, 10, 16, np.inf])
    counts = np.array([1_777_000, 3_224_500, 3_036_300, 1_962_200])
    res = LogLogistic(edges[:-1], counts, upper=edges[1:]).fit()
    expected = counts.sum() * np.diff(stats.fisk.cdf(edges, res.params[0], scale=res.params[1]))
    pvalue = stats.chisquare(counts, expected, ddof=2).pvalue
    assert 0.02 < pvalue < 0.9
    for statistic in study.STATISTICS:
        assert res.gof(statistic, 3999, rng=0).pvalue == pytest.approx(pvalue, abs=0.025)


def test_as_many_cells_as_parameters_leave_nothing_to_test():
    low = [0, 6, 12]
    high = [6, 12, np.inf]
    with pytest.raises(ValueError, match=r"nothing to test.*2 free probabilities"):
        LogLogistic(low, [20, 50, 30], upper=high).fit().gof()
    assert LogLogistic(low, [20, 50, 30], upper=high, fc=8).fit().gof(n_resamples=99, rng=0).pvalue == 0.01
    with pytest.raises(ValueError, match="nothing to test"):
        LogLogistic([3, 6, 12], [20, 50, 30], upper=[6, 12, 20], entry=3, rtrunc=20).fit().gof()

    exog = np.column_stack([np.ones(6), np.repeat([0, 1], 3)])
    groups = {"weights": [20, 50, 30, 10, 40, 50], "upper": high * 2}
    assert LogLogisticAFT(low * 2, exog, **groups).fit().gof(n_resamples=99, rng=0).pvalue > 0.05
    with pytest.raises(ValueError, match=r"nothing to test.*4 free probabilities"):
        LogLogisticAFT(low * 2, exog, shape_exog=exog, **groups).fit().gof()


@pytest.mark.slow
def test_a_regular_fit_is_compared_with_regular_fits_only():
    """Many resamples end at a limit, further from their data. The same sample without truncation counts them."""
    x = stats.burr.rvs(3, 2, scale=10, size=40, random_state=8)
    res = ExpLogLogistic(x, entry=1e-3).fit()
    assert np.isfinite(res.bse).all()
    among_regular = res.gof(n_resamples=999, rng=0)
    among_all = ExpLogLogistic(x).fit().gof(n_resamples=999, rng=0)
    assert among_regular.statistic == pytest.approx(among_all.statistic, rel=1e-6)
    assert among_regular.n_resamples == among_all.n_resamples == 999
    assert among_regular.pvalue < 0.9 * among_all.pvalue


def test_compare_has_distances_only_from_an_empirical_distribution():
    assert compare(G, "mle", upper=G * 1.1)[["ks", "ad", "cvm"]].isna().all(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("record", "model", "statistic"),
    [
        (gof_data.life_table, "llogis", "ad"),
        (gof_data.two_visits, "llogis", "cvm"),
        (gof_data.partly_observed, "llogis", "ad"),
        (gof_data.left_truncated, "regression", "ks"),
    ],
)
def test_pvalues_are_uniform_and_fall_under_a_wrong_family(record, model, statistic):
    pvalues = study.Cell(record, 60, model, statistic).tests(samples=80, n_resamples=19).pvalues
    assert pvalues.mean() == pytest.approx(0.525, abs=0.097)  # three standard errors
    assert (pvalues <= 0.05).mean() < 0.123
    wrong = study.Cell(record, 2000, model, statistic).tests(samples=2, n_resamples=19, is_true=False)
    assert list(wrong.pvalues) == [0.05, 0.05]
