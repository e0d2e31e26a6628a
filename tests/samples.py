"""Data and independent formulas that several test modules share."""

import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy import stats

from llfit import FitWarning

METHODS = (
    "mle", "cmle", "boot", "gm", "aml", "sa", "csa", "caml", "pe", "pe1", "pe2", "pe3", "ls", "rm", "sm_mad",
    "hl_shamos", "mm", "lmom", "mps",
)  # fmt: skip
P30 = (np.arange(30) + 0.5) / 30
G = stats.fisk.ppf(P30, 3)
R_FITS = json.loads((Path(__file__).parent / "reference" / "r_fits.json").read_text())


def sample(size, c=3.0, scale=10.0, seed=0):
    return scale * np.exp(np.random.default_rng(seed).logistic(size=size) / c)


def options(method):
    """Keywords that make any method two-parameter, quick and repeatable."""
    return {"method": method, "floc": 0, **({"n_resamples": 100, "rng": 0} if method == "boot" else {})}


def bounds(name):
    """Lower bounds, upper bounds and counts of one of R's data sets."""
    record = R_FITS[name]
    low = np.array([-np.inf if v is None else v for v in record["low"]], dtype=float)
    high = np.array([np.inf if v is None else v for v in record["high"]], dtype=float)
    return low, high, np.array(record["weights"])


def censored_data(name):
    low, high, counts = bounds(name)
    return stats.CensoredData.interval_censored(np.repeat(low, counts), np.repeat(high, counts))


def scipy_loglik(dist, low, high, entry=-np.inf):
    """Each observation's log-likelihood under a frozen scipy distribution."""
    with np.errstate(all="ignore"):
        terms = np.where(low == high, dist.logpdf(low), np.log(dist.cdf(high) - dist.cdf(low)))
        return terms - np.log(1 - dist.cdf(entry))


@contextmanager
def caveats_allowed():
    """Only our own warning is let through: any other still fails the test."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        yield


@contextmanager
def quiet_peer():
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield
