"""The studies of which `bias` and `prediction` draw samples. The truth is c = 2 and, at covariates of zero, scale 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from llfit import LogLogistic, LogLogisticAFT, llogis

Array = NDArray[np.float64]
Columns = dict[str, Array]  # a model's keywords, (samples, n)

TRUTH = llogis(2)
COEFFICIENTS = np.array([0.0, 0.5, -0.3, 0.4])
INSPECTIONS = np.array([0, 0.5, 0.8, 1.25, 2, np.inf])


def _censored(x: Array, end: Array | float) -> Columns:
    return {"data": np.minimum(x, end), "upper": np.where(x <= end, x, np.inf)}


def complete(x: Array, failures: int, rng: np.random.Generator) -> Columns:
    return {"data": x}


def type_one(x: Array, failures: int, rng: np.random.Generator) -> Columns:
    return _censored(x, np.quantile(x, failures / x.shape[1]))


def type_two(x: Array, failures: int, rng: np.random.Generator) -> Columns:
    return _censored(x, np.sort(x, axis=1)[:, failures - 1, None])


def random_censoring(x: Array, failures: int, rng: np.random.Generator) -> Columns:
    ends = TRUTH.rvs(x.shape, random_state=rng)
    return _censored(x, ends * np.quantile(x / ends, failures / x.shape[1]))


def inspections(x: Array, failures: int, rng: np.random.Generator) -> Columns:
    following = np.searchsorted(INSPECTIONS, x)
    return {"data": INSPECTIONS[following - 1], "upper": INSPECTIONS[following]}


def late_entry(x: Array, failures: int, rng: np.random.Generator) -> Columns:
    """Entry at any time up to the median."""
    entry = rng.random(x.shape)
    return {"data": TRUTH.isf(TRUTH.sf(x) * TRUTH.sf(entry)), "entry": entry}


@dataclass(frozen=True)
class Design:
    title: str
    record: Callable[[Array, int, np.random.Generator], Columns]
    n: int
    failures: int = 0  # expected; zero if it is not set
    is_regression: bool = False

    @property
    def label(self) -> str:
        return f"{self.title} {self.n}/{self.failures}" if self.failures else f"{self.title}, n = {self.n}"

    @property
    def exog(self) -> Array:
        """A constant, two continuous covariates and a group."""
        unit = np.arange(self.n)
        return np.column_stack([np.ones(self.n), np.linspace(-1.7, 1.7, self.n), 1.4 * np.cos(unit), unit % 2])

    def draw(self, samples: int, seed: int) -> Columns:
        rng = np.random.default_rng(seed)
        x = TRUTH.rvs((samples, self.n), random_state=rng)
        if self.is_regression:
            x *= np.exp(self.exog @ COEFFICIENTS)
        return self.record(x, self.failures, rng)

    def model(self, columns: Columns, row: int) -> LogLogistic | LogLogisticAFT:
        keywords = {name: values[row] for name, values in columns.items()}
        data = keywords.pop("data")
        return LogLogisticAFT(data, self.exog, **keywords) if self.is_regression else LogLogistic(data, **keywords)


def mean_with_error(values: Array, digits: int = 1) -> str:
    """The mean as a percentage, with its Monte Carlo standard error."""
    error = values.std(ddof=1) / np.sqrt(len(values))
    return f"{100 * values.mean():.{digits}f} ± {100 * error:.{digits}f}"
