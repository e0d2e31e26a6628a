"""The errors of ``rmle`` and of the closed forms under censoring, behind docs/choosing.md.

Every sample has c = 10, and the error is the root mean squared error of log c. "Told" is the MLE of the sound values
alone, which no estimator can be expected to beat. Outliers are placed in units of u = c log(x / scale).
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

import llfit
from llfit._estimation.plan import plan_for

from .effort import Effort

C = 10
SHARE = 0.12  # of the values that outliers replace
MA = ("ma1", "ma2", "ma3", "ma4")
# In units of u. The first is half the median.
NEAR = {"7 away": np.exp([-0.7]), "10 away": np.exp([-1.0])}
# The floors: of rmle's error over the MLE's in clean samples, of that over rm's in Ma's, and of a tail's misses there.
MOST_WHEN_CLEAN = 1.06
MOST_OF_RM = 0.75
MOST_MISSES = 0.07


def error(c: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(np.log(c / C) ** 2)))


def simulated_errors(effort: Effort, methods: list[str], n: int, **options) -> dict[str, float]:
    """`simulate` reports the error of c and not of its log, so a function as its method keeps the estimates."""
    estimates = {method: [] for method in methods}

    def keep(x, event, axis):
        for method in methods:
            c, _, scale = llfit.llogis.fit(x, event=event, axis=axis, floc=0, method=method)
            estimates[method].append(c)
        return c, scale

    replace(effort, workers=1).simulate(keep, n, C, rng=9, **options)
    return {method: error(np.hstack(parts)) for method, parts in estimates.items()}


def scenarios(effort: Effort) -> pd.DataFrame:
    """The errors in Ma's four scenarios and two nearer ones, and how often each limit of c by "auto" misses."""
    rows = []
    for n in (12, 25, 100):
        told = simulated_errors(effort, ["mle"], n - int(n * SHARE + 0.5))["mle"]
        for name in ("none", *MA, *NEAR):
            options = {} if name == "none" else {"contamination": NEAR.get(name, name), "contaminated": SHARE}
            errors = simulated_errors(effort, ["mle", "rm", "rmle"], n, **options)
            limits = effort.simulate("rmle", n, C, n_samples=4000, interval="auto", rng=9, **options)
            misses = limits.set_index("target").loc["c", ["miss_lower", "miss_upper"]]
            rows.append({"n": n, "outliers": name, **errors, "told": np.nan if name == "none" else told, **misses})
    return pd.DataFrame(rows)


def report_scenarios(effort: Effort) -> None:
    table = scenarios(effort)
    print(table.round(3).to_string(index=False))
    large = table[table.n >= 25]
    clean = large[large.outliers == "none"]
    ma = large[large.outliers.isin(MA)]
    print(f"At n = 25 and 100, clean: at most {(clean.rmle / clean.mle).max():.3f} of mle's (floor {MOST_WHEN_CLEAN})")
    print(f"Ma's scenarios: at most {(ma.rmle / ma.rm).max():.3f} of rm's (floor {MOST_OF_RM})")
    print(f"The worst tail there misses {ma[['miss_lower', 'miss_upper']].max().max():.3f} (floor {MOST_MISSES})")


@dataclass(frozen=True)
class Setting:
    """A design, its censoring and its outliers. `simulate` has no covariates, so these samples are drawn here."""

    covariates: int
    n: int
    censored: float  # the share, of the sound values
    at_random: bool  # or else at one time
    share: float  # of outliers
    distance: float  # in u, with its sign. Censoring hides late outliers, so a censored sample has early ones.

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Setting":
        covariates = int(rng.choice([0, 0, 1, 2, 4]))
        per_coefficient = np.exp(rng.uniform(np.log(25), np.log(100)))
        censored = rng.choice([0.0, rng.uniform(0.1, 0.7)], p=[1 / 3, 2 / 3])
        sign = -1 if censored else rng.choice([-1, 1])
        distance = sign * np.exp(rng.uniform(np.log(5), np.log(60)))
        n = round(per_coefficient * (covariates + 1))
        return cls(covariates, n, censored, bool(rng.random() < 0.5), rng.uniform(0.02, 0.25), distance)

    def errors(self, count: int, rng: np.random.Generator) -> dict[str, float]:
        exog = np.column_stack([np.ones(self.n), rng.normal(size=(self.n, self.covariates))])
        clean = exog[:, 1:].sum(axis=1) + rng.logistic(size=(count, self.n))
        wrong = max(round(self.share * self.n), 1)
        dirty = clean + np.where(np.arange(self.n) < wrong, self.distance, 0)
        ends = 2 * rng.logistic(size=clean.shape) if self.at_random else np.zeros(clean.shape)
        ends += np.quantile(clean - ends, 1 - self.censored) if self.censored else np.inf

        def c_by(method: str, u: np.ndarray, first: int = 0) -> np.ndarray:
            """All samples share the model of the first, and are fitted as one batch."""
            x = np.exp(np.minimum(u, ends) / C)[:, first:]
            upper = np.where((u > ends)[:, first:], np.inf, x) if self.censored else None
            model = llfit.LogLogisticAFT(x[0], exog[first:]) if self.covariates else llfit.LogLogistic(x[0])
            batch = replace(model._data.batch, x=x, upper=upper)
            return batch.spec.column(plan_for(method, {}, batch)(batch).params, "c")

        return {
            "clean mle": error(c_by("mle", clean)),
            "clean rmle": error(c_by("rmle", clean)),
            "mle": error(c_by("mle", dirty)),
            "rmle": error(c_by("rmle", dirty)),
            "told": error(c_by("mle", dirty, first=wrong)),
        }


def report_random_settings(effort: Effort, count: int = 80) -> None:
    rng = np.random.default_rng(10)
    settings = [Setting.drawn(rng) for _ in range(count)]
    table = pd.DataFrame([vars(setting) | setting.errors(effort.samples(2000), rng) for setting in settings])
    print(table.round(3).to_string(index=False))
    loss = table["clean rmle"] / table["clean mle"]
    print(f"Clean: {loss.mean():.3f} of mle's on average, and at most {loss.max():.3f} (floor {MOST_WHEN_CLEAN})")
    print("With outliers, errors over that of the MLE that is told, by their distance and their share of the failures:")
    of_failures = table.share / (table.share + (1 - table.share) * (1 - table.censored))
    groups = [pd.cut(table.distance.abs(), [5, 10, 15, 60]), pd.cut(of_failures, [0, 0.25, 1]).rename("share")]
    ratios = table[["mle", "rmle"]].div(table.told, axis=0)
    print(ratios.groupby(groups, observed=True).agg(["size", "median", "max"]).round(2).to_string())


def report_suspensions(effort: Effort) -> None:
    """The estimators that take right-censoring, with half censored at random, and with early outliers too."""
    methods = ["mle", "cmle", "aml", "ls", "rm", "rmle"]
    half = {"censoring": stats.fisk(C)}
    early = {"contamination": [0.25], "contaminated": SHARE}
    rows = {
        "n = 20, half censored": simulated_errors(effort, methods, 20, **half),
        "n = 200, half censored": simulated_errors(effort, methods, 200, **half),
        "n = 25, 40% censored, outliers": simulated_errors(effort, methods, 25, censoring=0.4, **early),
        "n = 100, 40% censored, outliers": simulated_errors(effort, methods, 100, censoring=0.4, **early),
    }
    print(pd.DataFrame(rows).T.round(3).to_string())


REPORTS = {
    "outliers": report_scenarios,
    "outliers_at_random": report_random_settings,
    "suspensions": report_suspensions,
}
