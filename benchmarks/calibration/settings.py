"""The settings in which the coverage of intervals is measured: how to draw a sample, and what to ask of its fit."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import integrate, stats

from llfit import ExpLogLogistic, GeneralizedLogistic, LogLogistic, LogLogisticAFT

TRUTH = stats.fisk(2.0)
COEFFICIENTS = np.array([0.0, 0.5, -0.3, 0.0])
TRIAL_COVARIATE = np.arange(30) // 10 - 1.0
BALANCE_K = 0.15
FLOOD_K = -0.2
TREND = 1.0  # the rise of the median flood over the record, in scales
CURED = 0.3
BURR = stats.burr(2, 2)
FLOODS = stats.fisk(-1 / FLOOD_K, 1 / FLOOD_K, -1 / FLOOD_K)  # glo(FLOOD_K)
BASELINE = {"arm": [0], "z": [0]}


class Question(NamedTuple):
    """A call on the results, and the true value of each row of its table that is counted."""

    call: str
    arguments: tuple
    truths: dict[str, tuple[int, float | Callable]]  # by the target's name: its row, and its value or a draw of it
    keywords: tuple[tuple[str, object], ...] = ()


class Setting(NamedTuple):
    title: str
    draw: Callable[[np.random.Generator], object]  # a model of a new sample
    questions: tuple[Question, ...]
    group: str = "named"
    estimator: str | Callable = "mle"
    methods: tuple[str, ...] = ("auto", "default")
    # Whether `fit_groups` can answer for many samples at once: the MLE's parameters or quantiles, with loc at zero.
    as_groups: bool = False


def lifetimes(rng, n):
    return np.exp(rng.logistic(size=n) / 2)


def complete(n, rng):
    return LogLogistic(lifetimes(rng, n))


def type_one(n, failures, rng):
    x = lifetimes(rng, n)
    end = np.sqrt(failures / (n - failures))
    return LogLogistic(np.minimum(x, end), event=x <= end)


def progressive(withdrawals, rng):
    """At each failure, the given number of survivors are withdrawn at random."""
    running = lifetimes(rng, len(withdrawals) + sum(withdrawals))
    times = []
    events = []
    for count in withdrawals:
        first = running.argmin()
        times += [running[first]] * (1 + count)
        events += [True] + [False] * count
        running = np.delete(running, first)[count:]
    return LogLogistic(times, event=events)


def randomly_censored(rng):
    """Log-logistic censoring times, whose median leaves a quarter of the units to fail."""
    x = lifetimes(rng, 20)
    ends = 0.44 * lifetimes(rng, 20)
    return LogLogistic(np.minimum(x, ends), event=x <= ends)


def inspected(rng):
    """Four inspections, at the quintiles."""
    edges = np.concatenate([[0], np.sqrt([1 / 4, 2 / 3, 3 / 2, 4]), [np.inf]])
    bracket = np.searchsorted(edges, lifetimes(rng, 20))
    return LogLogistic(edges[bracket - 1], upper=edges[bracket])


def regression(rng):
    """Three normal covariates, and a common end of the test by which three quarters of the units fail."""
    exog = np.column_stack([np.ones(20), rng.normal(size=(20, 3))])
    x = np.exp(exog @ COEFFICIENTS) * lifetimes(rng, 20)
    return LogLogisticAFT(np.minimum(x, 2.0), exog, event=x <= 2.0)


def species(n, rng):
    """Burr III with c = 2 and d = 2, at the sizes of a species sensitivity distribution."""
    return ExpLogLogistic((rng.random(n) ** -0.5 - 1) ** -0.5)


def six_against_six(rng):
    return LogLogisticAFT(lifetimes(rng, 12), np.column_stack([np.ones(12), np.arange(12) % 2]))


def trial(rng):
    """Fifteen in each arm, a covariate with three values, and a common end by which about two thirds fail."""
    exog = np.column_stack([np.ones(30), np.arange(30) % 2, TRIAL_COVARIATE])
    x = np.exp(exog @ COEFFICIENTS[:3]) * lifetimes(rng, 30)
    return LogLogisticAFT(np.minimum(x, 2.0), exog, event=x <= 2.0)


def gain_in_restricted_mean():
    def restricted(arm):
        scales = np.exp(COEFFICIENTS[1] * arm + COEFFICIENTS[2] * TRIAL_COVARIATE)
        return integrate.quad(lambda t: TRUTH.sf(t / scales).mean(), 0, 2)[0]

    truths = {"difference in restricted means": (0, restricted(1) - restricted(0))}
    return Question("standardize", ("rmst", 2.0), truths, (("at", {"x1": [0, 1]}), ("contrast", "difference")))


def incomes(rng):
    """Thirty with c = 4, so with a Gini index of 1/4."""
    return LogLogistic(np.sqrt(lifetimes(rng, 30)))


def gini_index(dist):
    """1 / c, which is quicker than ``dist.gini()``; and its limit of one where there is no mean."""
    return np.minimum(1 / dist.args[0], 1.0)


def fleet(failures, rng):
    """Four cohorts of 250 units, of which so many are expected to have failed. The survivors are counts."""
    ages = np.sqrt(failures / 1000) * np.array([0.4, 0.8, 1.1, 1.4])
    x = lifetimes(rng, (4, 250))
    has_failed = x <= ages[:, None]
    count = has_failed.sum()
    weights = np.append(np.ones(count), (~has_failed).sum(axis=1))
    return LogLogistic(np.append(x[has_failed], ages), weights, event=np.arange(count + 4) < count)


def future_failures(horizon, results, rng):
    """A draw of the number of a fleet's survivors that fail within the horizon."""
    observations = results.model._data.observations
    is_running = observations.high == np.inf
    ages = observations.low[is_running]
    return rng.binomial(
        observations.weights[is_running].astype(int), 1 - TRUTH.sf(ages + horizon) / TRUTH.sf(ages)
    ).sum()


