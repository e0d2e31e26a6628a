"""The curves of rival families, and the plots of cure models and of the other families' regressions."""

import numpy as np
import pytest
from scipy import stats

from llfit import ExpLogLogistic, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets

from ..asserts import assert_allclose

FLOODS = np.asarray(datasets.scotland_flood(), dtype=float)
RIVALS = ["expllogis", "weibull", "lognormal", "frechet", "exponential"]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def line(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_data()


@pytest.fixture(scope="module")
def floods():
    return LogLogistic(FLOODS).fit()


@pytest.mark.parametrize("kind", ["sf", "cdf", "hazard", "probability", "return_level"])
def test_a_rivals_curve_is_that_of_its_maximum_likelihood_fit(floods, kind):
    ax = floods.plot(kind, families=True, band=False)
    assert legend(ax)[-6:] == ["llogis (mle)", *RIVALS]
    dist = stats.lognorm(*stats.lognorm.fit(FLOODS, floc=0))
    expected = {"sf": dist.sf, "hazard": lambda x: dist.pdf(x) / dist.sf(x), "return_level": lambda t: dist.isf(1 / t)}
    x, y = line(ax, "lognormal")
    assert_allclose(y, expected.get(kind, dist.cdf)(x), rtol=1e-7)


def test_other_kinds_refuse_rivals(floods):
    for kind in ("qq", "hist", "contour"):
        with pytest.raises(TypeError, match=f"'{kind}' plot does not take families.*'sf'"):
            floods.plot(kind, families=True)


@pytest.mark.slow
def test_each_group_and_each_row_has_its_rivals():
    patients = datasets.heart_failure()
    res = LogLogisticAFT.from_formula("time ~ sex", patients, event="died").fit()
    totals = patients.groupby("sex", observed=True)[["time", "died"]].sum()
    for where in ({"by": "sex"}, {"exog": {"sex": ["female", "male"]}}):
        ax = res.plot("sf", families=True, band=False, **where)
        assert legend(ax)[-5:] == RIVALS
        exponentials = [line for line in ax.lines if line.get_linewidth() == 1.25][4::5]
        for drawn, rate in zip(exponentials, totals["died"] / totals["time"], strict=True):
            assert_allclose(drawn.get_ydata(), np.exp(-rate * drawn.get_xdata()), rtol=1e-7)


@pytest.mark.filterwarnings("ignore::llfit.FitWarning")
def test_the_legend_names_a_rival_that_has_no_fit():
    x = stats.genextreme.ppf((np.arange(40) + 0.5) / 40, 1.2)
    labels = legend(GeneralizedLogistic(x).fit().plot("cdf", families=True, band=False))
    assert {"gno", "gev: no maximum"} <= set(labels)


@pytest.fixture(scope="module")
def cured():
    """A regression in which the arm with the higher cure fraction fails sooner, and its data."""
    rng = np.random.default_rng(0)
    arm = np.arange(200) % 2
    life = np.where(rng.random(200) < 0.2 + 0.4 * arm, np.inf, stats.fisk.rvs(3, 0, 2 - arm, random_state=rng))
    table = {"t": np.minimum(life, 12), "e": life < 12, "arm": arm}
    res = LogLogisticAFT.from_formula("t ~ arm", table, event="e", cure="arm").fit()
    return res, table


def test_a_cure_regression_is_drawn_as_the_mean_of_its_rows(cured):
    res, _ = cured
    x, y = line(res.plot("sf"), "Fit (mle), mean of the rows")
    assert_allclose(y, res.get_distribution().sf(x[:, None]).mean(axis=1), rtol=1e-10)


def test_the_residuals_of_a_cure_regression_are_its_cumulative_hazards(cured):
    res, table = cured
    expected = -res.get_distribution().logsf(table["t"])[table["e"]]
    assert_allclose(line(res.plot("residuals"), "Fit (mle)")[0], np.sort(expected), rtol=1e-10)


def test_what_a_cure_fraction_rules_out_is_refused(cured):
    res, _ = cured
    for call in (lambda: res.plot("box"), lambda: res.plot("sf", families=True), res.compare_families):
        with pytest.raises(ValueError, match="not available with a cure fraction"):
            call()


@pytest.mark.parametrize(("model", "options"), [(GeneralizedLogistic, {"scale": "x"}), (ExpLogLogistic, {})])
def test_other_regressions_keep_each_values_probability(model, options):
    rng = np.random.default_rng(1)
    x = rng.uniform(-1, 1, 120)
    y = stats.fisk.rvs(6, 0, np.exp(x / 4), random_state=rng)
    res = model.from_formula("y ~ x", {"x": x, "y": y}, **options).fit()
    assert_allclose(line(res.plot("pp"), "Fit (mle)")[0], np.sort(res.get_distribution().cdf(y)), rtol=1e-9)


@pytest.mark.filterwarnings("ignore::llfit.FitWarning")
def test_the_qq_plot_counts_the_points_that_a_cure_fraction_puts_at_infinity():
    # The last failure comes when few are at risk, so its plotting position is beyond the fitted plateau.
    times = np.concatenate([stats.fisk.ppf((np.arange(30) + 0.5) / 30, 3), np.full(60, 5.0), [6.0, 7.0]])
    event = np.concatenate([np.ones(30), np.zeros(60), [1, 0]])
    ax = LogLogistic(times, event=event, cure=True).fit().plot("qq")
    assert "1 past the cure fraction, infinite, not shown" in legend(ax)
