"""The bias of ``cmle`` and of the MLE, through the public calls: python -m benchmarks.calibration.bias

"20/5" is 20 units with five failures, or five expected. Samples with fewer than two failures are left out and
counted: with one, no estimate of c has a mean. Under heavy censoring the scale is an extrapolation with a very long
tail, so the bias of its log is shown too.
"""

import argparse
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import stats

from llfit import FitWarning, expllogis, llogis

from . import designs
from .designs import COEFFICIENTS, TRUTH, Array, Columns, Design, mean_with_error

METHODS = ("mle", "cmle")
ONE_SAMPLE = (
    Design("Complete", designs.complete, 10),
    Design("Type I", designs.type_one, 20, 10),
    Design("Type I", designs.type_one, 20, 5),
    Design("Type I", designs.type_one, 200, 10),
    Design("Random censoring", designs.random_censoring, 20, 5),
    Design("Four inspections", designs.inspections, 20),
    Design("Type II", designs.type_two, 20, 5),
    Design("Late entry", designs.late_entry, 20),
)
REGRESSIONS = (
    Design("Complete", designs.complete, 20, is_regression=True),
    Design("Type I", designs.type_one, 20, 15, is_regression=True),
    Design("Type II", designs.type_two, 20, 12, is_regression=True),
)


def _needs_models(design: Design) -> bool:
    return design.is_regression or design.record is designs.late_entry


def _fitted(design: Design, columns: Columns, method: str) -> Array:
    if not _needs_models(design):
        c, _, scale = llogis.fit(**columns, method=method, floc=0, axis=1)
        return np.column_stack([c, scale])
    params = np.full((len(columns["data"]), len(COEFFICIENTS) + 1 if design.is_regression else 2), np.nan)
    for row in range(len(params)):
        try:
            params[row] = design.model(columns, row).fit(method=method).params
        except (ValueError, stats.FitError):
            continue
    return params


def estimates(design: Design, samples: int, seed: int = 0) -> dict[str, Array]:
    """Each method's ``params``, for the samples with two failures or more that both can fit."""
    columns = design.draw(samples, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        found = {method: _fitted(design, columns, method) for method in METHODS}
    failures = np.isfinite(columns.get("upper", columns["data"])).sum(axis=1)
    kept = (failures >= 2) & np.isfinite(sum(found.values())).all(axis=1)
    return {method: params[kept] for method, params in found.items()}


def _row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def one_sample_table(batch_samples: int, model_samples: int) -> Iterator[str]:
    yield _row("Setting", "Method", "c, %", "Scale, %", "100 log(scale)", "99% quantile, %", "Samples", "Left out")
    yield "|---|---|--:|--:|--:|--:|--:|--:|"
    for design in ONE_SAMPLE:
        samples = model_samples if _needs_models(design) else batch_samples
        for method, params in estimates(design, samples).items():
            c, scale = params.T
            biases = [mean_with_error(errors) for errors in (c / 2 - 1, scale - 1, np.log(scale))]
            quantile = ""  # it has no mean to speak of once the upper tail is censored
            if design.record is designs.complete:
                quantile = mean_with_error(llogis.ppf(0.99, c, 0, scale) / TRUTH.ppf(0.99) - 1)
            yield _row(design.label, method, *biases, quantile, samples, samples - len(c))


def regression_table(samples: int) -> Iterator[str]:
    yield _row("Regression", "Method", "c, %", *(f"100 b{j}" for j in range(len(COEFFICIENTS))), "Samples", "Left out")
    yield "|---|---|--:|--:|--:|--:|--:|--:|--:|"
    for design in REGRESSIONS:
        for method, params in estimates(design, samples).items():
            errors = [params[:, -1] / 2 - 1, *(params[:, :-1] - COEFFICIENTS).T]
            yield _row(design.label, method, *map(mean_with_error, errors), samples, samples - len(params))


def exponent_table(samples: int) -> Iterator[str]:
    """The MLE of d has no mean, as it is infinite in some samples."""
    yield _row("expllogis, d = 2", "Method", "Lower quartile of d", "Median", "Upper quartile")
    yield "|---|---|--:|--:|--:|"
    for n in (50, 200):
        x = expllogis.rvs(2, 2, size=(samples, n), random_state=0)
        for method in METHODS:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FitWarning)
                d = expllogis.fit(x, method=method, floc=0, axis=1)[1]
            yield _row(f"n = {n}", method, *(f"{value:.2f}" for value in np.nanquantile(d, [0.25, 0.5, 0.75])))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batch-samples", type=int, default=40_000, help="where one call fits them all")
    parser.add_argument("--model-samples", type=int, default=4000, help="where each needs a model")
    options = parser.parse_args(arguments)
    for table in (
        one_sample_table(options.batch_samples, options.model_samples),
        regression_table(options.model_samples),
        exponent_table(options.model_samples),
    ):
        for line in table:
            print(line, flush=True)
        print()


if __name__ == "__main__":
    main()
