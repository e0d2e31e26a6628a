"""`compare_families` against R's survreg, against maxima of scipy's distributions, and under changes of no meaning."""

import warnings
from functools import cache
from itertools import product

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from llfit import ExpLogLogistic, FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets
from llfit._families.rivals import FRECHET, LOGNORMAL, WEIBULL

from ..analyses.generator import analysis
from ..asserts import assert_allclose

# The floods are skewed enough for glo to warn of its standard errors.
pytestmark = pytest.mark.filterwarnings("ignore:With the end of the support estimated")

FLOODS = np.asarray(datasets.scotland_flood(), dtype=float)
IN_SURVREG = ["weibull", "lognormal", "exponential"]


@pytest.fixture(scope="module")
def patients():
    """The deaths are also given by the month, and all times as before or after one visit."""
    h = datasets.heart_failure()
    died = h["died"] == 1
    month = 30.0 * (h["time"] // 30)
    visit = 2.0 * h["age"]
    return h.assign(
        low=(h["ejection_fraction"] <= 30).astype(int),
        count=1 + h["anaemia"],
        log_creatinine=np.log(h["creatinine"]),
        start=month.replace(0, np.nan).where(died, h["time"]),
        end=(month + 30).where(died),
        unless_died=h["time"].mask(died),
        after=visit.where(h["time"] > visit),
        before=visit.where(h["time"] <= visit),
    )


@pytest.fixture(scope="module")
def heart(patients):
    return LogLogisticAFT.from_formula("time ~ age + low", patients, event="died").fit()


# survreg(<the comment>, data = h, dist = d, control = list(rel.tolerance = 1e-13))$loglik[2], for each d of IN_SURVREG
SURVREG = [
    # Surv(time) ~ 1
    ("time ~ 1", {}, [-1713.77333276, -1762.42433280, -1754.99219948]),
    # Surv(time, died) ~ age + low
    ("time ~ age + low", {"event": "died"}, [-641.20111187, -642.63361642, -641.90323144]),
    # Surv(time, 1 - died, type = "left") ~ age
    ("unless_died ~ age", {"upper": "time"}, [-1348.89983396, -1393.58328960, -1353.62995365]),
    # Surv(start, end, type = "interval2") ~ age + low
    ("start ~ age + low", {"upper": "end"}, [-313.94917495, -318.59374466, -315.63313018]),
    # Surv(after, before, type = "interval2") ~ 1
    ("after ~ 1", {"upper": "before"}, [-194.57073855, -194.67065619, -198.41152398]),
    # Surv(time, died) ~ age + offset(log(creatinine)), weights = count
    (
        "time ~ age",
        {"event": "died", "offset": "log_creatinine", "weights": "count"},
        [-996.73438399, -990.00647872, -1012.42489046],
    ),
    # Surv(time, died) ~ 0 + age
    ("time ~ 0 + age", {"event": "died"}, [-734.31616212, -721.32851773, -794.79654135]),
    # Surv(time, died) ~ age + strata(sex), which survreg refuses for the exponential
    ("time ~ age", {"event": "died", "shape": "0 + sex"}, [-658.20634388, -655.42347993]),
]


@pytest.mark.parametrize(("formula", "columns", "expected"), SURVREG)
def test_regressions_match_survreg(patients, formula, columns, expected):
    res = LogLogisticAFT.from_formula(formula, patients, **columns).fit()
    table = res.compare_families()
    assert_allclose(table.loc[IN_SURVREG[: len(expected)], "loglik"], expected, rtol=0, atol=1e-6)
    own = table.loc["llogis", ["n_params", "loglik", "aic", "aicc", "bic"]].astype(float)
    assert_allclose(own, [len(res.params), res.llf, res.aic, res.aicc, res.bic], rtol=1e-12)
    assert table.loc["expllogis", "loglik"] >= res.llf - 1e-6
    assert ("covariates" in table.loc["exponential", "note"]) == ("shape" in columns)


def test_the_table_of_a_regression(heart):
    table = heart.compare_families([0.1], pd.DataFrame({"age": [50, 70], "low": [0, 1]}, ["a", "b"]))
    assert list(table.index) == ["llogis", "expllogis", "weibull", "lognormal", "frechet", "exponential"]
    assert list(table) == ["n_params", "loglik", "aic", "aicc", "bic", "weight", "q0.1[a]", "q0.1[b]", "note"]
    assert table["n_params"].tolist() == [4, 5, 4, 4, 4, 3]
    assert_allclose(table["weight"], np.exp(-table["aic"] / 2) / np.exp(-table["aic"] / 2).sum())
    # predict(survreg(Surv(time, died) ~ age + low, h, dist = d), new, type = "quantile", p = 0.1)
    expected = [[126.79834496, 10.63461846], [114.73046086, 9.83163411], [132.28471675, 13.51891353]]
    assert_allclose(table.loc[IN_SURVREG, ["q0.1[a]", "q0.1[b]"]], expected, rtol=1e-7)
    assert_allclose(heart.compare_families(0.1, {"age": [50], "low": [0]})["q0.1"], table["q0.1[a]"])


def test_bad_requests_name_their_remedy(heart):
    with pytest.raises(ValueError, match="Pass exog="):
        heart.compare_families(quantiles=[0.1])
    with pytest.raises(ValueError, match="Pass quantiles"):
        heart.compare_families(exog={"age": [50], "low": [0]})
    with pytest.raises(ValueError, match="quantiles"):
        LogLogistic(FLOODS).fit().compare_families([10])


def _generalized_normal(k, loc, scale):
    """For a negative k it is the lognormal with three parameters."""
    return stats.lognorm, (-k, loc + scale / k, -scale / k)


# scipy's distribution and its arguments, from our parameters, and a rough start for the floods.
IN_SCIPY = {
    "weibull": (lambda c, scale: (stats.weibull_min, (c, 0, scale)), [2.5, 160]),
    "lognormal": (lambda c, scale: (stats.lognorm, (1 / c, 0, scale)), [2.5, 130]),
    "frechet": (lambda c, scale: (stats.invweibull, (c, 0, scale)), [3, 110]),
    "exponential": (lambda scale: (stats.expon, (0, scale)), [140]),
    "gev": (lambda *params: (stats.genextreme, params), [-0.3, 110, 35]),
    "gno": (_generalized_normal, [-0.5, 125, 45]),
}
_TENS = 10 * np.floor(FLOODS / 10)
FLOOD_RECORDS = {
    "complete": (FLOODS, FLOODS, -np.inf, np.inf),
    "right": (np.minimum(FLOODS, 200), np.where(FLOODS > 200, np.inf, FLOODS), -np.inf, np.inf),
    "left": (np.where(FLOODS < 90, -np.inf, FLOODS), np.maximum(FLOODS, 90), -np.inf, np.inf),
    "interval": (_TENS, _TENS + 10, -np.inf, np.inf),
    "entry": (FLOODS, FLOODS, np.resize([-np.inf, 65], len(FLOODS)), np.inf),
    "rtrunc": (FLOODS, FLOODS, -np.inf, 600),
    "intervals in a window": (_TENS, _TENS + 10, 50, 900),
}


@pytest.mark.parametrize("kind", FLOOD_RECORDS)
def test_samples_match_the_maxima_of_scipys_distributions(kind):
    low, high, entry, rtrunc = bounds = np.array(np.broadcast_arrays(*FLOOD_RECORDS[kind]))
    models = (model(low, upper=high, entry=entry, rtrunc=rtrunc) for model in (LogLogistic, GeneralizedLogistic))
    table = pd.concat([model.fit().compare_families([0.99]) for model in models])
    for name, (build, start) in IN_SCIPY.items():

        def minus_loglik(point, build=build, start=start):
            """With its gradient by central differences, from one call of each of scipy's functions."""
            steps = 1e-5 * np.eye(len(point))
            points = point + np.vstack([0 * point, steps, -steps])
            dist, arguments = build(*(np.exp(points / 10) * start).T[:, :, None])
            sf = dist.sf(bounds[:, None], *arguments)
            own = np.where(low == high, dist.pdf(low, *arguments), sf[0] - sf[1])
            values = -np.log(np.maximum(own, 1e-300) / (sf[2] - sf[3])).sum(axis=1)
            return values[0], np.subtract(*np.split(values[1:], 2)) / 2e-5

        best = optimize.minimize(minus_loglik, np.zeros(len(start)), method="SLSQP", jac=True, tol=1e-11)
        dist, arguments = build(*np.exp(best.x / 10) * start)
        assert_allclose(table.loc[name, "loglik"], -best.fun, rtol=0, atol=1e-6, err_msg=name)
        assert_allclose(table.loc[name, "q0.99"], dist.ppf(0.99, *arguments), rtol=1e-4, err_msg=name)


def test_a_left_skew_is_fitted_as_its_mirror_image():
    right, left = (GeneralizedLogistic(x).fit().compare_families([0.1, 0.9]) for x in (FLOODS, -FLOODS))
    assert_allclose(left.loc["gno", "loglik"], right.loc["gno", "loglik"], rtol=1e-10)
    assert_allclose(left.loc["gno", "q0.1"], -right.loc["gno", "q0.9"], rtol=1e-7)


def test_a_gross_outlier_does_not_hide_the_maximum():
    x = np.append(np.random.default_rng(0).normal(100, 1, 100), 1e6)

    def minus_profile(log_gap):
        """The lognormal's, with its lower bound this far below the least value."""
        heights = x - x.min() + np.exp(log_gap)
        return -stats.lognorm.logpdf(heights, *stats.lognorm.fit(heights, floc=0)).sum()

    best = optimize.minimize_scalar(minus_profile, bounds=(-8, 1))
    assert_allclose(GeneralizedLogistic(x).fit().compare_families().loc["gno", "loglik"], -best.fun, rtol=0, atol=1e-6)


def test_fixed_parameters_are_kept_or_named():
    shifted = LogLogistic(FLOODS - 500, floc=-500).fit(method="cmle").compare_families([0.5])
    plain = LogLogistic(FLOODS).fit().compare_families([0.5])
    assert_allclose(shifted["loglik"], plain["loglik"], rtol=1e-9)
    assert_allclose(shifted["q0.5"], plain["q0.5"] - 500, rtol=1e-7)
    assert "Fréchet limit" in plain.loc["expllogis", "note"]

    res = ExpLogLogistic(FLOODS, fc=4, fd=2).fit()
    table = res.compare_families()
    assert table.loc["expllogis", ["n_params", "loglik", "note"]].tolist() == [1, res.llf, ""]
    assert table.loc["weibull", "note"] == "c freed"
    assert_allclose(table.loc["weibull", "loglik"], plain.loc["weibull", "loglik"])

    table = GeneralizedLogistic(FLOODS, fk=0).fit().compare_families()
    expected = [dist.logpdf(FLOODS, *dist.fit(FLOODS)).sum() for dist in (stats.logistic, stats.gumbel_r, stats.norm)]
    assert_allclose(table["loglik"], expected, rtol=0, atol=1e-6)
    assert list(LogLogistic(FLOODS, floc=None).fit().compare_families().index) == ["glo", "gev", "gno"]


def test_a_trend_in_the_floods_matches_scipys_gev():
    year = np.linspace(-1, 1, len(FLOODS))
    rng = np.random.default_rng(0)
    flow = stats.genextreme.rvs(-0.1, 100 + 20 * year, 30 * np.exp(0.3 * year), random_state=rng)
    res = GeneralizedLogistic.from_formula("flow ~ year", {"flow": flow, "year": year}, scale="year").fit()
    table = res.compare_families([0.99], {"year": [1.0]})

    def arguments(point, year):
        return point[0] / 10, 100 + 3 * (point[1] + point[2] * year), 30 * np.exp((point[3] + point[4] * year) / 10)

    def minus_loglik(point):
        return -np.maximum(stats.genextreme.logpdf(flow, *arguments(point, year)), -700).sum()

    best = optimize.minimize(minus_loglik, [-1, 0, 6, 0, 3], method="SLSQP", tol=1e-11)
    assert_allclose(table.loc[["glo", "gev"], "loglik"], [res.llf, -best.fun], rtol=0, atol=1e-6)
    assert_allclose(table.loc["gev", "q0.99"], stats.genextreme.ppf(0.99, *arguments(best.x, 1.0)), rtol=1e-4)
    assert table["n_params"].tolist() == [5, 5, 5]


def test_the_exponentiated_regression_has_the_same_rivals(patients, heart):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # of the limit that it is near
        res = ExpLogLogistic.from_formula("time ~ age + low", patients, event="died").fit()
    assert_allclose(res.compare_families()["loglik"], heart.compare_families()["loglik"], rtol=0, atol=1e-6)


@pytest.mark.filterwarnings("ignore::llfit.FitWarning")
def test_a_rival_without_a_maximum_harms_no_other():
    # The density rises to a sharp upper end, where the GEV's likelihood is unbounded.
    x = stats.genextreme.ppf((np.arange(40) + 0.5) / 40, 1.2)
    table = GeneralizedLogistic(x).fit().compare_families([0.5])
    assert table.loc["gev"].drop(["n_params", "note"]).isna().all()
    assert "no interior maximum" in table.loc["gev", "note"]
    with np.errstate(invalid="ignore"):
        mirrored = stats.lognorm(*stats.lognorm.fit(-x))
    assert_allclose(table.loc["gno", "loglik"], mirrored.logpdf(-x).sum(), rtol=0, atol=1e-6)
    assert_allclose(table["weight"].sum(), 1)


def test_clusters_and_sampling_weights_warn():
    weights = np.resize([10.0, 30.0], len(FLOODS))
    res = LogLogistic(FLOODS, sampling_weights=weights).fit()
    with pytest.warns(FitWarning, match="sampling weights"):
        table = res.compare_families()
    assert_allclose(table.loc["llogis", ["loglik", "aic", "bic"]].astype(float), [res.llf, res.aic, res.bic])
    res = LogLogistic(FLOODS).fit(cov_type="cluster", cov_kwds={"groups": np.arange(len(FLOODS)) // 3})
    with pytest.warns(FitWarning, match="clusters"):
        res.compare_families()


@pytest.mark.filterwarnings("ignore::llfit.FitWarning")
@pytest.mark.parametrize("seed", range(6))
def test_units_counts_and_the_scale_of_weights_change_nothing(seed):
    drawn = analysis(seed, size=80, weights="both", on_edge=False)
    table = drawn.table
    expected = drawn.fit().compare_families()
    repeated = table.loc[table.index.repeat(table["weights"].astype(int))].drop(columns="weights")
    changed = drawn.with_table(repeated.assign(sampling_weights=repeated["sampling_weights"].to_numpy() * 50))
    found = changed.in_units(1e4).fit().compare_families()
    assert expected["weight"].notna().sum() >= 3
    assert_allclose(found["aic"] - found["aic"].min(), expected["aic"] - expected["aic"].min(), rtol=0, atol=1e-5)
    assert found["note"].tolist() == expected["note"].tolist()


@pytest.mark.parametrize(
    ("family", "cdf"),
    [
        (WEIBULL, lambda u: -mpmath.expm1(-mpmath.exp(u))),
        (FRECHET, lambda u: mpmath.exp(-mpmath.exp(-u))),
        (LOGNORMAL, mpmath.ncdf),
    ],
)
def test_intervals_keep_their_digits_when_narrow_and_in_the_tails(family, cdf):
    far = {WEIBULL: (-40.0, 5.0), FRECHET: (-5.0, 40.0), LOGNORMAL: (-20.0, 20.0)}[family]
    step = mpmath.mpf(2) ** -90
    # Central differences of order 0, 1 and 2, on three points.
    stencils = np.array([[0, 1, 0], [-0.5 / step, 0, 0.5 / step], [step**-2, -2 * step**-2, step**-2]])
    orders = {"value": (0, 0), "u": (1, 0), "uu": (2, 0), "w": (0, 1), "uw": (1, 1), "ww": (0, 2)}
    cdf = cache(cdf)
    for u, w in product((*far, 0.3), (1e-12, 0.04, 3.0)):
        with mpmath.workdps(180), np.errstate(all="ignore"):
            ends = [u + j * step for j in (-1, 0, 1)]
            logs = [[mpmath.log(cdf(end) - cdf(end - w - j * step)) for j in (-1, 0, 1)] for end in ends]
            exact = (stencils @ np.array(logs) @ stencils.T).astype(float)
            term = family.terms.between(np.array([u]), np.array([w]))
        for field, order in orders.items():
            size = 1 / w if field == "uw" else 1.0  # which is only ever multiplied by the order of w
            assert_allclose(getattr(term, field), exact[order], rtol=1e-9, atol=1e-9 * size, err_msg=field)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::llfit.FitWarning")
@pytest.mark.parametrize(("seed", "rival"), [(19, "gev"), (136, "gno")])
def test_a_maximum_that_the_matching_start_misses_is_found(seed, rival):
    """The first takes a start at another k, and the second the fit that ignores truncation."""
    assert np.isfinite(analysis(seed, size=30).fit().compare_families().loc[rival, "loglik"])
