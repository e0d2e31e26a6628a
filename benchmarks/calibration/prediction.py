"""How often a new value falls outside ``prediction_interval``: python -m benchmarks.calibration.prediction

Each sample's two one-sided 99% bounds are scored by the true probability beyond them, so 1.00 is right. Beside them
are the fitted 1% and 99% quantiles. A regression predicts its last row, at the edge of the covariates.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.stats.distributions import rv_frozen
from statsmodels.base.model import LikelihoodModel

from llfit import ExpLogLogistic, FitWarning, GeneralizedLogistic, LogLogistic, expllogis, glo, llogis

from . import designs
from .designs import COEFFICIENTS, Array, Design, mean_with_error

TAIL = 0.01


class Cell(NamedTuple):
    label: str
    models: Callable[[int], Iterator[LikelihoodModel]]  # given the number of samples
    truth: rv_frozen
    new_row: tuple[Array, ...] = ()
    repeats: int = 1  # exact limits are quick, and get more samples


def of_design(design: Design) -> Cell:
    def models(samples: int) -> Iterator[LikelihoodModel]:
        columns = design.draw(samples, seed=0)
        return (design.model(columns, row) for row in range(samples))

    if not design.is_regression:
        is_exact = design.record in (designs.complete, designs.type_two)
        return Cell(design.label, models, designs.TRUTH, repeats=6 if is_exact else 1)
    last = design.exog[-1:]
    return Cell(f"Regression, {design.label}", models, llogis(2, scale=np.exp(last[0] @ COEFFICIENTS)), (last,))


def of_family(title: str, build: Callable[[Array], LikelihoodModel], truth: rv_frozen, n: int) -> Cell:
    return Cell(f"{title}, n = {n}", lambda samples: map(build, truth.rvs((samples, n), random_state=0)), truth)


CELLS = (
    of_design(Design("Complete", designs.complete, 10)),
    of_design(Design("Complete", designs.complete, 3)),
    of_design(Design("Type II", designs.type_two, 20, 5)),
    of_design(Design("Type I", designs.type_one, 20, 10)),
    of_design(Design("Random censoring", designs.random_censoring, 20, 10)),
    of_design(Design("Four inspections", designs.inspections, 20)),
    of_design(Design("Late entry", designs.late_entry, 20)),
    of_design(Design("Type I", designs.type_one, 20, 15, is_regression=True)),
    of_family("Free loc, c = 5", lambda x: LogLogistic(x, floc=None), llogis(5), 30),
    of_family("expllogis, d = 2", ExpLogLogistic, expllogis(2, 2), 50),
    of_family("glo, k = -0.1", GeneralizedLogistic, glo(-0.1), 30),
)


def misses(cell: Cell, samples: int, n_resamples: int) -> Array:
    """The probabilities below and above the limits, then those for the fitted quantiles: (samples with limits, 4)."""
    rng = np.random.default_rng(1)
    limits = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        for model in cell.models(samples):
            try:
                res = model.fit()
                table = res.prediction_interval(*cell.new_row, alpha=2 * TAIL, n_resamples=n_resamples, rng=rng)
            except (ValueError, stats.FitError):
                continue
            fitted = [np.ravel(res.dist.ppf(p))[-1] for p in (TAIL, 1 - TAIL)]
            limits.append([table["lower"].iloc[0], table["upper"].iloc[0], *fitted])
    return np.abs(cell.truth.cdf(np.array(limits)) - [0, 1, 0, 1])


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--resamples", type=int, default=200, help="fewer than the default, which adds some noise")
    parser.add_argument("--cells", type=int, nargs="+", choices=range(len(CELLS)), default=range(len(CELLS)))
    options = parser.parse_args(arguments)
    print("| Setting | Below, % | Above, % | Below the fitted quantile, % | Above it, % | Samples | No interval |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for cell in (CELLS[position] for position in options.cells):
        samples = options.samples * cell.repeats
        found = misses(cell, samples, options.resamples)
        rates = " | ".join(mean_with_error(column, digits=2) for column in found.T)
        print(f"| {cell.label} | {rates} | {samples} | {samples - len(found)} |", flush=True)


if __name__ == "__main__":
    main()
