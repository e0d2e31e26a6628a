"""The outcome of a test whose null distribution comes from the parametric bootstrap."""

from dataclasses import dataclass

import numpy as np

from .._stored import StoredByName
from .._types import Array


@dataclass(frozen=True)
class HypothesisTest(StoredByName):
    """The outcome of a test.

    Attributes
    ----------
    name : str
        The statistic.
    statistic : float
        Its value. That of ``gof`` is a distance between two distribution functions. For complete or right-censored
        data they are the fit and the empirical or Kaplan-Meier one. Otherwise each unit is spread, as the fit would
        spread it, once over its bounds and once over its truncation window, and the two averages are compared.
    pvalue : float
        Calibrated by simulation, with the parameters estimated anew in each resample.
    naive_pvalue : float or None
        The textbook value: for "ks" that for known parameters (nan for censored or truncated data), and for the
        likelihood ratio the chi-squared.
    n_resamples : int
        The resamples behind `pvalue`. Those without an estimate do not count. Unless the data are complete or
        right-censored, a resample is drawn again if its fit meets a limit of the family and the sample's does not, or
        the reverse; if nine in ten do, fewer are left.
    """

    name: str
    statistic: float
    pvalue: float
    naive_pvalue: float | None
    n_resamples: int


def outcome(name: str, observed: float, null: Array, naive_pvalue: float | None) -> HypothesisTest:
    null = null[~np.isnan(null)]
    exceeding = int(np.count_nonzero(null >= observed * (1 - 1e-9)))
    return HypothesisTest(name, observed, (1 + exceeding) / (1 + len(null)), naive_pvalue, len(null))
