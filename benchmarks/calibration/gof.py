"""The size and the power of ``gof``, through the public call: python -m benchmarks.calibration.gof

Each cell draws samples, records them as one kind of data, fits them and tests at the 5% level. A Monte Carlo test has
the same size with 19 resamples as with 9,999, so few are taken. That costs some power. Power is against a Weibull
for the log-logistic, a U-shaped beta for the exponentiated family, and a double Weibull, which has two
modes, for the generalized logistic.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from llfit import ExpLogLogistic, FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT, expllogis, glo, llogis

from . import gof_data as data
from .gof_data import Array, Data, Law, Source

LEVEL = 0.05
STATISTICS = ("ad", "ks", "cvm")
RESAMPLES = 19
POWER_N = 300


class Model(NamedTuple):
    build: Callable
    true: Law
    wrong: Law
    has_covariate: bool = False


WEIBULL = stats.weibull_min(1.5, scale=10)
MODELS = {
    "llogis": Model(LogLogistic, llogis(3, scale=10), WEIBULL),
    "regression": Model(LogLogisticAFT, llogis(3, scale=10), WEIBULL, has_covariate=True),
    "expllogis": Model(ExpLogLogistic, expllogis(4, 0.6, scale=10), stats.beta(0.5, 0.5, loc=2, scale=20)),
    "glo": Model(GeneralizedLogistic, glo(0.15, loc=10, scale=2), stats.dweibull(2, loc=10, scale=3)),
}


class Tests(NamedTuple):
    pvalues: Array
    n_resamples: Array
    untested: int

    def rejections(self) -> str:
        """The percentage of tests that reject, with its Monte Carlo standard error.

        Where some resamples have no estimate, the level falls between two possible p-values. The upper one then
        counts in part, as in a randomized test.
        """
        rejected = np.clip(1 + (LEVEL - self.pvalues) * (self.n_resamples + 1), 0, 1)
        return f"{100 * rejected.mean():.1f} ± {100 * rejected.std() / np.sqrt(len(rejected)):.1f}"


@dataclass(frozen=True)
class Cell:
    record: Callable[[Source], Data]
    n: int
    model: str = "llogis"
    statistic: str = "ad"

    def test(self, n_resamples: int, is_true: bool, rng: np.random.Generator) -> tuple[float, float]:
        """The p-value of one new sample and the resamples behind it, or nan if it has no fit or no test."""
        model = MODELS[self.model]
        covariate = np.linspace(-1, 1, self.n) * model.has_covariate
        recorded = self.record(Source(model.true if is_true else model.wrong, np.exp(0.4 * covariate), rng))
        exog = [np.column_stack([np.ones(self.n), covariate])] if model.has_covariate else []
        try:
            result = model.build(recorded.pop("low"), *exog, **recorded).fit()
            test = result.gof(self.statistic, n_resamples, rng)
        except (ValueError, stats.FitError):
            return np.nan, np.nan
        return test.pvalue, test.n_resamples

    def tests(self, samples: int, n_resamples: int, is_true: bool = True) -> Tests:
        rng = np.random.default_rng(
            [STATISTICS.index(self.statistic), *self.record.__name__.encode(), *self.model.encode()]
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)
            pvalues, counts = np.array([self.test(n_resamples, is_true, rng) for _ in range(samples)]).T
        tested = ~np.isnan(pvalues)
        return Tests(pvalues[tested], counts[tested], samples - int(tested.sum()))


CELLS = (
    Cell(data.complete, 30),
    Cell(data.type_one, 40),
    Cell(data.progressive, 40),
    Cell(data.random_censoring, 40),
    Cell(data.detection_limit, 40),
    Cell(data.grouped, 100),
    Cell(data.life_table, 100),
    Cell(data.current_status, 100),
    Cell(data.two_visits, 100),
    Cell(data.irregular_visits, 60),
    Cell(data.missed_visits, 60),
    Cell(data.partly_observed, 80),
    Cell(data.watched_for_a_while, 100),
    Cell(data.left_truncated, 60),
    Cell(data.left_truncated_and_censored, 60),
    Cell(data.right_truncated, 60),
    Cell(data.doubly_truncated, 60),
    Cell(data.grouped_and_right_truncated, 100),
    Cell(data.random_censoring, 40, "regression"),
    Cell(data.grouped, 60, "regression"),
    Cell(data.irregular_visits, 60, "regression"),
    Cell(data.left_truncated_and_censored, 60, "regression"),
    Cell(data.grouped, 100, statistic="ks"),
    Cell(data.grouped, 100, statistic="cvm"),
    Cell(data.two_visits, 100, statistic="ks"),
    Cell(data.current_status, 100, statistic="cvm"),
    Cell(data.left_truncated, 60, statistic="ks"),
    Cell(data.right_truncated, 60, statistic="cvm"),
    Cell(data.detection_limit, 60, "glo"),
    Cell(data.grouped, 200, "glo"),
    Cell(data.detection_limit, 60, "expllogis"),
    Cell(data.grouped, 200, "expllogis"),
    Cell(data.left_truncated, 60, "expllogis"),
    Cell(data.left_truncated, 100, "glo"),
)


def table_row(cell: Cell, samples: int, power_samples: int) -> str:
    null = cell.tests(samples, RESAMPLES)
    wrong = replace(cell, n=POWER_N).tests(power_samples, RESAMPLES, is_true=False)
    untested = f"{null.untested}, {wrong.untested}"
    kind = cell.record.__name__.replace("_", " ")
    columns = (kind, cell.model, cell.statistic, str(cell.n), null.rejections(), wrong.rejections(), untested)
    return f"| {' | '.join(columns)} |"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=4000, help="behind each size")
    parser.add_argument("--power-samples", type=int, default=100, help="behind each power")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    parser.add_argument("--cells", type=int, nargs="+", choices=range(len(CELLS)), default=range(len(CELLS)))
    options = parser.parse_args(arguments)
    print(f"| Data | Model | Statistic | n | Size, % | Power at n = {POWER_N}, % | Untested samples: size, power |")
    print("|---|---|---|--:|--:|--:|--:|")
    for cell in (CELLS[position] for position in options.cells):
        if cell.model in options.models:
            print(table_row(cell, options.samples, options.power_samples), flush=True)


if __name__ == "__main__":
    main()