def forecast(horizon):
    return Question("forecast", (horizon,), {"future failures": (0, partial(future_failures, horizon))})


def glo_quantile(k, log_odds):
    return -np.expm1(-k * log_odds) / k


def generalized(k, rng):
    return GeneralizedLogistic(glo_quantile(k, rng.logistic(size=30)))


def historical_floods(rng):
    """Thirty gauged years, and a hundred of which only the floods above the 20-year level are known."""
    x = glo_quantile(FLOOD_K, rng.logistic(size=130))
    mark = glo_quantile(FLOOD_K, np.log(19))
    is_unknown = (np.arange(130) >= 30) & (x < mark)
    return GeneralizedLogistic(np.where(is_unknown, -np.inf, x), upper=np.where(is_unknown, mark, x))


def floods_with_trend(rng):
    """Fifty years, numbered from 0 to 1."""
    year = np.linspace(0, 1, 50)
    flow = TREND * year + glo_quantile(FLOOD_K, rng.logistic(size=50))
    return GeneralizedLogistic.from_formula("flow ~ year", {"flow": flow, "year": year})


def small_regression(model, truth, rng):
    """Thirty units, an arm and a normal covariate, which act on the location."""
    table = {"arm": np.arange(30) % 2, "z": rng.normal(size=30)}
    effect = COEFFICIENTS[1] * table["arm"] + COEFFICIENTS[2] * table["z"]
    x = truth.rvs(30, random_state=rng)
    table["x"] = x + effect if model is GeneralizedLogistic else x * np.exp(effect)
    return model.from_formula("x ~ arm + z", table)


def inspected_once(model, truth, rng):
    """Current-status data: fifty units, each seen once, at a quantile between the 5% and the 95%."""
    visits = truth.ppf(rng.uniform(0.05, 0.95, 50))
    has_failed = truth.rvs(50, random_state=rng) < visits
    return model(np.where(has_failed, -np.inf, visits), upper=np.where(has_failed, visits, np.inf))


def partly_cured(rng):
    """A hundred units, each followed for 2 to 6 medians of the uncured, by when 80 to 97% of those have failed."""
    x = np.where(rng.random(100) < CURED, np.inf, lifetimes(rng, 100))
    ends = rng.uniform(2, 6, 100)
    return LogLogistic(np.minimum(x, ends), event=x <= ends, cure=True)


def within_windows(truth, n, most_above, rng):
    """Values, and their truncation: each window leaves out up to 40% of the distribution below, and some above."""
    first = rng.uniform(0, 0.4, n)
    last = 1 - rng.uniform(0, most_above, n)
    return truth.ppf(rng.uniform(first, last)), {"entry": truth.ppf(first), "rtrunc": truth.ppf(last)}


def doubly_truncated(rng):
    x, windows = within_windows(TRUTH, 20, 0.3, rng)
    return LogLogistic(x, **windows)


def truncated_regression(on_shape, most_above, rng):
    """Twenty units and a normal covariate, which may act on log c too."""
    z = rng.normal(size=20)
    truth = stats.fisk(2 * np.exp(on_shape * z), scale=np.exp(COEFFICIENTS[1] * z))
    x, windows = within_windows(truth, 20, most_above, rng)
    return LogLogisticAFT.from_formula("x ~ z", {"x": x, "z": z}, shape="z" if on_shape else None, **windows)


def many_covariates(rng):
    """Burr III with c = 2 and d = 2, and nine covariates that have no effect."""
    table = {f"z{j}": rng.normal(size=60) for j in range(9)}
    return ExpLogLogistic.from_formula("x ~ " + " + ".join(table), {"x": BURR.rvs(60, random_state=rng), **table})


def heavy_tailed(rng):
    """Twenty with c = 4/3, whose limits of c mostly include 1."""
    return LogLogistic(lifetimes(rng, 20) ** 1.5)


def quartiles(x, axis):
    """A user's estimator."""
    low, median, high = np.quantile(x, [0.25, 0.5, 0.75], axis=axis)
    return 2 * np.log(3) / np.log(high / low), median


def outer_deciles(*rows, truth=TRUTH):
    truths = {"10% quantile": (0, truth.ppf(0.1)), "90% quantile": (1, truth.ppf(0.9))}
    return (Question("quantile", ([0.1, 0.9], *rows), truths),)


def hundred_years(level):
    return Question("return_level", (100,), {"100-year level": (0, level)})


def of_glo(k):
    return hundred_years(glo_quantile(k, np.log(99)))


def restricted_mean():
    return Question("rmst", (1.0,), {"restricted mean": (0, np.arctan(1.0))})


def b10():
    return Question("quantile", (0.1,), {"B10": (0, TRUTH.ppf(0.1))})


PARAMETERS = Question("conf_int", (), {"c": (0, 2.0), "scale": (1, 1.0)})
EFFECTS = Question("conf_int", (), {"c": (4, 2.0), "coefficient": (1, COEFFICIENTS[1])})
HC5 = Question("quantile", (0.05,), {"5% quantile": (0, BURR.ppf(0.05))})
HAZARD = Question("hazard", (0.5,), {"hazard": (0, TRUTH.pdf(0.5) / TRUTH.sf(0.5))})
HEAVY_MEAN = Question("mean", (), {"mean": (0, stats.fisk.mean(4 / 3))})
GINI = Question("derive", (gini_index,), {"Gini index": (0, 0.25)})
CURE_FRACTION = Question("cure_fraction", (), {"cure fraction": (0, CURED)})
LAST_YEAR = Question(
    "return_level",
    (100, {"year": [1.0]}),
    {"100-year level, last year": (0, TREND + glo_quantile(FLOOD_K, np.log(99)))},
)

SETTINGS = {
    "complete-3": Setting("Complete, n = 3", partial(complete, 3), (PARAMETERS,), as_groups=True),
    "type2": Setting("Type II 20/5", partial(progressive, [0, 0, 0, 0, 15]), (restricted_mean(), HAZARD)),
    "progressive": Setting(
        "Progressive Type II 20/6", partial(progressive, [4, 0, 4, 0, 0, 6]), (b10(),), as_groups=True
    ),
    "type1-20": Setting("Type I 20/10", partial(type_one, 20, 10), (b10(),), as_groups=True),
    "type1-200": Setting("Type I 200/10", partial(type_one, 200, 10), (b10(),), as_groups=True),
    "random": Setting("Random censoring 20/5", randomly_censored, (PARAMETERS,), as_groups=True),
    "inspections": Setting("Four inspections, n = 20", inspected, (b10(),), as_groups=True),
    "regression": Setting("Regression, Type I 20/15, 3 covariates", regression, (EFFECTS,)),
    "six": Setting("Regression, 6 against 6", six_against_six, (Question("conf_int", (), {"no effect": (1, 0.0)}),)),
    "windows": Setting("Truncated on both sides, n = 20", doubly_truncated, outer_deciles(), as_groups=True),
    "regression-windows": Setting(
        "Regression, truncated on both sides, n = 20", partial(truncated_regression, 0, 0.3), outer_deciles({"z": [0]})
    ),
    "shape-entry": Setting(
        "Regression on the shape too, late entry, n = 20",
        partial(truncated_regression, 0.3, 0),
        outer_deciles({"z": [0]}),
    ),
    "species-8": Setting("`expllogis`, n = 8, d = 2", partial(species, 8), (HC5,), methods=("auto",)),
    "species-15": Setting("`expllogis`, n = 15, d = 2", partial(species, 15), (HC5,), methods=("auto",)),
    "glo": Setting(f"`glo`, n = 30, k = {BALANCE_K}", partial(generalized, BALANCE_K), (of_glo(BALANCE_K),)),
    "glo-flood": Setting(f"`glo`, n = 30, k = {FLOOD_K}", partial(generalized, FLOOD_K), (of_glo(FLOOD_K),)),
    "glo-lmom": Setting(
        f"`glo` by `lmom`, n = 30, k = {FLOOD_K}",
        partial(generalized, FLOOD_K),
        (of_glo(FLOOD_K),),
        estimator="lmom",
        methods=("pb", "default"),
    ),
    "glo-historical": Setting(
        f"`glo`, k = {FLOOD_K}, 30 gauged and 100 censored years", historical_floods, (of_glo(FLOOD_K),)
    ),
    "glo-trend": Setting(f"`glo` with a trend, n = 50, k = {FLOOD_K}", floods_with_trend, (LAST_YEAR,)),
    "glo-regression": Setting(
        f"`glo` regression, n = 30, k = {FLOOD_K}",
        partial(small_regression, GeneralizedLogistic, FLOODS),
        outer_deciles(BASELINE, truth=FLOODS),
        methods=("auto",),
    ),
    "expllogis-regression": Setting(
        "`expllogis` regression, n = 30, d = 2",
        partial(small_regression, ExpLogLogistic, BURR),
        outer_deciles(BASELINE, truth=BURR),
        methods=("auto",),
    ),
    "glo-status": Setting(
        f"`glo`, current status, n = 50, k = {FLOOD_K}",
        partial(inspected_once, GeneralizedLogistic, FLOODS),
        outer_deciles(truth=FLOODS),
        methods=("auto",),
    ),
    "expllogis-status": Setting(
        "`expllogis`, current status, n = 50, d = 2",
        partial(inspected_once, ExpLogLogistic, BURR),
        outer_deciles(truth=BURR),
        methods=("auto",),
    ),
    "cure": Setting(f"Cure fraction {CURED}, n = 100", partly_cured, (CURE_FRACTION,)),
    "rmst-difference": Setting("Regression, Type I 30/20, standardized", trial, (gain_in_restricted_mean(),)),
    "expllogis-covariates": Setting(
        "`expllogis` regression, n = 60, d = 2, nine covariates",
        many_covariates,
        outer_deciles({f"z{j}": [0] for j in range(9)}, truth=BURR),
        methods=("auto",),
    ),
    "mean": Setting("Complete, n = 20, c = 4/3", heavy_tailed, (HEAVY_MEAN,)),
    "rm": Setting(
        "Type I 20/14, by `rm`", partial(type_one, 20, 14), (PARAMETERS, b10()), estimator="rm", methods=("auto-999",)
    ),
    "pe": Setting(
        "Complete, n = 12, by `pe`", partial(complete, 12), (PARAMETERS, b10()), estimator="pe", methods=("auto-999",)
    ),
    "function": Setting(
        "Complete, n = 12, by a function of the quartiles",
        partial(complete, 12),
        (PARAMETERS, b10()),
        estimator=quartiles,
        methods=("auto-999", "pivot"),
    ),
    "gini": Setting("Complete, n = 30, c = 4", incomes, (GINI,)),
    "forecast-8": Setting("Four cohorts, 1000/8", partial(fleet, 8), (forecast(0.09),), methods=("auto",)),
    "forecast-40": Setting("Four cohorts, 1000/40", partial(fleet, 40), (forecast(0.1),), methods=("auto",)),
}
